"""All that the solvers see of the limits on lots: the shortest and the longest time that a lot may cover, by n."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property

import numpy as np

from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.ruled_out import RuledOut
from optfpr.limits.limit import Bound, LotLimit

Index = np.ndarray | slice
ALL = slice(None)
ROUNDING = 1e-10  # a floor this far above a ceiling, as a share of it, still meets it


def is_open(shortest: Value, longest: Value) -> Value:
    """Tell whether a range holds any time above 0, give or take rounding."""
    return (shortest < math.inf) & (longest > 0) & (shortest <= longest * (1 + ROUNDING))


class ByShipments:
    """A table with a row for each n and a column for each product. Rows are worked out when first asked for."""

    def __init__(self, row: Callable[[int], np.ndarray]) -> None:
        self._row = row
        self._first = 0  # the n of the table's first row
        self._table = np.empty((0, 0))

    def rows(self, least: int, most: int) -> np.ndarray:
        """Return the rows for n from `least` to `most`."""
        if not len(self._table):
            self._first = least
            self._table = self._row(least)[None]
        below = range(least, self._first)
        above = range(self._first + len(self._table), most + 1)
        if below or above:
            self._table = np.array([*map(self._row, below), *self._table, *map(self._row, above)])
            self._first = min(self._first, least)
        return self._table[least - self._first : most - self._first + 1]

    def __call__(self, n: Value, at: Index = ALL) -> np.ndarray:
        """Look up the products `at`. `n` is one number, or is by product along its last axis."""
        n = np.asarray(n, int)
        least = int(n.min())
        table = self.rows(least, int(n.max()))
        return table[n - least, np.arange(table.shape[1])[at]]


class LotRanges:
    """The floors and ceilings that some limits put on the time that each product's lot covers.

    This class serves any limit and any policy, one n at a time. A range may be empty for one n and open for another.
    """

    def __init__(
        self,
        problem: Problem,
        products: Products,
        unit_cycle: Cycle,
        limits: Sequence[LotLimit],
        clearances: Mapping[str, np.ndarray],
        ruled_out: RuledOut | None,
    ) -> None:
        """Take the limits for a `unit_cycle`, which covers one time unit.

        `clearances` are by limit, in the units of its amount. A cycle that is `ruled_out` has the ceiling 0.
        """
        self.limits = limits
        self.has_floors = any(limit.is_floor for limit in limits)
        self.has_ceilings = any(not limit.is_floor for limit in limits) or ruled_out is not None
        self._ruled_out = ruled_out
        self._problem = problem
        self._products = products
        self._unit_cycle = unit_cycle
        self._clearances = clearances
        both_ends = cache(self._both_ends)
        self._floors = ByShipments(lambda n: both_ends(n)[0])
        self._ceilings = ByShipments(lambda n: both_ends(n)[1])

    def only(self, limit: LotLimit) -> "LotRanges":
        """Return the ranges that one limit alone would allow."""
        return lot_ranges(self._problem, self._products, self._unit_cycle, [limit], self._clearances, self._ruled_out)

    def with_more_safety_stock(self, more: np.ndarray) -> "LotRanges":
        """Return the ranges that are left if each product keeps so many more units."""
        clearances = more_safety_stock(self.limits, self._clearances, more)
        return lot_ranges(self._problem, self._products, self._unit_cycle, self.limits, clearances, self._ruled_out)

    def bounds(self, n: int) -> list[tuple[LotLimit, Bound]]:
        """Return every bound behind the ranges for this n, with its limit, and with the clearances taken off."""
        stock = self._problem.description.stock(self._unit_cycle, n) if self.limits else None
        found = []
        for limit in self.limits:
            assert stock is not None
            clearance = self._clearances.get(limit.column, 0.0)
            for bound in limit.cover_bounds(stock, self._products):
                allowed = bound.allowed + clearance if limit.is_floor else bound.allowed - clearance
                found.append((limit, bound._replace(allowed=allowed)))
        return found

    def _both_ends(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        floors = np.zeros(len(self._products))
        ceilings = np.full(len(self._products), np.inf)
        for limit, bound in self.bounds(n):
            if limit.is_floor:
                floors = np.maximum(floors, allowed_time(limit, bound))
            else:
                ceilings = np.minimum(ceilings, allowed_time(limit, bound))
        return floors, np.where(self.is_impossible(n), 0, ceilings)

    def is_impossible(self, n: int) -> np.ndarray:
        """Tell for each product whether its cycle is ruled out with this n. No rung of a ladder has such an n."""
        if self._ruled_out is None:
            return np.zeros(len(self._products), bool)
        return self._ruled_out(n) if self._products.ladder is None else self._ruled_out.by_process

    def floors(self, n: Value, at: Index = ALL) -> np.ndarray:
        """Return the shortest times for the products `at`. `n` is one number, or is by product on its last axis."""
        return self._floors(n, at) if self.has_floors else self._everywhere(0.0, n, at)

    def ceilings(self, n: Value, at: Index = ALL) -> np.ndarray:
        """Return the longest times, for the same arguments as `floors`."""
        return self._ceilings(n, at) if self.has_ceilings else self._everywhere(np.inf, n, at)

    def _everywhere(self, value: Value, n: Value, at: Index) -> np.ndarray:
        shape = np.broadcast_shapes(np.shape(n), self._products.names[at].shape)
        return np.broadcast_to(value, shape)

    def meet(self, n: Value, shortest: Value, longest: Value) -> np.ndarray:
        """Tell whether the ranges for n hold some time from `shortest` to `longest`."""
        ceilings = self.ceilings(n)
        meets = ceilings >= shortest * (1 - ROUNDING)
        if self.has_floors:
            meets = meets & is_open(self.floors(n), np.minimum(ceilings, longest))
        return meets

    def lowest_floors(self, least: int | None = None, most: int | None = None) -> np.ndarray:
        """Return each product's shortest time with any n from `least` to `most`; by default, any allowed n."""
        if not self.has_floors:
            return self.floors(1)
        return self._floors.rows(*self._counts(least, most)).min(axis=0)

    def highest_ceilings(self, least: int | None = None, most: int | None = None) -> np.ndarray:
        """Return each product's longest time with any such n."""
        if not self.has_ceilings:
            return self.ceilings(1)
        return self._ceilings.rows(*self._counts(least, most)).max(axis=0)

    def _counts(self, least: int | None, most: int | None) -> tuple[int, int]:
        return self._problem.shipment_range if least is None or most is None else (least, most)

    def common_floors(self, least: int, most: int) -> np.ndarray:
        """Return, for each n, the shortest common cycle if all the products have that n."""
        if not self.has_floors:
            return np.zeros(most - least + 1)
        return self._floors.rows(least, most).max(axis=1)

    def common_ceilings(self, least: int, most: int) -> np.ndarray:
        """Return, for each n, the longest common cycle if all the products have that n."""
        if not self.has_ceilings:
            return np.full(most - least + 1, np.inf)
        return self._ceilings.rows(least, most).min(axis=1)

    @cached_property
    def common_windows(self) -> list[tuple[float, float]]:
        """The stretches of T, in order, in which a common cycle keeps the limits with some allowed n."""
        least, most = self._problem.shipment_range
        if self._problem.shipments != "each":
            return _shared_stretches(
                self.common_floors(least, most)[:, None], self.common_ceilings(least, most)[:, None]
            )
        if self.has_floors and not isinstance(self, RegularRanges):
            return _shared_stretches(self._floors.rows(least, most), self._ceilings.rows(least, most))
        window = float(self.lowest_floors().max()), float(self.highest_ceilings().min())
        return [window] if is_open(*window) else []


class RegularRanges(LotRanges):
    """Ranges that n = 1 tells all about: a fixed floor, and the lesser of a fixed ceiling and one that grows with n.

    The built-in limits give these under the built-in policies, which is what makes very large tables quick.
    """

    @cached_property
    def _parts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        floor = np.zeros(len(self._products))
        fixed = per_shipment = np.full(len(self._products), np.inf)
        for limit, bound in self._bounds_of_one:
            time = allowed_time(limit, bound)
            if limit.is_floor:
                floor = np.maximum(floor, time)
            elif bound.per_shipment:
                per_shipment = np.minimum(per_shipment, time)
            else:
                fixed = np.minimum(fixed, time)
        return floor, np.where(self.is_impossible(1), 0, fixed), per_shipment

    @cached_property
    def _bounds_of_one(self) -> list[tuple[LotLimit, Bound]]:
        return super().bounds(1)

    @property
    def ceiling_per_shipment(self) -> np.ndarray:
        """By product: n shipments carry a lot that covers n times this."""
        return self._parts[2]

    def bounds(self, n: int) -> list[tuple[LotLimit, Bound]]:
        return [
            (limit, bound._replace(amount=bound.amount / n) if bound.per_shipment else bound)
            for limit, bound in self._bounds_of_one
        ]

    def floors(self, n: Value, at: Index = ALL) -> np.ndarray:
        return self._everywhere(self._parts[0][at], n, at)

    def ceilings(self, n: Value, at: Index = ALL) -> np.ndarray:
        if not self.has_ceilings:
            return self._everywhere(np.inf, n, at)
        _, fixed, per_shipment = self._parts
        return np.minimum(n * per_shipment[at], fixed[at])

    def lowest_floors(self, least: int | None = None, most: int | None = None) -> np.ndarray:
        return self._parts[0]

    def highest_ceilings(self, least: int | None = None, most: int | None = None) -> np.ndarray:
        return self.ceilings(self._counts(least, most)[1])

    def common_floors(self, least: int, most: int) -> np.ndarray:
        return np.full(most - least + 1, self._parts[0].max())

    def common_ceilings(self, least: int, most: int) -> np.ndarray:
        _, fixed, per_shipment = self._parts
        return np.minimum(np.arange(least, most + 1) * per_shipment.min(), fixed.min())


def lot_ranges(
    problem: Problem,
    products: Products,
    unit_cycle: Cycle,
    limits: Sequence[LotLimit],
    clearances: Mapping[str, np.ndarray],
    ruled_out: RuledOut | None,
) -> LotRanges:
    """Return the ranges of these limits, in the quicker form if the policy and the limits allow that."""
    is_regular = problem.description.is_smooth and all(limit.one_n_tells_all for limit in limits)
    kind = RegularRanges if is_regular and products.ladder is None else LotRanges
    return kind(problem, products, unit_cycle, limits, clearances, ruled_out)


def more_safety_stock(
    limits: Sequence[LotLimit], clearances: Mapping[str, np.ndarray], more: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the clearances, widened so that each product has room for so many more units of safety stock."""
    widened = dict(clearances)
    for limit in limits:
        if limit.counts_safety_stock:
            widened[limit.column] = clearances.get(limit.column, 0.0) + more
    return widened


def allowed_time(limit: LotLimit, bound: Bound) -> np.ndarray:
    """Return the time that a lot covers when its amount has grown to what the bound allows."""
    with np.errstate(divide="ignore", invalid="ignore"):
        time = np.divide(np.maximum(bound.allowed, 0), np.maximum(bound.amount, 0))
    # Where both are 0, a floor asks for nothing. A ceiling then allows any time, unless it is broken from the start.
    if limit.is_floor:
        return np.where(np.isnan(time), 0, time)
    return np.where(np.isnan(time), np.where(bound.allowed < 0, 0, np.inf), time)


def _shared_stretches(floors: np.ndarray, ceilings: np.ndarray) -> list[tuple[float, float]]:
    """Return the stretches of time that lie, for every column, within the range of one of its rows.

    Each column's ranges leave gaps. The answer is what no gap covers.
    """
    usable = is_open(floors, ceilings)
    starts = np.where(usable, floors, np.inf)
    order = np.argsort(starts, axis=0)
    starts = np.take_along_axis(starts, order, 0)
    ends = np.take_along_axis(np.where(usable, ceilings, -np.inf), order, 0)
    edge = np.full((1, floors.shape[1]), np.inf)
    gap_starts = np.vstack([-edge, np.maximum.accumulate(ends, axis=0)])
    gap_ends = np.vstack([starts, edge])
    is_gap = gap_ends > gap_starts * (1 + ROUNDING)

    order = np.argsort(gap_starts[is_gap])
    starts = np.maximum.accumulate(gap_ends[is_gap][order])
    ends = np.append(gap_starts[is_gap][order][1:], np.inf)
    shared = is_open(starts, ends)
    return list(zip(starts[shared].tolist(), ends[shared].tolist(), strict=True))
