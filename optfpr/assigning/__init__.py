"""Stage: chooses each product's machine. It comes before the wheel, which it knows only through `solve_wheel`.

costs.py       what a set of products costs on one machine, in closed form
tours.py       an estimate of the changeovers within such a set
tabu.py        the search for a cheap assignment
packing.py     a MILP for an assignment that merely fits, or for the proof that none does
cells.py       the ranges of T and n on which costs are bounded by straight lines
relaxation.py  the Lagrangian bound, in which each machine is a knapsack
knapsacks.py   solves those knapsacks
ascent.py      finds the prices that give the highest bound
branching.py   raises that bound by branching on each machine's T
own_cycles.py  the weaker bound that holds for multiples and varying lots
listing.py     lists every set that a machine can have in a better assignment
partition.py   puts those sets together
wheels.py      the true cost of a set, from `solve_wheel`
proof.py       proves the optimum of a small plant with those three
search.py      runs these in turn

An *assignment* is an array with each product's machine. A machine's *candidates* are the products that it can make.
"""
