"""Reads users' files: product tables, past lots, past sales, changeovers, buyers and extensions.

A table goes through these steps, whatever it holds:

1. `formats/` opens the file, and `header_rows` finds the header. The result is a `Grid` of raw cells.
2. `rows` drops the rows that hold no record.
3. `layout` says which column each header stands for, by the vocabulary in `headers`. `unit_headers` finds the columns
   that hold units, and `unit_owners` the numbers that they are for.
4. `cells` turns the cells into numbers, and `stated` pairs these with their units. The result is a `Table`.
5. `row_measures` brings the numbers to each row's own measure, if it has one, and `conversion` to the plan's units.

`product_table`, `history`, `changeovers`, `buyers` and `dated_quantities` then add the rules of their own kind of
table, and `products` puts them together. `options` gathers the columns of numbers that none of them has used.
"""
