"""Chooses the order of the products, T and the shipments together, where changeovers depend on the order.

An order matters only through its total setup cost K and setup time S. It beats a cost c above z1 if
K + z2 + z3·T² − c·T < 0 for some T that holds S. That is a travelling salesman's problem with one more variable, and
the tour model (formulation/tour.py) states it with tangents in T. So the whole trade-off between setup cost and setup
time is searched, not only the orders that some weighting of the two would find.

The model's linear relaxation gives a bound, and reduced costs that rule out most arcs. HiGHS solves the MILP on the
rest, and subtours are cut off as they appear. Where the best shipments change within a window of T, tangents fall
short, and the window is split there.

    search.py       the branch and bound over windows of T, which calls the rest; start here
    costing.py      the best T and shipments for given K and S, and the bounds and tangents that follow from them
    tour_solver.py  HiGHS on the tour model, with its subtour cuts and its reduced costs
    incumbent.py    the best order so far, and where the heuristics look for a better one
    heuristic.py    nearest neighbour, patching and a local search
    graph.py        interchangeable products, violated subtour constraints and closed walks
    setup_time.py   the order with the least setup time, which breaks ties and tells whether any order fits

Here a node belongs to the branch and bound. The tour visits vertices, each of which is a set of products that change
over alike.
"""
