"""Chooses what a variant leaves open, together with T and n: its decisions, and the T of a cycle that does not scale.

A product's option is one n with one value of each decision. It has a z1, a z2, a z3, a load, and a range of T that the
limits allow. The products share T and the machine's capacity, and perhaps n.

    options.py     works the options out, many at a time
    branching.py   the exact search, where the cycle scales and the decisions are listed
    scan.py        the search for all other cycles, which begins with a scan over T
    refining.py    the ever finer grids that it goes on with
    merits.py      how those two rate an option that breaks a limit
    assignment.py  how they pick each product's option at a given T
"""
