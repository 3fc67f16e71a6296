"""Tells totals, subtotals, group rows and averages from products, by their arithmetic.

A summary row sums or averages a *block*: some consecutive rows directly above or below it. Real products can agree
with that by chance, so its name, its gaps and the number of columns that agree decide. Where they do not, the row
stays a product, with a note.
"""
