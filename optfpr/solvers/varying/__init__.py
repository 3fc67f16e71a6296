"""Varying lots: a search over sequences of runs. It proves nothing, but has a bound to be measured against."""
