"""A problem in, a schedule and a bound out."""
