"""Validated, immutable values: products, problems, schedules, runs, results and errors."""
