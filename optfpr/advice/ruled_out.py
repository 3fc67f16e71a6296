"""Notes on the values of n and of a variant's decisions with which its cycle is impossible."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from optfpr.cycle.decisions import listed
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.result import Result
from optfpr.domain.ruled_out import RuledOut
from optfpr.domain.wording import listing

_FEWEST_EXAMINED = 10  # values of n, where only those near the plan's are


def ruled_out_notes(plan: Result, known: RuledOut | None) -> Iterator[str]:
    """Yield a note on the n that were ruled out, and one for each listed decision. `known` may have the answers."""
    problem = plan.problem
    if not problem.description.is_smooth:
        yield from _counts(plan, known)
    for decision in listed(problem.description.decisions):
        yield from _values(plan, decision.name, decision.values)


def _counts(plan: Result, known: RuledOut | None) -> Iterator[str]:
    problem = plan.problem
    counts = problem.counts
    lead = "The cycle is impossible"
    if plan.inputs.choices.is_settled:  # the search did not look at every n, and they take long to check
        counts = counts[: max(_FEWEST_EXAMINED, 2 * int(plan.products["shipments"].max()))]
        lead = "With this plan's other choices, the cycle is impossible"
        known = None
    ruled_out = known or problem.ruled_out(plan.inputs, plan.schedule.outsourced)
    by_count = {n: ruled_out(n) for n in counts if ruled_out(n).any()}
    if by_count:
        first, products = next(iter(by_count.items()))
        reason = ruled_out.reason(int(products.argmax()), first)
        whose = _whose(plan.inputs, np.any(list(by_count.values()), axis=0))
        yield f"{lead} with n = {_stretches(list(by_count))}{whose}, so that is ruled out: {reason}."


def _values(plan: Result, name: str, values: tuple[float, ...]) -> Iterator[str]:
    """Try each value of a listed decision, with the plan's T, n and other decisions."""
    counts = plan.products["shipments"].clip(lower=1).to_numpy()
    found = []
    for value in values:
        ruled_out = plan.problem.ruled_out(plan.inputs.settled({name: value}), plan.schedule.outsourced)
        products = np.any([ruled_out(n) & (counts == n) for n in np.unique(counts).tolist()], axis=0)
        if products.any():
            found.append((value, products, ruled_out))
    if found:
        _, products, ruled_out = found[0]
        reason = ruled_out.reason(int(products.argmax()), int(counts[products.argmax()]))
        shown = listing([f"{value:g}" for value, _, _ in found], 8)
        whose = _whose(plan.inputs, np.any([products for _, products, _ in found], axis=0))
        yield (
            f"With this plan's other choices, the cycle is impossible with {name} = {shown}{whose}, so that is ruled "
            f"out: {reason}."
        )


def _whose(products: Products, affected: np.ndarray) -> str:
    return "" if len(products) == 1 else f" (for {listing(products.names[affected].tolist())})"


def _stretches(counts: list[int]) -> str:
    """Write rising whole numbers with "to" for each stretch of three or more, as in "1, 4 to 100"."""
    parts = []
    for _, group in groupby(enumerate(counts), lambda pair: pair[1] - pair[0]):
        stretch = [str(n) for _, n in group]
        parts += stretch if len(stretch) < 3 else [f"{stretch[0]} to {stretch[-1]}"]
    return listing(parts, 8)


def impossible_with_every_count(problem: Problem) -> str | None:
    """Say why some product's cycle is impossible with the problem's choices, whatever its n, if that is so."""
    ruled_out = problem.ruled_out(problem.products, problem.most_outsourced)
    stuck = np.ones(len(problem.products), bool)
    for n in problem.counts:
        stuck &= ruled_out(n)
        if not stuck.any():
            return None
    reason = ruled_out.reason(int(stuck.argmax()), problem.counts[0])
    return f"the cycle of {listing(problem.products.names[stuck].tolist())} is impossible: {reason}"
