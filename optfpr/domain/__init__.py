"""Validated, immutable values: products, problems, plans and errors, and the shape of one cycle."""
