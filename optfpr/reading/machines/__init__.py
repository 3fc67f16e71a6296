"""Reads a whole plant: a table for each machine, with the products that it can make.

hours.py          the shifts that one machine has to itself
alternatives.py   the columns that give a product's other machine within its row
product_cells.py  what belongs to the product, which its rows give once or alike
tables.py         puts these together
"""
