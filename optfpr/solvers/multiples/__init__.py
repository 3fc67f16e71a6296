"""Searches for the best power-of-two schedule, with a proof. This is the `highs` method without changeovers.

Each product takes an option: a multiple k, so that it runs in every k-th cycle, and a number of shipments n. It also
takes an offset, which says in which of the k cycles it runs. Every cycle must hold its own runs and setups. For a
narrow range of the basic cycle T that is a MILP (formulation/milp.py), so the search is a branch and bound over T.
A Lagrangian bound discards most of T's range and most of the options, heuristics supply a plan to beat, and HiGHS
solves the MILP on what is left.

    branching.py     the branch and bound, which calls all the rest; start here
    node.py          a node of the search, which is a range of T
    options.py       what each option costs, and how much of a cycle it takes
    bounds.py        the Lagrangian bound of a node, and the options that it leaves as candidates
    construction.py  a constructive heuristic
    annealing.py     simulated annealing, at many values of T at once
    reshuffling.py   a large-neighbourhood search, for machines that are nearly full
    slots.py         how the last two number the pairs of a multiple and an offset
    retiming.py      the best T and n for the multiples and offsets that any of them has found

A multiple's level is its logarithm to base 2, which is its row in the tables. Costs are those above z1.
"""
