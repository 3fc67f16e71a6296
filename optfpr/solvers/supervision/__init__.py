"""Runs a method in another process, which can be ended whatever its solver is doing.

Solvers look at the clock, and at Ctrl-C, only between their own steps, and a step may be long or endless. The other
process sends each better plan as it finds it, so little is lost when it has to be killed.
"""
