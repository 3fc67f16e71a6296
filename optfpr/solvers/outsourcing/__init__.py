"""Chooses the shares bought in, T and the shipments together, with a proof. This is the `decompose` method.

The cost has many local optima in the shares. But the products are linked only by T and by the machine's capacity.
Given T and a Lagrange multiplier on the capacity, called the price of machine time, each product chooses its share and
its n alone, and the sum of those choices, less the price of the whole machine, is a lower bound. The search is a
branch and bound on that. Where the bound stays short of the best plan, it splits the range of T, a common n, or the
share of the one product that the price leaves undecided.

    search.py      the branch and bound, which calls the rest; start here
    node.py        a node of the search, and how its range of T is tightened
    pieces.py      a product's choices, as pieces: one n and a range of the share
    curves.py      the first pieces, which are read off the cost function
    bernstein.py   the polynomials that bound a quantity across a piece
    relaxation.py  the Lagrangian relaxation over a range of T
    dual.py        the price that gives the best bound
    recovery.py    plans, from the products' choices at that price

Costs here are whole costs, z1 included, since buying in changes z1.
"""
