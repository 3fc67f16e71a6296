"""One file for each method. To add one, write a file with a `METHOD` and list it here, the faster ones first.

A method's file imports its solver only when it runs.
"""

from optfpr.solvers.methods import anneal, bonmin, closed_form, decompose, enumeration, highs, ipopt, scip, search

METHODS = {
    method.name: method
    for method in (
        closed_form.METHOD,
        enumeration.METHOD,
        decompose.METHOD,
        search.METHOD,
        ipopt.METHOD,
        bonmin.METHOD,
        highs.METHOD,
        scip.METHOD,
        anneal.METHOD,
    )
}
