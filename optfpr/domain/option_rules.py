"""Which values a problem's options may have, and which of them combine.

The rules yield a sentence for each mistake. They take a `Problem`, and its class for the defaults; it imports this
module, so it cannot be named here.
"""

import math
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

from optfpr.cycle.policies import POLICIES
from optfpr.domain.table_rules import LARGEST, LEAST_SERVICE, MOST_SERVICE, SMALLEST
from optfpr.domain.variant import Variant
from optfpr.domain.wording import flag
from optfpr.domain.working_time import duration_of

PAPER_FORMULAS = ("printed", "published")
FORMULAS = ("derived", "exact", *PAPER_FORMULAS)
MULTIPLES = (1, 2, 4, 8, 16, 32)
MOST_SHIPMENTS = 10_000


def bad_values(problem: Any, defaults: Any) -> Iterator[str]:
    """Yield what is wrong with single options, whatever the others are."""
    yield from _bad_cycle_description(problem, defaults)
    yield from _bad_settings(problem)


def _bad_cycle_description(problem: Any, defaults: Any) -> Iterator[str]:
    """Check the shipments, the policy, the process and the variant."""
    if not (problem.shipments in ("common", "each") or _is_whole(problem.shipments, MOST_SHIPMENTS)):
        yield _must_be(problem, "shipments", f"a whole number from 1 to {MOST_SHIPMENTS:,}, common or each")
    if not _is_whole(problem.max_shipments, MOST_SHIPMENTS):
        yield _must_be(problem, "max_shipments", f"from 1 to {MOST_SHIPMENTS:,}")
    if not (callable(problem.policy) or problem.policy in tuple(POLICIES)):
        yield _must_be(problem, "policy", f"one of {', '.join(POLICIES)}")
    if not (problem.process is None or callable(problem.process)):
        yield "process must be a function process(data, lot)."

    variant = problem.variant
    if isinstance(variant, Variant):
        if variant.process and problem.process != defaults.process:
            yield f"{variant} defines its own process. Drop process."
        if variant.policy and problem.policy != defaults.policy:
            yield f"{variant} defines its own policy. Drop --policy."
    elif variant is not None:
        yield _must_be(problem, "variant", "the path of a Python file")


def _bad_settings(problem: Any) -> Iterator[str]:
    """Check the numbers, the formula and the switches."""
    if not _is_step(problem.cycle_step):
        yield _must_be(problem, "cycle_step", "a number above 0, or a duration such as 1week or 8h")
    product_count = 1 if problem.all_machines else len(problem.products)  # in a plant, it holds for each machine
    if problem.max_runs is not None and not (_is_whole(problem.max_runs, 10**9) and problem.max_runs >= product_count):
        yield _must_be(problem, "max_runs", f"a whole number, and at least the number of products ({product_count:,})")
    if not (problem.machine_cost == 0 or _is_positive(problem.machine_cost)):
        yield _must_be(problem, "machine_cost", "a finite number, 0 or more")
    if problem.formula not in FORMULAS:
        yield _must_be(problem, "formula", f"one of {', '.join(FORMULAS)}")
    if not _is_positive(problem.max_load, most=1):
        yield _must_be(problem, "max_load", "above 0 and at most 1 (write 90% as 0.9)")
    if problem.reliability is not None and not _is_positive(problem.reliability, most=1):
        yield _must_be(problem, "reliability", "above 0 and at most 1 (write 95% as 0.95)")
    if problem.service is not None and not (
        _is_positive(problem.service, most=MOST_SERVICE) and problem.service >= LEAST_SERVICE
    ):
        yield _must_be(problem, "service", f"from {LEAST_SERVICE} to {MOST_SERVICE} (write 95% as 0.95)")
    if problem.fill_rate is not None and not (_is_positive(problem.fill_rate, most=1) and problem.fill_rate < 1):
        yield _must_be(problem, "fill_rate", "above 0 and below 1 (write 98% as 0.98)")
    if not (_is_whole(problem.max_multiple, MULTIPLES[-1]) and problem.max_multiple in MULTIPLES):
        yield _must_be(problem, "max_multiple", f"a power of two, up to {MULTIPLES[-1]}")
    for option in ("cycle", "min_cycle", "max_cycle"):
        value = getattr(problem, option)
        if value is not None and not _is_positive(value):
            yield _must_be(problem, option, "a finite number above 0")
    for option in ("capacity", "no_capacity", "outsource", "vary_lots", "all_machines"):
        if getattr(problem, option) not in (True, False):
            yield _must_be(problem, option, "True or False")


def _must_be(problem: Any, option: str, wanted: str) -> str:
    return f"{flag(option)} must be {wanted}, not {getattr(problem, option)!r}."


def _is_positive(value: Any, most: float = LARGEST) -> bool:
    """Return whether a value is a number above 0 and at most `most`. True and False are no numbers here."""
    return isinstance(value, Real) and not isinstance(value, bool) and SMALLEST <= float(value) <= most


def _is_whole(value: Any, most: int) -> bool:
    """Return whether a value is a whole number from 1 to `most`."""
    return isinstance(value, Integral) and _is_positive(value, most)


def _is_step(step: Any) -> bool:
    """Return whether a value will do for `cycle_step`: None, a number above 0, or such a number with a time unit."""
    if isinstance(step, str):
        duration = duration_of(step)
        return duration is not None and _is_positive(duration[0])
    return step is None or _is_positive(step)


def bad_pairs(problem: Any, defaults: Any) -> Iterator[str]:
    """Yield what is wrong with options that are valid alone, but conflict with each other or with the table."""
    yield from _conflicting_limits(problem, defaults)
    yield from _conflicts_with_the_costs(problem)
    yield from _conflicts_with_the_schedule(problem)
    yield from _conflicts_with_the_cycle(problem)


def _conflicting_limits(problem: Any, defaults: Any) -> Iterator[str]:
    """Check the limits on n, on T and on the load against each other."""
    limits_shipments = problem.shipments != "common" or problem.max_shipments != defaults.max_shipments
    if not problem.description.ships and limits_shipments:
        yield f"--policy {problem.policy_name} has no shipments. Drop --shipments and --max-shipments."
    if not isinstance(problem.shipments, str) and problem.shipments > problem.max_shipments:
        yield (
            f"--shipments {problem.shipments} is above --max-shipments {problem.max_shipments}. Raise --max-shipments."
        )

    shortest = problem.min_cycle or 0.0
    longest = problem.max_cycle or math.inf
    if shortest > longest:
        yield "--min-cycle is above --max-cycle. Swap them, or drop one."
    if problem.cycle is not None and not shortest <= problem.cycle <= longest:
        yield "--cycle lies outside --min-cycle and --max-cycle. Either fix the cycle or bound it."

    if _drops_capacity(problem) and problem.max_load != 1:
        yield "--no-capacity drops the limit that --max-load sets. Use one of them."
    if _drops_capacity(problem) and problem.reliability is not None:
        yield "--no-capacity drops the limit that --reliability tightens. Use one of them."


def _conflicts_with_the_costs(problem: Any) -> Iterator[str]:
    """Check that the formula and the policy can cost all that the table and the other options ask for."""
    products = problem.products
    is_papers = problem.formula in PAPER_FORMULAS
    if is_papers and problem.policy != "n+1":
        yield f"{_papers_formula(problem)} covers --policy n+1 alone. Use --formula derived."
    if is_papers and products["buyer_holding_cost"].any():
        yield f"{_papers_formula(problem)} has no buyer_holding_cost. Use --formula derived, or drop that column."
    if is_papers and (problem.variant is not None or problem.process is not None or products.has_scrap):
        yield f"{_papers_formula(problem)} has no scrap and no --variant. Use --formula derived."
    if problem.description.ships and products.has_backorders:
        yield (
            f"{products.source} has a backorder_cost, but only demand that is drawn from the plant's stock "
            "can wait. Use --policy continuous, or drop that column."
        )
    if problem.description.ships and problem.fill_rate is not None:
        yield (
            "--fill-rate is about demand that is drawn from the plant's stock. Use --policy continuous, or keep the "
            "shipments on time with --service."
        )
    if is_papers and products.buyers is not None:
        yield f"{_papers_formula(problem)} has no --buyers. Use --formula derived."
    if is_papers and problem.outsource:
        yield f"{_papers_formula(problem)} has no --outsource. Use --formula derived."
    if is_papers and problem.vary_lots:
        yield f"{_papers_formula(problem)} has no --vary-lots. Use --formula derived."


def _conflicts_with_the_schedule(problem: Any) -> Iterator[str]:
    """Check what varying lots, multiples and outsourcing each need."""
    products = problem.products
    has_multiples = problem.max_multiple > 1
    if problem.max_runs is not None and not problem.vary_lots:
        yield "--max-runs limits --vary-lots. Add that, or drop it."
    if has_multiples and products.changeovers is not None:
        yield (
            "--max-multiple cannot be combined with --changeovers: a product would follow another one in each cycle. "
            "Use --vary-lots in its place, which also runs some products more often than others."
        )
    if problem.vary_lots:
        yield from _conflicts_with_varying_lots(problem)
    if has_multiples and problem.formula in PAPER_FORMULAS:
        yield f"{_papers_formula(problem)} has no --max-multiple. Use --formula derived."
    if problem.outsource and not products["max_outsource"].any():
        yield (
            "--outsource needs a product that can be bought in. Fill in the columns outsource_cost and "
            f"max_outsource in {products.source}."
        )
    if has_multiples and problem.outsource:
        yield (
            "--max-multiple cannot be combined with --outsource: the schedule's linear model needs each "
            "product's load to be known. Drop one of them."
        )
    if has_multiples and problem.reliability is not None:
        yield (
            "--max-multiple cannot be combined with --reliability: a cycle's load distribution depends on the "
            "products placed in it, which the schedule's linear model cannot state. Use --service "
            "instead, or keep a reserve with --max-load."
        )


def _conflicts_with_the_cycle(problem: Any) -> Iterator[str]:
    """Check the options that need a cost of the form z1 + z2/T + z3·T, or one n for each product."""
    uses = {
        "--max-multiple": problem.max_multiple > 1,
        "--vary-lots": problem.vary_lots,
        "--outsource": problem.outsource,
    }
    for option, is_used in uses.items():
        if is_used and not problem.scales:
            yield (
                f"{option} needs a cycle that scales with the lot, and this one has a time, an amount or a cost that "
                f"does not. Drop {option}, or put what is fixed into setup_time and setup_cost."
            )
    if problem.vary_lots and problem.has_own_n_by_buyer and not problem.description.is_smooth:
        yield "--vary-lots cannot choose an n for each buyer under a policy of your own. Use --max-multiple."
    if problem.outsource and problem.has_own_n_by_buyer:
        yield (
            "--outsource cannot choose an n for each of a product's buyers. Drop --shipments each, or take what "
            "--outsource then buys off the demand."
        )


def _conflicts_with_varying_lots(problem: Any) -> Iterator[str]:
    """Yield what the problem asks for that the search over sequences cannot handle."""
    if problem.outsource:
        yield (
            "--vary-lots cannot be combined with --outsource: its search needs each product's load to be known. Take "
            "what --outsource buys off the demand, and then use --vary-lots."
        )
    if problem.reliability is not None:
        yield (
            "--vary-lots cannot be combined with --reliability, which is about cycles that are all alike. Use "
            "--service instead, or keep a reserve with --max-load."
        )
    if _drops_capacity(problem):
        yield (
            "--vary-lots fits the runs onto the machine, which --no-capacity leaves out. Use --max-multiple with that."
        )
    if problem.products.has_backorders:
        yield (
            "--vary-lots cannot be combined with backorder_cost: lots of different sizes would each want another "
            "backlog. Use --max-multiple, or drop that column."
        )


def _drops_capacity(problem: Any) -> bool:
    """Return whether the capacity constraint is off, in either spelling."""
    return problem.no_capacity or not problem.capacity


def _papers_formula(problem: Any) -> str:
    """Return the start of a sentence about what the paper's formula lacks."""
    return f"--formula {problem.formula} is the paper's Eq. (16), which"
