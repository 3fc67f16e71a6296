"""Says which case each maximum and ramp of a description takes in the model; see cycle/algebra.py.

The description is run on numbers, in some trials across whatever the model leaves open: the outsourced shares, the
continuous decisions and, if the cycle does not scale, T. The same trials show which of its rules can be broken.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from optfpr.cycle.algebra import CaseRecorder, Symbols
from optfpr.cycle.data import Data
from optfpr.cycle.decisions import all_settings, continuous, grid, values_at
from optfpr.cycle.description import Stock
from optfpr.cycle.parts import Value
from optfpr.cycle.rules import TOLERANCE, Rule, process_rules, shipment_rules, whole_lots
from optfpr.cycle.tracing import record_cases
from optfpr.domain.backlog import backlog_ahead
from optfpr.domain.cycle_rules import process_faults, strain_faults
from optfpr.domain.problem import Problem
from optfpr.domain.trial_tables import usual_cycle

AT_THE_MEAN = -1  # in place of a quadrature node's number
# Within their conditions the built-in cycles always take the cases that this product does, whatever becomes a decision.
# Its other columns are all 0.1.
_TYPICAL_PRODUCT = {"demand": 1.0, "production_rate": 10.0, "rework_rate": 5.0, "short_share": 0}
TYPICAL_N = 3  # stands for an n that is a variable
_SHARES = "outsourced shares"  # their key among the trials; with its space, no decision can be called so
_SHARES_TRIED = 9  # from the least to the most
_POINTS_TRIED = 25
_CYCLE_FACTORS = 2.0 ** np.array([0, -1, 1, -2, 2, -3, 3, -5, 5])  # on the reference cycle


class Cases:
    """Records the cases as they are asked for. Trials are on the first axis of its arrays, and products on the last."""

    def __init__(self, problem: Problem, defect_rates: list[np.ndarray]) -> None:
        """`defect_rates` are those of the quadrature nodes."""
        self._problem = problem
        self._description = problem.description
        self._defect_rates = defect_rates
        self._settings = all_settings(problem.description.decisions)
        self._trials = _trials(problem)
        self._backlog = backlog_ahead(problem, problem.products, self._trials[_SHARES])
        self._recorded: Callable[[int, int, int], CaseRecorder] = cache(self._record)
        self._broken_rules: Callable[[int, int], list[np.ndarray]] = cache(self._find_broken_rules)
        self._usable_trials: Callable[[int], dict[str, np.ndarray]] = cache(self._with_possible_process)
        is_built_in = problem.description.is_built_in
        self._all_are_typical = is_built_in and not problem.products.has_backorders and problem.products.buyers is None
        # These steps may change their case along with the decisions, so they are written to hold in every case.
        self._in_full = ("peak",) if is_built_in else ("peak", "opening", "ready", "largest")

    def symbols(self, position: int, setting: int, n: Value, node: int, **options: Value) -> Symbols:
        """Return the algebra for one product in one setting at one quadrature node. `options` are for `Symbols`."""
        if self._description.is_smooth:
            n = TYPICAL_N
        if self._all_are_typical:
            return Symbols(self._recorded(0, TYPICAL_N, AT_THE_MEAN), 0, in_full=self._in_full, **options)
        return Symbols(self._recorded(setting, n, node), position, in_full=self._in_full, **options)

    def rules_at_risk(self, position: int, setting: int, n: Value, stock: Stock) -> list[Rule]:
        """Return those rules of a product's stock curves that are broken in some trial."""
        if self._description.is_built_in:
            return []
        is_broken = self._broken_rules(setting, TYPICAL_N if self._description.is_smooth else n)
        if not any(by_product[position] for by_product in is_broken):
            return []
        rules = [*process_rules(stock.cycle), *self._shipment_rules(stock)]
        return [rule for rule, by_product in zip(rules, is_broken, strict=True) if by_product[position]]

    def _shipment_rules(self, stock: Stock) -> list[Rule]:
        lots = [] if self._description.is_smooth else whole_lots(stock)
        return [rule for lot in lots for rule in shipment_rules(lot)]

    def _find_broken_rules(self, setting: int, n: int) -> list[np.ndarray]:
        """Tell for each rule and product whether some trial breaks it."""
        with np.errstate(all="ignore"):
            data = self._data(self._trials, setting, AT_THE_MEAN)
            rules = list(process_rules(self._description.cycle(data, data.reference_length)))
            rules += self._shipment_rules(self._recorded(setting, n, AT_THE_MEAN).stock)
            shape = self._trials[_SHARES].shape
            return [np.asarray(np.broadcast_to(rule.slack < -TOLERANCE, shape).any(axis=0)) for rule in rules]

    def _data(self, trials: dict[str, np.ndarray], setting: int, node: int) -> Data:
        defects = None if node == AT_THE_MEAN else self._defect_rates[node]
        decisions = {decision.name: trials[decision.name] for decision in continuous(self._description.decisions)}
        table = self._problem.products.data(trials[_SHARES], defects).with_backlog(self._backlog)
        data = table.but(**decisions, **self._settings[setting])
        data.reference_length = trials["T"]
        data.buyers = [buyer._replace(shipments=lambda n: n) for buyer in data.buyers]
        return data

    def _with_possible_process(self, setting: int) -> dict[str, np.ndarray]:
        """Return the trials, with a possible one in place of each whose phases are impossible and say nothing."""
        trials = self._trials
        if len(trials[_SHARES]) == 1 or self._description.is_built_in:
            return trials
        data = self._data(trials, setting, AT_THE_MEAN)
        is_impossible = np.zeros(trials[_SHARES].shape, bool)
        with np.errstate(all="ignore"):
            cycle = self._description.cycle(data, data.reference_length)
            for finding in (*process_faults(self._description, cycle), *strain_faults(self._description, cycle)):
                is_impossible |= finding.wrong
        rows = np.where(is_impossible, is_impossible.argmin(axis=0), np.arange(len(is_impossible))[:, None])
        return {name: np.take_along_axis(values, rows, 0) for name, values in trials.items()}

    def _record(self, setting: int, n: int, node: int) -> CaseRecorder:
        """Run the description on the typical product, or else on the table in all the trials."""
        if self._all_are_typical:
            typical = Data(lambda column: _TYPICAL_PRODUCT.get(column, 0.1), ())
            return record_cases(self._description, typical, n, shape=(1, 1))
        trials = self._usable_trials(setting)
        with np.errstate(all="ignore"):
            return record_cases(self._description, self._data(trials, setting, node), n, shape=trials[_SHARES].shape)


def _trials(problem: Problem) -> dict[str, np.ndarray]:
    """Return the shares, T and the continuous decisions in every trial. The first has the table's own choices."""
    products = problem.products
    decisions = problem.description.decisions
    least = problem.least_outsourced
    places = np.linspace(0, 1, _SHARES_TRIED if problem.outsource else 1)
    shares = least + places[:, None] * (problem.most_outsourced - least)

    cycles = np.ones((1, 1))
    if not problem.scales:
        reference = products.choices.reference_cycle
        cycles = _CYCLE_FACTORS[:, None] * (usual_cycle(products) if reference is None else reference)

    by_axis = {_SHARES: shares[:, None, None], "T": cycles[:, None]}
    for name, values in values_at(decisions, grid(decisions, _POINTS_TRIED)[:, None]).items():
        by_axis[name] = np.vstack([products.choices.decisions[name], np.repeat(values, len(products), axis=1)])
    arrays = np.broadcast_arrays(*by_axis.values())
    return {name: values.reshape(-1, len(products)) for name, values in zip(by_axis, arrays, strict=True)}
