"""Searches for the wheel that costs least together with the safety stock for its targets. It is a heuristic.

Random defect rates make runs late, random demand does too, and a simulation sizes the stock that covers both. The
search starts from `plain`, the best wheel without that stock. It varies T, the shipments and the reserve, which is
machine time that is left free so that delays die out: the machine "catches up". trials.py evaluates each candidate.

Shortfalls come in whole shipments, which makes the cost a saw-tooth in T. So T is scanned on a short simulation, and
refined on a long one.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.domain.errors import InputError
from optfpr.domain.schedule import Schedule
from optfpr.domain.targets import Targets
from optfpr.domain.wording import listing
from optfpr.limits.windows import Limits
from optfpr.protection.trials import Trial, Trials, wheel_or_none
from optfpr.simulation.shortfalls import MOST_LOTS
from optfpr.solvers.shipments import cheapest_shipments
from optfpr.solvers.task import Answer, Budget, NoPlan, Stop, Task
from optfpr.wheel.assembly import drafted, limits_for_answer

STEP = 1.12  # between two T of the scan
MOST_SCAN_RATIO = 1_100  # of the last T of a scan to its first
FINE_STEP = 1.045  # between the T that are simulated again near the best
FINEST_STEP = 1.022
SCAN_LOTS = 40_000  # in one simulation
FINAL_LOTS = 600_000
SCAN_REPEATS = 2_000  # of the pattern, at least, unless the table is very large
FINAL_REPEATS = 20_000
WANTED_HALF_WIDTH = 0.005  # of the service's 95% interval
LEAST_SLACK = 0.01  # under random demand, as a share of the time that the runs leave free
RESERVES = (0.25, 0.5, 0.8, 1.1, 1.5, 2, 2.6, 3.3)  # in standard deviations of the load


class ServiceSearch(Trials):
    """Chooses which wheels to try. Nothing here proves anything."""

    def __init__(self, task: Task, budget: Budget, targets: Targets, plain: Answer, lots: int = SCAN_LOTS) -> None:
        """The scan simulates about so many `lots` for each wheel."""
        # A simulation repeats the pattern, and each repeat makes one lot for each of its runs.
        self._runs_per_pattern = plain.schedule.run_count
        fewest_repeats = min(SCAN_REPEATS * lots // SCAN_LOTS, max(MOST_LOTS // 10 // self._runs_per_pattern, 100))
        super().__init__(task, budget, targets, plain, repeats=max(lots // self._runs_per_pattern, fewest_repeats))
        redefined = [] if plain.readback is None else [name for name in plain.readback.redefined if name != "busy_time"]
        if redefined:
            raise InputError(
                f"{self.problem.target_name} simulates the cycle as described, but an extension redefines "
                f"{listing(redefined)}. State that change with --variant."
            )

    def run(self, method: str) -> Trial:
        """Return the best trial. Raise `NoPlan` if none catches up, or has room for its safety stock."""
        is_random = self.problem.products.varies or self.problem.has_random_demand
        if not is_random and drafted(self.problem, self.plain).load <= 1 + 1e-6:
            self.evaluate_and_keep(self.plain)
        else:
            self.scan(self.plain)
            for answer in chain(self._wheels_with_slack(method), self._wheels_for_dearer_stock(method)):
                self.scan(answer)
            self._scan_with_more_shipments()
            self._refine(STEP**0.5, rounds=1)
            self._finish()
        if self.best is None:
            raise NoPlan(proved=False, clearances=self.clearances_needed)
        stop = None if self.budget.seconds_left else Stop.TIME
        answer = replace(
            self.best.answer,
            status="feasible" if stop else "locally_optimal",
            stop=stop,
            lower_bound=self.plain.lower_bound,
            capacity_price=0.0,
            method=self.plain.method,
        )
        return self.best._replace(answer=answer)

    def scan(self, answer: Answer, more_shipments: int = 0, step: float = STEP) -> None:
        """Try T on a rising geometric grid, each with its cheapest n plus `more_shipments`.

        Stop once T is past that of `answer`, and the cost without safety stock reaches the best cost with it.
        """
        schedule = answer.schedule
        terms = self.terms_of(answer)
        cycle, longest = self._scan_range(terms, schedule)
        if cycle == math.inf:
            return
        for _ in range(round(math.log(MOST_SCAN_RATIO, step))):
            cycle = self.problem.on_steps(cycle, cycle)[0]
            covers = schedule.shortest_cover * cycle, schedule.longest_cover * cycle
            shipments = cheapest_shipments(terms, covers[1], covers) + more_shipments
            candidate = self.at_cycle(answer, terms, cycle, shipments)
            self.evaluate_and_keep(candidate)
            only_gets_dearer = (
                cycle > schedule.cycle_time and candidate is not None and candidate.cost >= self.best_cost
            )
            if cycle >= longest or only_gets_dearer or self.is_out_of_time:
                return
            cycle = min(cycle * step, longest)

    def _scan_range(self, terms: Terms, schedule: Schedule) -> tuple[float, float]:
        """Return the first and the last T of a scan. The first is infinite if the machine can never catch up."""
        limits = terms.limits
        shortest, longest = limits.cycle_range
        shortest = max(shortest, float(np.max(limits.lots.lowest_floors() / schedule.shortest_cover)))
        longest = min(longest, float(np.min(limits.lots.highest_ceilings() / schedule.longest_cover)))
        longest = self.problem.on_steps(shortest, longest)[1] or longest
        # The mean delay is about variance/(2·slack) cycles, so this slack keeps it near 3. With less, a short
        # simulation would understate the shortfalls. At most half of the machine's free time is asked for.
        free = 1 - limits.loads.sum() - limits.spread.mean.sum()
        slack = min(float(limits.spread.variance.sum()) / 6, free / 2)
        if self.problem.has_random_demand:  # a late run makes up for its delay, so shortfalls do not grow with that
            slack = LEAST_SLACK * free
        shortest_with_slack = limits.catching_up_floor(schedule, max(slack, 1e-6))
        if not self.task.changes:
            if shortest_with_slack == math.inf:
                return math.inf, longest
            shortest = max(shortest, limits.machine_floor(schedule))
        if shortest_with_slack < math.inf:  # a changed model may have more room than the table shows
            shortest = max(shortest, shortest_with_slack)
        by_costs_alone = float(clamped_optimum(*terms.totals(schedule), 0, math.inf))
        usual_cycle = min(by_costs_alone, schedule.cycle_time)
        first = usual_cycle / 4  # safety stock favours shorter cycles
        if self.problem.has_random_demand:
            first = min(first, _textbook_cycle(terms, schedule, usual_cycle) / 1.5)
        return min(max(shortest, first), longest), longest

    def _wheels_for_dearer_stock(self, method: str) -> Iterator[Answer]:
        """Yield a pattern in which the products with much safety stock run more often, as that stock grows as √T.

        Its rate of growth at the best wheel so far is added to each product's holding cost.
        """
        problem = self.problem
        if self.best is None or self.task.changes or not (problem.has_pattern and problem.has_random_demand):
            return
        plan = drafted(problem, self.best.answer)
        mean_stock = plan.products["peak_stock"].to_numpy() / 2
        dearer = problem.products.scaled("holding_cost", 1 + self.best.stock.units / 2 / np.maximum(mean_stock, 1e-9))
        other = replace(problem, products=dearer, capacity=True, max_load=min(problem.max_load, plan.peak_load))
        if answer := wheel_or_none(other, self._budget_for_another_wheel(), method):
            yield answer

    def _budget_for_another_wheel(self) -> Budget:
        left = self.budget.seconds_left
        return self.budget.part(left / 4 if self.problem.vary_lots else min(left / 8, 3.0), effort=0.05)

    def _wheels_with_slack(self, method: str) -> Iterator[Answer]:
        """Yield wheels that get slack in other ways than by a longer cycle: by buying in, a pattern or a decision."""
        problem = self.problem
        may_decide_again = bool(problem.description.decisions) and not problem.has_own_n_by_buyer
        if self.task.changes or not (problem.outsource or problem.has_pattern or may_decide_again):
            return
        if may_decide_again:
            problem = problem.reopened()
        seen = {_held_decisions(self.plain)}
        reserves_without_gain = 0
        for options in self._options_for_slack():
            if reserves_without_gain == 3 or options.get("max_load", 1) <= 0 or not self.budget.seconds_left:
                return
            cost_before = self.best_cost
            other = replace(problem, capacity=True, **options)
            answer = wheel_or_none(other, self._budget_for_another_wheel(), method)
            if answer and _held_decisions(answer) not in seen:
                seen.add(_held_decisions(answer))
                yield answer
            # The caller has scanned the wheel by now, so the best cost includes it.
            if "max_load" in options and cost_before <= self.best_cost < math.inf:
                reserves_without_gain += 1

    def _options_for_slack(self) -> Iterator[dict[str, Any]]:
        """Yield simpler patterns first, and then ever larger reserves."""
        problem = self.problem
        if problem.vary_lots:
            counts = (len(problem.products), 2 * len(problem.products))
            yield from ({"max_runs": count} for count in counts if count < self._runs_per_pattern)
        else:
            yield from ({"max_multiple": k} for k in (1, 2, 4, 8, 16) if k < self.plain.schedule.pattern_length)
        deviation = load_deviation(limits_for_answer(self.task, self.plain), self.plain.schedule.cycle_time)
        peak_load = min(drafted(problem, self.plain).peak_load, problem.max_load)
        yield from ({"max_load": peak_load - reserve * deviation} for reserve in RESERVES)

    def _scan_with_more_shipments(self) -> None:
        """Smaller shipments need less safety stock."""
        least, most = self.problem.shipment_range
        if least == most or self.task.changes or (self.best is None and self.clearances_needed is None):
            return
        first = self.plain if self.best is None else self.best.answer
        scans_without_gain = 0
        for more in (1, 2, 3, 5, 8, 13, 21, 34, 55):
            cost_before = self.best_cost
            self.scan(first, more)
            if cost_before <= self.best_cost < math.inf:
                scans_without_gain += 1
            if scans_without_gain == 2:
                break
        self.try_shipments((-3, -2, -1, 1, 2, 3, 5, 8))

    def try_shipments(self, shipment_steps: tuple[int, ...]) -> None:
        """Change n at the best T. A product's n delays no other, so under `each` every product takes its own best."""
        if self.best is None:
            return
        answer = self.best.answer
        schedule = answer.schedule
        terms = self.terms_of(answer)
        each = self.problem.shipments == "each"
        best_counts = schedule.shipments
        best_costs = self.best.stock.product_costs
        for change in shipment_steps:
            counts = np.clip(schedule.shipments + change, *self.problem.shipment_range)
            if each:
                shortest_cover = schedule.shortest_cover * schedule.cycle_time
                allowed = terms.limits.lots.ceilings(counts) >= schedule.own_cycles
                allowed &= terms.limits.lots.floors(counts) <= shortest_cover * (1 + 1e-9)
                counts = np.where(allowed, counts, schedule.shipments)
            if trial := self.evaluate_and_keep(
                self.at_cycle(answer, terms, schedule.cycle_time, counts), even_if_dear=each
            ):
                best_counts = np.where(trial.stock.product_costs < best_costs, counts, best_counts)
                best_costs = np.minimum(trial.stock.product_costs, best_costs)
        if each:
            self.evaluate_and_keep(self.at_cycle(answer, terms, schedule.cycle_time, best_counts))

    def _refine(self, step: float, rounds: int) -> None:
        """Try the best T times `step` and, if that is no cheaper, over it. Each round takes the root of `step`."""
        for _ in range(rounds):
            if self.best is None:
                return
            answer = self.best.answer
            terms = self.terms_of(answer)
            cost_before = self.best_cost
            for factor in (step, 1 / step):
                if self.best_cost == cost_before:
                    cycle = answer.schedule.cycle_time * factor
                    self.evaluate_and_keep(self.at_cycle(answer, terms, cycle, answer.schedule.shipments))
            step **= 0.5

    def _finish(self) -> None:
        """End on a simulation that is long enough to tell the service to half a point, as far as memory allows."""
        if self.best is None or self.is_out_of_time:
            return
        usual = max(FINAL_LOTS // self._runs_per_pattern, FINAL_REPEATS)
        needed = self.repeats * (self.best.stock.half_width / WANTED_HALF_WIDTH) ** 2
        # With T fixed there are few candidates, and those of random demand are quick, so each can be run for longer.
        longest = 12 if self.problem.cycle else 6 if self.problem.has_random_demand else 2
        most = min(MOST_LOTS // 2 // self._runs_per_pattern, longest * usual)
        repeats = int(min(max(needed, usual), most))
        self.resimulate_near_best(
            repeats // 4, FINE_STEP ** np.arange(-4, 5)
        )  # the short simulation may have misplaced a tooth
        self.resimulate_near_best(repeats, np.ones(1))
        self._refine(FINEST_STEP, rounds=3)

    def resimulate_near_best(self, repeats: int, factors: np.ndarray) -> None:
        """Discard the best trial, and simulate its wheel at these factors of its T, with at least so many repeats."""
        if self.best is None or self.is_out_of_time:
            return
        answer = self.best.answer
        self.best = None
        self.repeats = max(self.repeats, repeats)
        self.evaluate_and_keep(answer)
        terms = self.terms_of(answer)
        for factor in factors[factors != 1]:
            self.evaluate_and_keep(
                self.at_cycle(answer, terms, answer.schedule.cycle_time * factor, answer.schedule.shipments)
            )
        if self.best is None:  # the stock that it needs after all has no room near that T
            self.scan(answer, step=STEP**0.5)


def load_deviation(limits: Limits, cycle_time: float) -> float:
    """Return the standard deviation of a common cycle's load, from random defects and from random demand."""
    variance = limits.spread.variance.sum()
    if limits.problem.has_random_demand:
        made_demand = limits.unit_cycle.data["demand"]
        variance += np.sum((limits.loads * limits.products.demand_deviation / made_demand) ** 2) / cycle_time
    return math.sqrt(variance)


def _textbook_cycle(terms: Terms, schedule: Schedule, longest: float) -> float:
    """Return the best T up to `longest`, if each product kept three standard deviations of its cycle's demand."""
    products = terms.limits.products
    stock_cost = 3 * np.sum(products["holding_cost"] * products.demand_deviation * np.sqrt(schedule.longest_cover))
    z2, z3 = terms.totals(schedule)
    cycles = longest * np.geomspace(0.01, 1, 50)
    return float(cycles[np.argmin(z2 / cycles + z3 * cycles + stock_cost * np.sqrt(cycles))])


def _held_decisions(answer: Answer) -> bytes:
    """Return a key for all that a scan leaves as it is."""
    schedule = answer.schedule
    own = [] if answer.choices is None else [values.round(6) for values in answer.choices.decisions.values()]
    starts = np.zeros(0) if schedule.phases is None else schedule.phases.round(6)
    return np.hstack([schedule.multiples, schedule.offsets, schedule.outsourced.round(6), starts, *own]).tobytes()
