"""Reads product tables as people save them. Each format becomes a `Grid`, and `table.py` interprets that."""
