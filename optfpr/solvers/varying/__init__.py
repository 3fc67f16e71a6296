"""Searches for a good cyclic sequence of runs, each with a lot of its own. This is the `anneal` method.

A product may run several times in the cycle T, and each lot lasts until that product's next run. Given the sequence,
the times follow from a linear system, so only the sequence is searched for. A population of sequences starts from the
frequencies of the lower bound (Dobson, 1987), from the common cycle and from multiples, and is improved by simulated
annealing. Ipopt gives the best ones their final times.

The search proves nothing, but has that bound to be measured against. It is seeded and counts its steps, so it repeats
itself exactly.

    search.py     the whole search and its best plans, which calls the rest; start here
    sequences.py  how sequences are held in arrays, and a common cycle or multiples as a sequence
    starts.py     the first population
    annealing.py  the simulated annealing
    moves.py      its random changes to a sequence
    timing.py     the times and the costs of many sequences at once
    idle_time.py  where in a sequence the machine had best stand idle

Costs are those above z1.
"""
