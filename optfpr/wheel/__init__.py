"""The stage that solves one machine's wheel: a problem and a budget in, an answer out, with no advice or dates."""
