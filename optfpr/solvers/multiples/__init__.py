"""The NumPy side of the `highs` method: where in the range of T to look, and a first schedule there."""
