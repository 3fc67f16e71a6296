"""What a set of products costs on one machine: the least of z1 + z2/T + z3·T over the T and the n that fit."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.cycle.parts import Value
from optfpr.domain.errors import OptfprError
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.trial_tables import usual_cycle
from optfpr.solvers.shipments.ladder import whole_ladder
from optfpr.solvers.task import Budget, NoPlan, OutOfTime
from optfpr.wheel.solve import solve_wheel

MOST_TABULATED = 400_000  # candidates × values of n, for one machine
USUAL_SPAN = 8  # between the longest and the shortest lots of a sequence, as far as an estimate goes
FITS = 1e-9  # an excess this small is rounding
_TINY = 1e-300


class Totals(NamedTuple):
    """What a set of products asks of a machine, each with its n held. Every field may be an array of such sets."""

    z1: Value
    z2: Value
    z3: Value
    load: Value  # of the runs
    setup_time: Value
    variance: Value  # of the load, scaled so that its square root is the margin for --reliability
    floor: Value  # on T; this and the next are the tightest of the products', and not their sum
    ceiling: Value


SUMMED = Totals._fields.index("floor")  # the fields before this one add up


class Priced(NamedTuple):
    """The best cycle of some `Totals`. If they do not fit, the cost includes a penalty for the excess."""

    cost: Value
    cycle_time: Value
    excess: Value  # the overload, plus a measure of how far the floor on T is above the ceiling


@dataclass(frozen=True, eq=False)
class MachineCosts:
    """One machine's costs and limits. Arrays have a column for each candidate, and tables a row for each n.

    Attributes:
        positions: of the candidates in the plant's table.
        is_relaxation: whether no wheel of a set costs less than these figures say, or fits where they do not.
    """

    problem: Problem
    positions: np.ndarray
    z1: np.ndarray
    z2: np.ndarray
    z3: np.ndarray
    loads: np.ndarray
    setup_costs: np.ndarray  # the part of z2 that changeovers would replace
    setup_times: np.ndarray
    variances: np.ndarray
    floors: np.ndarray
    ceilings: np.ndarray
    cycle_range: tuple[float, float]
    usual_cycle: float
    is_relaxation: bool

    @classmethod
    def of(cls, problem: Problem, positions: np.ndarray, budget: Budget, buys_most: bool = False) -> "MachineCosts":
        """Tabulate the problem of all that a machine can make. As little as will do is bought in, or else the most."""
        is_relaxation = not (problem.outsource or problem.has_open_choices)
        if problem.has_open_choices:
            problem = _with_likely_choices(problem, budget)
        if problem.has_own_n_by_buyer:
            problem = problem.with_inputs(problem.products.with_ladder(whole_ladder(problem)))
        outsourced: Value = 0.0
        if problem.outsource:
            outsourced = problem.most_outsourced if buys_most else problem.least_outsourced
        terms = Terms.of(problem, outsourced)
        limits = terms.limits
        least, most = problem.shipment_range
        n = np.arange(least, most + 1)[:, None]
        if len(n) * len(terms) > MOST_TABULATED:
            n = np.unique(np.geomspace(least, most, max(2, MOST_TABULATED // len(terms))).round().astype(int))[:, None]
            is_relaxation = False
        if any(limit.caveat(problem) for limit in limits.lots.limits):
            is_relaxation = False

        def table(values: np.ndarray) -> np.ndarray:
            return np.array(np.broadcast_to(values, (len(n), len(terms))), float)

        setup_costs, setup_times = _least_setups(problem)
        z2 = table(terms.z2(n)) - problem.products["setup_cost"] + setup_costs
        z3 = np.maximum(table(terms.z3(n)), 0)
        variances = np.broadcast_to(limits.margin_parts() * limits.margin, len(terms))
        shortest, longest = problem.on_steps(*limits.cycle_range)
        usual = math.sqrt(z2[0].sum() / z3[0].sum()) if z3[0].any() else 0.0
        usual = max(usual, 10 * float(setup_times.sum())) or usual_cycle(problem.products)
        return cls(
            problem,
            positions,
            np.array(terms.unit_costs, float),
            z2,
            z3,
            np.array(limits.loads, float),
            setup_costs,
            setup_times,
            variances,
            table(limits.lots.floors(n)),
            table(limits.lots.ceilings(n)),
            (shortest, longest),
            min(max(usual, shortest), longest or math.inf),
            is_relaxation,
        )

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def capacity(self) -> float:
        """The most load that the machine takes. Without a limit, it is more than any set has."""
        return self.problem.max_load if self.problem.capacity else 1e12

    @property
    def usual_costs(self) -> np.ndarray:
        """Roughly what each candidate costs above z1."""
        return np.min(self.z2 / self.usual_cycle + self.z3 * self.usual_cycle, axis=0)

    @property
    def has_best_cycle(self) -> bool:
        """Whether some cost or limit keeps T from 0, and some other keeps it from infinity."""
        shortest, longest = self.cycle_range
        has_floor = shortest > 0 or self.z2.any() or self.setup_times.any() or self.floors.any()
        return bool(has_floor and (longest < math.inf or self.z3.any() or np.isfinite(self.ceilings).any()))

    @property
    def shares_n(self) -> bool:
        """Whether all the products on the machine have one n."""
        return self.problem.shipments != "each"

    def priced(self, totals: Totals, penalty: float) -> Priced:
        """Choose the best T for sets of products. An overload may remain, at the `penalty` for a load of 1."""
        z1, z2, z3, load, setup_time, variance, floor, ceiling = totals
        shortest = np.maximum(floor, self.cycle_range[0])
        longest = np.minimum(ceiling, self.cycle_range[1])
        z2 = np.maximum(z2, 0)  # sums that were taken apart again may be a rounding error below 0
        z3 = np.maximum(z3, _TINY)
        setup_time = np.maximum(setup_time, 0)
        free = self.capacity - load - np.sqrt(np.maximum(variance, 0))
        with np.errstate(over="ignore"):
            just_fitting = setup_time / np.maximum(free, _TINY)
            cycle = np.minimum(np.maximum(just_fitting, np.sqrt(z2 / z3)), np.sqrt((z2 + penalty * setup_time) / z3))
        cycle = np.minimum(np.maximum(cycle, shortest), longest)
        cycle = np.minimum(np.maximum(cycle, 1e-9 * self.usual_cycle), 1e9 * self.usual_cycle)
        if step := self.problem.step:
            above = np.maximum(np.ceil(cycle / step - 1e-9), 1) * step
            below = np.maximum(np.floor(cycle / step + 1e-9), 1) * step
            below_fits = below >= np.maximum(shortest, just_fitting)
            takes_below = (above > longest * (1 + FITS)) | (below_fits & (z2 < z3 * above * below))
            cycle = np.where(takes_below, below, above)
        out_of_range = np.maximum(np.maximum(shortest / cycle, cycle / np.maximum(longest, 1e-3 * cycle)) - 1, 0)
        excess = np.maximum(setup_time / cycle - free, 0) + 0.1 * np.minimum(out_of_range, 10)
        return Priced(z1 + z2 / cycle + z3 * cycle + penalty * excess, cycle, excess)

    def columns(self, rows: np.ndarray | int) -> np.ndarray:
        """Return each candidate's `Totals` as the columns of an array, with its n from these rows of the tables."""
        at = rows, np.arange(len(self))
        summed = [self.z1, self.z2[at], self.z3[at], self.loads, self.setup_times, self.variances]
        return np.array([*summed, self.floors[at], self.ceilings[at]])

    def best_rows(self, members: np.ndarray, penalty: float, more_setup: tuple[float, float] = (0, 0)) -> np.ndarray:
        """Return the row of the n that each candidate would have beside these members, whose own setups may be longer.

        A shared n is exact. Otherwise T and the products' n are improved in turn, from the best shared n.
        """
        if len(self.z2) == 1:
            return np.zeros(len(self), int)
        more_cost, more_time = more_setup
        by_n = Totals(
            0.0,
            self.z2[:, members].sum(axis=1) + more_cost,
            self.z3[:, members].sum(axis=1),
            self.loads[members].sum(),
            self.setup_times[members].sum() + more_time,
            self.variances[members].sum(),
            self.floors[:, members].max(axis=1, initial=0),
            self.ceilings[:, members].min(axis=1, initial=np.inf),
        )
        costs, cycles, _ = self.priced(by_n, penalty)
        shared = int(costs.argmin())
        rows = np.full(len(self), shared)
        cycle = cycles[shared] if len(members) else self.usual_cycle
        for _ in range(0 if self.shares_n else 2):
            out_of_range = np.maximum(self.floors / cycle, cycle / np.maximum(self.ceilings, 1e-9 * cycle)) - 1
            rows = (self.z2 / cycle + self.z3 * cycle + penalty * np.clip(out_of_range, 0, 1e6)).argmin(axis=0)
            totals = total_of(self.columns(rows)[:, members])
            totals = totals._replace(z2=totals.z2 + more_cost, setup_time=totals.setup_time + more_time)
            cycle = self.priced(totals, penalty).cycle_time if len(members) else cycle
        return rows

    def with_likely_multiples(self, price: float) -> "MachineCosts":
        """Return an estimate for multiples or varying lots, in which each candidate keeps near its own best cycle.

        That is rounded to a power of two times T. `price` is what a load of 1 is worth.
        """
        problem = self.problem
        z2 = self.z2 + price * self.setup_times
        cycles = np.nan_to_num(clamped_optimum(z2, self.z3, self.floors, self.ceilings), posinf=self.usual_cycle)
        cycles = np.maximum(cycles, 1e-9 * self.usual_cycle)
        is_open = self.floors <= self.ceilings
        own = cycles[np.where(is_open, z2 / cycles + self.z3 * cycles, np.inf).argmin(axis=0), np.arange(len(self))]
        span = USUAL_SPAN if problem.vary_lots else problem.max_multiple
        base = min(max(own.min(), np.median(own) / span), float(self.ceilings.max(axis=0).min()) or np.inf)
        multiples = np.clip(2.0 ** np.round(np.log2(own / base)), 1, span)
        if problem.vary_lots:  # there T is the whole sequence
            multiples /= multiples.max()
        return replace(
            self,
            z2=self.z2 / multiples,
            z3=self.z3 * multiples,
            setup_costs=self.setup_costs / multiples,
            setup_times=self.setup_times / multiples,
            floors=self.floors / multiples,
            ceilings=self.ceilings / multiples,
            is_relaxation=False,
        )


def total_of(columns: np.ndarray) -> Totals:
    """Return the totals of a set, from the `MachineCosts.columns` of its members."""
    floors, ceilings = columns[SUMMED:]
    return Totals._make([*columns[:SUMMED].sum(axis=1), floors.max(initial=0), ceilings.min(initial=np.inf)])


def _least_setups(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Return a setup cost and time for each candidate, whose sums no set of them falls below, however it is ordered."""
    products = problem.products
    if products.changeovers is None:
        return products["setup_cost"], np.array(products["setup_time"])
    cost, time = lone_setups(products)
    return np.minimum(products["setup_cost"], cost), np.minimum(products["setup_time"], time)


def lone_setups(products: Products) -> np.ndarray:
    """Return the setup cost and the setup time that each product with changeovers has if it is alone on the machine."""
    assert products.changeovers is not None
    stated = products.changeovers.with_machine_cost(0.0)
    alone = [stated.among(np.array([i]), products.given) for i in range(len(products))]
    cost, time = np.array([(lone.cost.item(), lone.time.item()) for lone in alone]).T
    return np.array([cost + products.machine_cost * time, time])


def _with_likely_choices(problem: Problem, budget: Budget) -> Problem:
    """Settle a variant's choices as they would be if the machine had room for all its candidates."""
    products = problem.products
    choices = products.choices
    with suppress(NoPlan, OutOfTime, OptfprError):
        plain = problem.on_common_cycle().unprotected()
        setups = {name: products.with_machine_cost(0.0)[name] for name in ("setup_cost", "setup_time")}
        unordered = replace(plain.products, given={**plain.products.given, **setups}, changeovers=None)
        loose: dict[str, Any] = {"capacity": False, "max_load": 1.0, "reliability": None, "outsource": False}
        choices = solve_wheel(replace(plain, products=unordered, **loose), budget).choices or choices
    cycle = choices.reference_cycle
    if cycle is None and not problem.scales:
        cycle = np.full(len(products), usual_cycle(products))
    return problem.with_inputs(products.settled(choices.decisions, cycle))
