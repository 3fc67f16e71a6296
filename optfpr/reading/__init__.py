"""Reads users' files: product tables, past lots, changeovers and extensions.

A table goes through these steps, whatever it holds:

1. `formats/` opens the file, and `header_rows` finds the header. The result is a `Grid` of raw cells.
2. `rows` drops the rows that hold no record.
3. `layout` says which column each header stands for, by the vocabulary in `headers`.
4. `cells` turns the cells into numbers, and `stated` pairs these with their units. The result is a `Table`.
5. `conversion` brings the numbers to the plan's units.

`products`, `history` and `changeovers` then add the rules of their own kind of table.
"""
