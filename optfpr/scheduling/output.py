"""When a lot's good units are made, and when they are shipped. It is all read from the description of the cycle."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from optfpr.cycle.description import defective_holding, unit_costs
from optfpr.domain.situation import Line
from optfpr.simulation.lots import departures

RATE_STEP = 0.01  # lots that are used at rates this close are shipped alike


class Stretch(NamedTuple):
    """Units that come at a steady rate, or all at once: from the `first` to the `last`, between two times."""

    first: float
    last: float
    begins: float
    ends: float


class Output:
    """How one machine makes one product. Times are in working seconds for each unit that is started.

    Attributes:
        times, shares: when each phase ends, and the share of the lot's good units that is there by then.
        usable: the stretches in which those shares come, leaving out any units that a later phase loses.
        present: the same with those units, which still take up room.
    """

    def __init__(self, line: Line, name: str) -> None:
        self._description = line.problem.description
        self._data = line.data(name)
        self._seconds_per_unit = line.seconds_per_unit
        cycle = self._description.unit_cycle(self._data)
        lot_size = _number(cycle.lot_size)
        good_units = _number(cycle.good_units)
        self.good_share = good_units / lot_size
        self.machine_time = _number(cycle.machine_time) * line.seconds_per_unit / lot_size
        self.times = np.array([_number(time) for time in cycle.starts]) * line.seconds_per_unit / lot_size
        self.shares = np.array([_number(made) for made in cycle.made]) / good_units
        self.usable = _stretches(self.times, np.minimum.accumulate(self.shares[::-1])[::-1])
        self.present = _stretches(self.times, np.maximum.accumulate(self.shares))

        self.unit_cost = sum(_number(cost) for cost in unit_costs(cycle).values()) / good_units
        areas, rework_holding = defective_holding(cycle)
        holding = _number(self._data["holding_cost"]) * sum(map(_number, areas)) + _number(rework_holding)
        self._defective_holding = holding / lot_size**2
        self._shipments: dict[tuple[int, int], list[tuple[float, float]]] = {}

    def duration(self, units: float) -> int:
        """Return the whole seconds for which a lot that starts so many units holds the machine, after its setup."""
        return math.ceil(self.machine_time * units - 1e-6)

    def defective_holding(self, units: float) -> float:
        """Return the cost of holding the defective units of a lot that starts so many."""
        return self._defective_holding * units**2

    def made_by(self, time: float | np.ndarray, units: float) -> np.ndarray:
        """Return the share of a lot's good units that is there at a time after its run starts."""
        return np.asarray(np.interp(time, self.times * units, self.shares))

    def shipments(self, n: int, rate: float, usual_rate: float) -> list[tuple[float, float]]:
        """Return the time of each shipment and the share shipped by then, if the lot is used at this rate.

        Rates are in good units per working second. A lot that is used faster than the policy allows, as one for a
        backlog is, leaves as fast as it does allow.
        """
        fastest = 0.999 * self.good_share * max(self.shares[1], 0.5) / self.times[-1]
        steps = round(math.log(rate / usual_rate) / RATE_STEP)
        steps = min(steps, max(math.floor(math.log(fastest / usual_rate) / RATE_STEP), 0))
        if (n, steps) not in self._shipments:
            self._shipments[n, steps] = self._by_policy(n, usual_rate * math.exp(steps * RATE_STEP))
        return self._shipments[n, steps]

    def own_shipment_cost(self, n: int) -> float:
        """Return the mean of what the policy itself charges for each of a lot's shipments, beside `shipment_cost`."""
        listed = self._description.stock(self._description.unit_cycle(self._data), n).listed
        count = sum(_number(series.count) for series in listed)
        return sum(_number(series.count) * _number(series.cost) for series in listed) / max(count, 1)

    def _by_policy(self, n: int, rate: float) -> list[tuple[float, float]]:
        data = self._data.but(demand=np.array([rate * self._seconds_per_unit]))
        cycle = self._description.cycle(data, np.ones(1))
        times, units, is_real = departures(cycle, self._description.stock(cycle, n).listed)
        order = np.argsort(times[is_real], kind="stable")
        seconds = times[is_real][order] * self._seconds_per_unit / _number(cycle.lot_size)
        shares = units[is_real][order].cumsum() / _number(cycle.good_units)
        return list(zip(seconds.tolist(), shares.tolist(), strict=True))


def _number(value: float | np.ndarray) -> float:
    """Return a value of the description, which may be an array of one product, as a plain number."""
    return float(np.ravel(value)[0])


def _stretches(times: np.ndarray, shares: np.ndarray) -> list[Stretch]:
    """Return the stretches between the corners of a curve of output, but for those that add nothing."""
    corners = pairwise(zip(shares.tolist(), times.tolist(), strict=True))
    return [Stretch(first, last, begins, ends) for (first, begins), (last, ends) in corners if last > first + 1e-12]
