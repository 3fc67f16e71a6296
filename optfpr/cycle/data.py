"""What a process or a policy is told about a product."""

from collections.abc import Callable, Collection, Iterator, Mapping

from optfpr.cycle.algebra import NUMBERS, Algebra
from optfpr.cycle.parts import Value

SAFETY_STOCK = "safety stock"  # the key of the table's safety stock; with its space, no user's column can be called so


class Data(Mapping[str, Value]):
    """The table's columns by name, fetched when first asked for. `demand` is net of what is bought in."""

    def __init__(
        self, fetch: Callable[[str], Value], columns: Collection[str], algebra: Algebra = NUMBERS, **known: Value
    ) -> None:
        self._fetch, self._columns, self._known, self.algebra = fetch, columns, known, algebra

    def __getitem__(self, column: str) -> Value:
        if column not in self._known:
            self._known[column] = self._fetch(column)
        return self._known[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def named(self, name: str, value: Value) -> Value:
        """`value`. In the Pyomo model it becomes the component `name[p]`, which whatever is made of it then follows."""
        return self.algebra.named(name, value)

    def but(self, algebra: Algebra | None = None, **changes: Value) -> "Data":
        return Data(self.__getitem__, self._columns, algebra or self.algebra, **changes)
