"""What a process or a policy is told about a product."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from optfpr.cycle.algebra import NUMBERS, Algebra
from optfpr.cycle.parts import Value

SAFETY_STOCK = "safety stock"  # the key of the table's safety stock; with its space, no user's column can be called so


class Buyer(NamedTuple):
    """One buyer of each product: its first, say. Where a product has no such buyer, the share is 0."""

    share: Value  # of the product's demand
    is_present: Value  # 1, or else 0
    columns: Mapping[str, Value]  # its own values of the columns on shipments
    shipments: Callable[[Value], Value]  # gives its n, from the product's


class Data(Mapping[str, Value]):
    """The table's columns by name, each fetched when it is first asked for. `demand` is net of what is bought in.

    Args:
        fetch: returns the value of a column, be that an array, a Pyomo expression or a SymPy symbol.
        columns: the names to list. `fetch` may know more, such as `bought_in` and `short_share`.
        algebra: does the steps that are not plain arithmetic, for that kind of value.
        known: values that take the place of what `fetch` would return.

    Attributes:
        planned_backlog: the largest backlog as a share of the cycle's demand, if it was set before the defect rate was
            known. If it is None, the lot gets the backlog that is best for it.
        buyers: those who share each lot, if the problem lists them.
        reference_length: the T at which a cycle that does not scale is measured; see `Description.unit_cycle`.
    """

    planned_backlog: Value = None
    buyers: Sequence[Buyer] = ()
    reference_length: Value = 1

    def __init__(
        self, fetch: Callable[[str], Value], columns: Collection[str], algebra: Algebra = NUMBERS, /, **known: Value
    ) -> None:
        self._fetch = fetch
        self._columns = columns
        self._known = known
        self.algebra = algebra

    def __getitem__(self, column: str) -> Value:
        if column not in self._known:
            self._known[column] = self._fetch(column)
        return self._known[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def named(self, name: str, value: Value) -> Value:
        """Give a quantity a name, and return what stands for it from here on.

        In the Pyomo model that is the component `name[p]`, so whatever is made of it follows a change to it.
        """
        return self.algebra.named(name, value)

    def but(self, algebra: Algebra | None = None, /, **changes: Value) -> "Data":
        """Return the same data, but with another algebra or with other values for some columns."""
        changed = Data(self.__getitem__, self._columns, algebra or self.algebra, **changes)
        changed.planned_backlog = self.planned_backlog
        changed.buyers = self.buyers
        changed.reference_length = self.reference_length
        return changed

    def with_backlog(self, share: Value) -> "Data":
        """Return the same data with this `planned_backlog`."""
        if share is None:
            return self
        planned = self.but()
        planned.planned_backlog = share
        return planned
