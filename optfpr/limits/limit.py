"""What a limit has to say about itself. Solvers, models, checks and messages know limits only through this."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from optfpr.cycle.description import Stock
from optfpr.cycle.parts import Value
from optfpr.domain.errors import Remedy
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.run_record import RunRecord
from optfpr.domain.wording import figure, listing, printable

TOLERANCE = 1e-6  # a plan this close to a limit, as a share of it, keeps the limit and is up against it
SIMULATED_TOLERANCE = 5e-3  # how near a search by simulation comes to a limit that binds


class Bound(NamedTuple):
    """An amount, and the most that a limit allows of it; for a floor, the least."""

    amount: Value
    allowed: Value
    per_shipment: bool = False  # whether a built-in policy spreads the amount over its n equal shipments


class Measured(NamedTuple):
    """What a list of runs shows of a limited amount. Each array has an entry for each run, shipment or peak."""

    product: np.ndarray
    amount: np.ndarray
    allowed: np.ndarray


class ModelLot(Protocol):
    """One product's lot in the Pyomo model."""

    problem: Problem
    position: int  # in the table

    def __getitem__(self, name: str) -> Value:
        """Return the product's entry of a component, such as `lot_size`, or of a column of the table."""

    def of(self, measure: Callable[[Stock], Value]) -> Value:
        """Return any measure of the lot's stock curves as an expression, for whichever n the model chooses."""

    @property
    def safety_stock(self) -> Value:
        """The table's safety stock, or 0."""


class Ranges(Protocol):
    """The shortest and the longest time that each product's lot may cover, by n. ranges.py works them out."""

    def highest_ceilings(self) -> np.ndarray: ...

    def lowest_floors(self) -> np.ndarray: ...

    def common_ceilings(self, least: int, most: int) -> np.ndarray: ...

    def ceilings(self, n: Value) -> np.ndarray: ...


class Conflict(NamedTuple):
    """A problem whose floors on a common cycle lie above its ceilings, or leave the machine no room to catch up."""

    problem: Problem
    shortest: float  # the highest of all the floors
    longest: float  # the lowest of all the ceilings
    lots_shortest: float  # the same two, from the limits on lots alone
    lots_longest: float
    roomy: float  # the shortest cycle in which the machine has room to catch up
    sensible: float  # the longest cycle that is worth suggesting


class Scaling(NamedTuple):
    """A remedy whose size is still to be found: the least whole percentage of a column that gives a plan."""

    column: str
    sign: int  # +1 to raise the column, and -1 to cut it
    most: int  # percent


class CycleLimit(ABC):
    """A limit on the cycle time T itself."""

    def cycle_range(self, problem: Problem) -> tuple[float, float]:
        """Return the shortest and the longest T that the limit allows. They bound T in the Pyomo models too."""
        return 0.0, math.inf

    @abstractmethod
    def broken(self, problem: Problem, cycle_time: float) -> list[str]:
        """Name what a plan with this T breaks."""

    @abstractmethod
    def binding(self, problem: Problem, cycle_time: float) -> list[str]:
        """Name what a plan with this T is up against."""

    def explain_floor(self, problem: Problem) -> str:
        """Say why T cannot be shorter, as the first half of "..., but ..."."""
        return f"a limit on the cycle asks for {self.cycle_range(problem)[0]:g}"

    def explain_ceiling(self, problem: Problem) -> str:
        """Say why T cannot be longer, as the second half."""
        return f"a limit on the cycle allows only {self.cycle_range(problem)[1]:g}"

    @abstractmethod
    def remedies(self, conflict: Conflict) -> Iterator[Remedy]:
        """Suggest changes. Each is tried before a user sees it."""


class LotLimit(ABC):
    """A floor or a ceiling on some amount that grows in proportion to the time that a product's lot covers.

    A limit states that amount three times: for the solvers, for the Pyomo model, and from a plan's list of runs. The
    last is the check on the first two. The messages follow from these, unless a limit has better words of its own.
    """

    column: str  # of the table; it names the limit too
    is_floor = False
    # The rest of these only make work quicker or messages better, and the defaults are safe for any limit.
    one_n_tells_all = False  # under the built-in policies, n changes nothing but the bounds that are `per_shipment`
    eased_by_buying_in = False  # buying in more never narrows the range
    counts_safety_stock = False  # the amount grows unit for unit with the safety stock
    in_every_model = False  # `build_model` states it even without the column, for extensions to use

    @abstractmethod
    def cover_bounds(self, stock: Stock, products: Products) -> list[Bound]:
        """Return the amounts for lots that cover one time unit with some n. Each allows the time allowed/amount."""

    @abstractmethod
    def constraints(self, lot: ModelLot) -> Mapping[Any, Bound]:
        """Return the product's constraints in the Pyomo model, by the name of their component.

        Where a product has several in one component, each key is a tuple of the name and the further indices.
        """

    @abstractmethod
    def measured(self, record: RunRecord) -> Measured:
        """Read the amount off a list of runs, dated or not."""

    @property
    def constraint_name(self) -> str:
        """The name of its component in the model of varying lots."""
        return f"{self.column}_limit"

    def holds_for(self, problem: Problem, products: Products) -> np.ndarray:
        """Tell for each product whether it has this limit."""
        if not products.has_column(self.column):
            return np.zeros(len(products), bool)
        values = products[self.column]
        return values > 0 if self.is_floor else np.isfinite(values)

    def clearance_for_packs(self, products: Products, good_share: np.ndarray) -> np.ndarray | None:
        """Return how far planned lots must keep from the limit for rounded ones to keep it, if a formula tells.

        Otherwise the clearance is found by dating a plan and measuring it.
        """
        return None

    def excess(self, record: RunRecord) -> np.ndarray:
        """Return, by product, how far the runs go beyond the limit at worst. It is negative where they keep clear."""
        product, amount, allowed = self.measured(record)
        excess = np.full(len(record.products), -np.inf)
        np.maximum.at(excess, product, allowed - amount if self.is_floor else amount - allowed)
        return excess

    def _tolerance(self, record: RunRecord, share: float) -> np.ndarray:
        """Return this share of what the limit allows each product, or the least that it allows any of its buyers."""
        product, _, allowed = self.measured(record)
        least = np.full(len(record.products), np.inf)
        np.minimum.at(least, product, allowed)
        return np.where(np.isfinite(least), share * least, 0)

    def breakers(self, record: RunRecord) -> np.ndarray:
        """Tell for each product whether its runs break the limit."""
        excess = self.excess(record)
        if not record.is_dated:  # a lot may be a fraction of a unit short where rounding is sure to make that up
            excess += np.minimum(record.products.clearances.get(self.column, 0.0), 0)
        return excess > self._tolerance(record, 1e-9 if record.is_dated else TOLERANCE)

    def binding(self, record: RunRecord) -> list[str]:
        """Name the limit with the products that are up against it, if any are."""
        simulated = self.counts_safety_stock and record.problem.has_targets
        tolerance = self._tolerance(record, SIMULATED_TOLERANCE if simulated else TOLERANCE)
        reached = self.excess(record) + record.products.clearances.get(self.column, 0.0) >= -tolerance
        reached &= self.holds_for(record.problem, record.products)
        return [for_products(self.column, reached, record.products)] if reached.any() else []

    def caveat(self, problem: Problem) -> str | None:
        """Say why a better plan may exist where this limit binds, if the solvers cannot use all its freedom."""
        return None

    def explain(self, conflict: Conflict, ranges: Ranges, product: int) -> str:
        """Say what the limit asks of one product, as one half of "..., but ...". The `ranges` are its own."""
        products = conflict.problem.products
        subject = f"{printable(products.names[product], 40)}'s {self.stated(products, product)}"
        if self.is_floor:
            return f"{subject} needs a cycle of at least {duration(ranges.lowest_floors()[product], products)}"
        return f"{subject} allows only {duration(ranges.highest_ceilings()[product], products)}"

    def shown(self, products: Products, product: int) -> str:
        """Write the value that the table gives one product."""
        return f"{products[self.column][product]:,.8g}"

    def stated(self, products: Products, product: int) -> str:
        """Name the limit with the value that the table gives one product."""
        text = f"{self.column} of {self.shown(products, product)}"
        safety_stock = products.built_in("safety_stock")[product]
        if self.counts_safety_stock and safety_stock:
            return f"{text}, with its safety_stock of {safety_stock:,.8g},"
        return text

    def remedies(self, conflict: Conflict, ranges: Ranges) -> Iterator[Remedy | Scaling]:
        """Suggest changes, if the limit has a part in the conflict. Each is tried before a user sees it."""
        if self.is_floor and ranges.lowest_floors().max() > conflict.longest:
            yield Scaling(self.column, -1, 99)
        if not self.is_floor and ranges.highest_ceilings().min() < max(conflict.shortest, conflict.roomy):
            yield Scaling(self.column, +1, 100_000)


def for_products(name: str, chosen: np.ndarray, products: Products) -> str:
    """Put a limit's name before the first few of the chosen products."""
    return f"{name} for {'every product' if chosen.all() else listing(products.names[chosen].tolist(), 3)}"


def duration(time: float, products: Products) -> str:
    """Write a time of the plan, with its unit if that is known."""
    return f"{figure(time)} {products.time_unit}s" if products.time_unit else figure(time)


def stock_caveat(problem: Problem, column: str) -> str | None:
    """Return the caveat of a limit on stock, where some choice that is made for its cost alone could make room."""
    if problem.has_own_n_by_buyer and not problem.description.is_smooth:
        return f"The buyers' n were chosen for their cost and trucks. Others might leave more room within {column}."
    if not problem.products.has_backorders:
        return None
    return f"Each backlog is the one that costs least for its lot. A larger one might leave more room within {column}."
