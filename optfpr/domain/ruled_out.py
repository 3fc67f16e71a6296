"""For which products, and with which n, a user's cycle is impossible."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optfpr.cycle.description import Description
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value
from optfpr.cycle.rules import whole_lots
from optfpr.domain.cycle_rules import RuleFinding, policy_faults, process_faults, strain_faults
from optfpr.domain.products import Products
from optfpr.domain.users_function import UsersFunction


class Reason(NamedTuple):
    """Why a cycle is impossible."""

    text: str
    place: str  # the user's file, with the line that is to blame

    def __str__(self) -> str:
        return f"{self.text} ({self.place})"


class RuledOut:
    """Checks a table's cycles, with its choices as they stand.

    Args:
        whole_range: whether a cycle must be possible at both ends of the range of defect rates, and not at the mean.
        may_be_late: whether a shipment may leave after the cycle has ended.
    """

    def __init__(
        self, description: Description, products: Products, outsourced: Value, whole_range: bool, may_be_late: bool
    ) -> None:
        self._description = description
        self._products = products
        self._outsourced = outsourced
        self._columns = ["defect_max", "defect_min"] if whole_range and products.varies else ["defect_rate"]
        self._may_be_late = may_be_late
        self._by_count: dict[int, np.ndarray] = {}

    @cached_property
    def _cycles(self) -> list[Cycle]:
        """A unit cycle for each of the defect rates that matter."""
        products = self._products
        by_rate = [products.data(self._outsourced, products[column]) for column in self._columns]
        return [self._description.unit_cycle(data) for data in by_rate]

    @cached_property
    def by_process(self) -> np.ndarray:
        """Whether each product's phases are impossible, whatever its shipments."""
        with np.errstate(all="ignore"):
            return self._any(finding for cycle in self._cycles for finding in self._of_process(cycle))

    def by_buyer(self, n: int) -> np.ndarray:
        """Tell by place and product whether n shipments to a buyer are impossible."""
        if n in self._by_count:
            return self._by_count[n]
        is_present = np.ones((1, 1), bool) if self._products.buyers is None else self._products.buyers.is_present
        wrong = self.by_process | np.zeros_like(is_present)
        if not self._description.is_smooth:
            with np.errstate(all="ignore"):
                for cycle in self._cycles:
                    lots = whole_lots(self._description.stock(cycle, n))
                    wrong = wrong | np.array([self._any(policy_faults(lot, self._may_be_late)) for lot in lots])
        self._by_count[n] = wrong & is_present
        return self._by_count[n]

    def __call__(self, n: int) -> np.ndarray:
        """Tell for each product whether its cycle is impossible with n shipments."""
        return np.asarray(self.by_buyer(n).any(axis=0))

    def _of_process(self, cycle: Cycle) -> Iterator[RuleFinding]:
        yield from process_faults(self._description, cycle)
        yield from strain_faults(self._description, cycle)

    def _any(self, findings: Iterable[RuleFinding]) -> np.ndarray:
        wrong = np.zeros(len(self._products), bool)
        for finding in findings:
            wrong |= finding.wrong
        return wrong

    def reason(self, product: int, n: int) -> Reason:
        """Say which rule a product breaks first with n shipments. It must be one that is ruled out."""
        description = self._description
        outsourced = self._outsourced[product] if np.ndim(self._outsourced) else self._outsourced
        alone = self._products.take(np.array([product]))
        with np.errstate(all="ignore"):
            for column in self._columns:
                when = "" if column == "defect_rate" else f"at {column}, "
                data = alone.data(outsourced, alone[column])
                cycle = description.cycle(data, data.reference_length)
                data = description.with_plain_decisions(data)
                if finding := _first(self._of_process(cycle)):
                    return Reason(when + finding.text, _place(description.process, finding, data, cycle.lot_size))
                for lot in [] if description.is_smooth else whole_lots(description.stock(cycle, n)):
                    if finding := _first(policy_faults(lot, self._may_be_late)):
                        place = _place(description.policy, finding, data, cycle, n)
                        return Reason(f"{when}with n = {n}, {finding.text}", place)
        return Reason("it only just breaks a rule", _place(description.policy, RuleFinding(True, "")))


def _first(findings: Iterable[RuleFinding]) -> RuleFinding | None:
    return next((finding for finding in findings if np.any(finding.wrong)), None)


def _place(function: object, finding: RuleFinding, *arguments: Value) -> str:
    """Name the file and the line of the part that breaks a rule, when the function is given these arguments."""
    if not isinstance(function, UsersFunction):
        return "the built-in process"
    return function.place_of(finding.part, *arguments) if arguments else function.file
