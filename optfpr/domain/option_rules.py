"""Which values a problem's options may have, and which of them combine. Each rule is (whether it is broken, why)."""

import math
from numbers import Integral, Real
from typing import Any

from optfpr.cycle.policies import POLICIES
from optfpr.domain.table_rules import LARGEST, SMALLEST
from optfpr.domain.variant import Variant
from optfpr.domain.wording import flag
from optfpr.domain.working_time import duration_of

PAPER_FORMULAS = ("printed", "published")
FORMULAS = ("derived", "exact", *PAPER_FORMULAS)
MULTIPLES = (1, 2, 4, 8, 16, 32)
MOST_SHIPMENTS = 10_000


def bad_values(problem: Any, defaults: Any) -> list[tuple[bool, str]]:
    def rule(option: str, holds: bool, wanted: str) -> tuple[bool, str]:
        return not holds, f"{flag(option)} must be {wanted}, not {getattr(problem, option)!r}."

    def whole(value: Any, most: int) -> bool:
        return isinstance(value, Integral) and within(value, most)

    def within(value: Any, most: float) -> bool:
        return isinstance(value, Real) and not isinstance(value, bool) and SMALLEST <= float(value) <= most

    step = (duration_of(problem.cycle_step) or [0])[0] if isinstance(problem.cycle_step, str) else problem.cycle_step
    counted = problem.shipments in ("common", "each") or whole(problem.shipments, MOST_SHIPMENTS)
    return [
        rule("shipments", counted, f"a whole number from 1 to {MOST_SHIPMENTS:,}, common or each"),
        rule("max_shipments", whole(problem.max_shipments, MOST_SHIPMENTS), f"from 1 to {MOST_SHIPMENTS:,}"),
        rule("policy", callable(problem.policy) or problem.policy in tuple(POLICIES), f"one of {', '.join(POLICIES)}"),
        (not (problem.process is None or callable(problem.process)), "process must be a function process(data, lot)."),
        rule("variant", isinstance(problem.variant, Variant | None), "the path of a Python file"),
        *(
            (
                isinstance(problem.variant, Variant)
                and bool(getattr(problem.variant, name))
                and getattr(problem, name) != getattr(defaults, name),
                f"{problem.variant} defines its own {name}. Drop {flag(name) if name == 'policy' else name}.",
            )
            for name in ("process", "policy")
        ),
        rule(
            "cycle_step", step is None or within(step, LARGEST), "a number above 0, or a duration such as 1week or 8h"
        ),
        rule(
            "max_runs",
            problem.max_runs is None or (whole(problem.max_runs, 10**9) and problem.max_runs >= len(problem.products)),
            f"a whole number, and at least the number of products ({len(problem.products):,})",
        ),
        rule(
            "machine_cost",
            problem.machine_cost == 0 or within(problem.machine_cost, LARGEST),
            "a finite number, 0 or more",
        ),
        rule("formula", problem.formula in FORMULAS, f"one of {', '.join(FORMULAS)}"),
        rule("max_load", within(problem.max_load, 1), "above 0 and at most 1 (write 90% as 0.9)"),
        rule(
            "reliability",
            problem.reliability is None or within(problem.reliability, 1),
            "above 0 and at most 1 (write 95% as 0.95)",
        ),
        rule(
            "service",
            problem.service is None or (within(problem.service, 0.999) and problem.service >= 0.01),
            "from 0.01 to 0.999 (write 95% as 0.95)",
        ),
        rule(
            "max_multiple",
            whole(problem.max_multiple, MULTIPLES[-1]) and problem.max_multiple in MULTIPLES,
            f"a power of two, up to {MULTIPLES[-1]}",
        ),
        *(
            rule(option, value is None or within(value, LARGEST), "a finite number above 0")
            for option, value in (
                ("cycle", problem.cycle),
                ("min_cycle", problem.min_cycle),
                ("max_cycle", problem.max_cycle),
            )
        ),
        *(
            rule(option, getattr(problem, option) in (True, False), "True or False")
            for option in ("capacity", "no_capacity", "outsource", "vary_lots")
        ),
    ]


def bad_pairs(problem: Any, defaults: Any) -> list[tuple[bool, str]]:
    free = problem.no_capacity or not problem.capacity
    paper, multiples = problem.formula in PAPER_FORMULAS, problem.max_multiple > 1
    shortest, longest = problem.min_cycle or 0.0, problem.max_cycle or math.inf
    papers = f"--formula {problem.formula} is the paper's Eq. (16), which"
    return [
        (
            not problem.description.ships
            and (problem.shipments != "common" or problem.max_shipments != defaults.max_shipments),
            f"--policy {problem.policy_name} has no shipments. Drop --shipments and --max-shipments.",
        ),
        (
            not isinstance(problem.shipments, str) and problem.shipments > problem.max_shipments,
            f"--shipments {problem.shipments} is above --max-shipments {problem.max_shipments}. Raise --max-shipments.",
        ),
        (shortest > longest, "--min-cycle is above --max-cycle. Swap them, or drop one."),
        (
            problem.cycle is not None and not shortest <= problem.cycle <= longest,
            "--cycle lies outside --min-cycle and --max-cycle. Either fix the cycle or bound it.",
        ),
        (free and problem.max_load != 1, "--no-capacity drops the limit that --max-load sets. Use one of them."),
        (
            free and problem.reliability is not None,
            "--no-capacity drops the limit that --reliability tightens. Use one of them.",
        ),
        (paper and problem.policy != "n+1", f"{papers} covers --policy n+1 alone. Use --formula derived."),
        (
            paper and bool(problem.products["buyer_holding_cost"].any()),
            f"{papers} has no buyer_holding_cost. Use --formula derived, or drop that column.",
        ),
        (
            paper and (problem.variant is not None or problem.process is not None or problem.products.has_scrap),
            f"{papers} has no scrap and no --variant. Use --formula derived.",
        ),
        (
            problem.description.ships and problem.products.has_backorders,
            f"{problem.products.source} has a backorder_cost, but only demand that is drawn from the plant's stock "
            "can wait. Use --policy continuous, or drop that column.",
        ),
        (paper and problem.outsource, f"{papers} has no --outsource. Use --formula derived."),
        (paper and problem.vary_lots, f"{papers} has no --vary-lots. Use --formula derived."),
        (
            problem.max_runs is not None and not problem.vary_lots,
            "--max-runs limits --vary-lots. Add that, or drop it.",
        ),
        (
            multiples and problem.products.changeovers is not None,
            "--max-multiple cannot be combined with --changeovers: a product would follow another one in each cycle. "
            "Use --vary-lots in its place, which also runs some products more often than others.",
        ),
        (
            problem.vary_lots and problem.outsource,
            "--vary-lots cannot be combined with --outsource: its search needs each product's load to be known. Take "
            "what --outsource buys off the demand, and then use --vary-lots.",
        ),
        (
            problem.vary_lots and problem.reliability is not None,
            "--vary-lots cannot be combined with --reliability, which is about cycles that are all alike. Use "
            "--service instead, or keep a reserve with --max-load.",
        ),
        (
            problem.vary_lots and free,
            "--vary-lots fits the runs onto the machine, which --no-capacity leaves out. Use --max-multiple with that.",
        ),
        (
            problem.vary_lots and problem.products.has_backorders,
            "--vary-lots cannot be combined with backorder_cost: lots of different sizes would each want another "
            "backlog. Use --max-multiple, or drop that column.",
        ),
        (paper and multiples, f"{papers} has no --max-multiple. Use --formula derived."),
        (
            problem.outsource and not problem.products["max_outsource"].any(),
            f"--outsource needs a product that can be bought in. Fill in the columns outsource_cost and "
            f"max_outsource in {problem.products.source}.",
        ),
        (
            multiples and problem.outsource,
            "--max-multiple cannot be combined with --outsource: the schedule's linear model needs each "
            "product's load to be known. Drop one of them.",
        ),
        (
            multiples and problem.reliability is not None,
            "--max-multiple cannot be combined with --reliability: a cycle's load distribution depends on the "
            "products placed in it, which the schedule's linear model cannot state. Use --service "
            "instead, or keep a reserve with --max-load.",
        ),
    ]
