"""Rates options by their cost plus a penalty for each limit that they break, so that a search is led to the limits."""

import math
from typing import NamedTuple

import numpy as np

from optfpr.cycle.decisions import Setting, values_at
from optfpr.domain.problem import Problem
from optfpr.domain.trial_tables import usual_cycle
from optfpr.limits.registry import cycle_range
from optfpr.solvers.choices.options import TrialOptions, settled_terms

_PENALTY = 1e4  # for breaking a limit by all of its size, as a multiple of a plan's usual cost
_IMPOSSIBLE = 1e9  # an impossible cycle counts as breaking a limit by so much


class Rated(NamedTuple):
    """Some options with one setting and one n. The axes are T, point of the continuous decisions, and product."""

    costs: np.ndarray  # with the penalties for the limits on lots
    loads: np.ndarray


class Merits:
    """Rates the options of one problem.

    Attributes:
        reserve: the share of the machine's time that is kept free, for --reliability.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.reserve = 0.0
        self.usual_cycle = float(np.clip(usual_cycle(problem.products), *cycle_range(problem)))
        terms = settled_terms(problem, problem.products.choices)
        z2, z3 = terms.totals(terms.limits.uniform(problem.counts[0]))
        usual_cost = abs(terms.z1) + z2 / self.usual_cycle + z3 * self.usual_cycle
        self.penalty = _PENALTY * (usual_cost if 0 < usual_cost < math.inf else 1.0)

    def allowed(self, cycles: np.ndarray) -> np.ndarray:
        """Move each T to the nearest that the limits on the cycle allow, and drop repeats. The order stays."""
        problem = self.problem
        if problem.step is not None:
            cycles = np.round(cycles / problem.step) * problem.step
        cycles = np.clip(cycles, *problem.on_steps(*cycle_range(problem)))
        return cycles[np.sort(np.unique(cycles, return_index=True)[1])]

    def room(self, cycles: np.ndarray) -> np.ndarray:
        """Return the share of the machine's time that is left for the runs, at each T."""
        problem = self.problem
        if not problem.capacity:
            return np.full(len(cycles), np.inf)
        return problem.max_load - self.reserve - problem.products["setup_time"].sum() / cycles

    def trial(self, setting: Setting, points: np.ndarray, cycles: np.ndarray) -> TrialOptions:
        """Return the options at these points, whose axes are point, product and decision. Only some need each T."""
        problem = self.problem
        decisions = setting | values_at(problem.description.decisions, points)
        return TrialOptions(problem, decisions, None if problem.scales else cycles[:, None, None])

    def rated(self, trial: TrialOptions, n: int, cycles: np.ndarray) -> Rated:
        """Rate a trial's options with n shipments, at each T."""
        options = trial.with_shipments(n)
        cycle = cycles[:, None, None]
        with np.errstate(divide="ignore"):
            misfit = np.log(np.maximum(np.maximum(options.floors / cycle, cycle / options.ceilings), 1))
        penalties = self.penalty * np.minimum(misfit, _IMPOSSIBLE)
        costs = options.z1 + options.z2 / cycle + options.z3 * cycle + penalties
        return Rated(costs, np.broadcast_to(options.loads, costs.shape))
