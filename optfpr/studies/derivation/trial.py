"""The numbers at which a derivation tells its cases apart: an n, each decision, and T if the cycle does not scale."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.cycle.decisions import continuous
from optfpr.domain.choices import Choices
from optfpr.domain.errors import InputError, OptfprError
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.planning.solve import solve

USUAL_SHIPMENTS = 3
# An optimum often lies just where two cases meet. Going back this share of the way to the first guess, which is
# possible too, keeps rounding from choosing between them.
_STEP_BACK = 1e-4


class Trial(NamedTuple):
    """A possible cycle for each product."""

    products: Products  # with their choices settled, and with one buyer each
    shipments: int
    is_optimum: bool  # whether the choices are the best ones, and not merely possible


def trial_of(problem: Problem, from_table: bool) -> Trial:
    """Return the best choices for the user's table. A stand-in, or a table without a plan, gets possible ones."""
    if not isinstance(problem.shipments, str):
        n = int(problem.shipments)
    elif problem.description.is_smooth:
        n = USUAL_SHIPMENTS
    else:
        problem = next(with_possible_counts(problem), problem)
        n = problem.counts[0]

    best = _best_choices(problem, n) if from_table and problem.has_open_choices else None
    products = replace(problem.products, choices=best or problem.products.choices).settled()
    return Trial(_with_one_buyer(products), n, is_optimum=best is not None)


def with_possible_counts(problem: Problem, most: int | None = None) -> Iterator[Problem]:
    """Yield the problem with n fixed, for each n up to `most` that is not ruled out. The usual n comes first."""
    for n in sorted(problem.counts[:most], key=lambda count: count != USUAL_SHIPMENTS):
        try:
            fixed = replace(problem, shipments=n)
        except InputError:
            continue
        yield fixed


def _best_choices(problem: Problem, n: int) -> Choices | None:
    """Return the choices of the best common cycle, or None if there is no plan."""
    try:
        best = solve(problem.on_common_cycle(), remedies=False).inputs.choices
    except OptfprError:
        return None
    decisions = dict(best.decisions)
    for decision in continuous(problem.description.decisions):
        first_guess = problem.products.choices.decisions[decision.name]
        decisions[decision.name] = (1 - _STEP_BACK) * decisions[decision.name] + _STEP_BACK * first_guess
    nearby = replace(best, decisions=decisions)
    is_ruled_out = problem.ruled_out(replace(problem.products, choices=nearby), outsourced=0.0)(n)
    return best if is_ruled_out.any() else nearby


def _with_one_buyer(products: Products) -> Products:
    """Put one buyer in the place of each product's buyers, with their mean terms. So no cost of theirs drops out."""
    if products.buyers is None:
        return products
    given = dict(products.given)
    with np.errstate(invalid="ignore"):  # a truck without a limit, times the share of an empty place
        for column in products.buyers.given:
            mean = products.mean_by_share(column)
            given[column] = np.where(np.isfinite(mean), mean, np.nan)
    return replace(products, given=given, buyers=None)
