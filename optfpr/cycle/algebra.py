"""The few steps of a derivation that are not plain arithmetic: maxima, ramps and order.

On numbers they are just computed. On symbols they depend on which case holds, so the same derivation is first run on
numbers by a `Witness`, and `Symbols` then takes the cases that it saw. Each step has a key, by which the two meet.
"""

from collections.abc import Callable, Collection, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from optfpr.cycle.parts import Value, is_exactly

TIE = 1e-11  # quantities this close, as a share of their scale, count as equal
MOST_COMPARED = 12  # a maximum of more symbols than this is left to the witness
Key = tuple[Any, ...]  # the first entry says what the step is for
_NONE, _ALL, _PART, _VARIES = range(4)


class Algebra:
    """For floats and arrays."""

    follows_stock = False  # whether areas go through the named stock levels

    def named(self, name: str, value: Value) -> Value:
        return value

    def unnamed(self) -> "Algebra":
        return self

    def largest(self, key: Key, values: Sequence[Value], scale: Value) -> Value:
        return reduce(np.maximum, values)

    def ramp(self, key: Key, part: Value, whole: Value, scale: Value, on_tie: bool) -> Value:
        """part/whole, kept from 0 to 1. Where `whole` is not above 0 it is a step, which is `on_tie` at 0."""
        sloped = whole > TIE * scale
        if np.all(sloped):
            return np.clip(part / whole, 0, 1)
        step = 1.0 * (part > TIE * scale * (-1 if on_tie else 1))
        return (
            step if is_exactly(whole, 0) else np.where(sloped, np.clip(part / np.where(sloped, whole, 1), 0, 1), step)
        )

    def never_negative(self, key: Key, values: Sequence[Value], scale: Value) -> bool:
        """For all the products together."""
        return all(np.all(value >= -TIE * scale) for value in values)

    def in_order(self, key: Key, times: Sequence[Value], units: Sequence[Value]) -> tuple[Sequence[Value], ...]:
        both = np.split(np.array(np.broadcast_arrays(*times, *units)), 2)
        order = np.argsort(both[0], axis=0, kind="stable")
        return tuple(list(np.take_along_axis(values, order, 0)) for values in both)


NUMBERS = Algebra()


class Witness(Algebra):
    """Notes the case that each product is in. Its arrays have a row for each trial and a column for each product."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape, self.cases = shape, dict[Key, Any]()

    def _stacked(self, values: Sequence[Value]) -> np.ndarray:
        return np.array([np.broadcast_to(value, self.shape) for value in values])

    def largest(self, key: Key, values: Sequence[Value], scale: Value) -> Value:
        stacked = self._stacked(values)
        top = stacked >= stacked.max(axis=0) - TIE * scale
        always, number = top.all(axis=1), np.arange(len(values))[:, None]
        firsts = (top.argmax(axis=0) == number[..., None]).any(axis=1)
        self.cases[key] = np.where(always.any(axis=0), always.argmax(axis=0) == number, firsts)
        return stacked.max(axis=0)

    def ramp(self, key: Key, part: Value, whole: Value, scale: Value, on_tie: bool) -> Value:
        value = super().ramp(key, part, whole, scale, on_tie)
        share, parts, wholes = self._stacked([value, part / scale, whole / scale])
        sloped, inside = (wholes > TIE).all(axis=0), ((parts > -TIE) & (parts < wholes + TIE)).all(axis=0)
        ends = [(share < 1e-9).all(axis=0), (share > 1 - 1e-9).all(axis=0), ~sloped, inside]
        self.cases[key] = np.select(ends, [_NONE, _ALL, share[0] > 0.5, _PART], _VARIES), sloped
        return value

    def never_negative(self, key: Key, values: Sequence[Value], scale: Value) -> bool:
        self.cases[key] = super().never_negative(key, values, scale)
        return bool(self.cases[key])

    def in_order(self, key: Key, times: Sequence[Value], units: Sequence[Value]) -> tuple[Sequence[Value], ...]:
        self.cases[key] = np.argsort(self._stacked(times)[:, 0], axis=0, kind="stable")
        return super().in_order(key, times, units)


class Symbols(Algebra):
    """For one product's expressions. `assumed` gathers the (key, larger, smaller) that its cases rest on.

    Steps whose purpose is in `in_full` are written out with `abs`, so that they hold in every case.
    """

    def __init__(
        self,
        witness: Witness,
        product: int,
        name: Callable[[str, Value], Value] | None = None,
        in_full: Collection[str] = (),
        follows_stock: bool = False,
    ) -> None:
        self._witness, self._product, self._name, self._in_full = witness, product, name, in_full
        self.follows_stock, self.assumed = follows_stock, list[tuple[Key, Value, Value]]()

    def named(self, name: str, value: Value) -> Value:
        return value if self._name is None else self._name(name, value)

    def unnamed(self) -> "Symbols":
        return Symbols(self._witness, self._product, in_full=self._in_full)

    def largest(self, key: Key, values: Sequence[Value], scale: Value) -> Value:
        if key[0] in self._in_full and len(values) <= MOST_COMPARED:
            return _maximum(values)
        winners = self._witness.cases[key][:, self._product].tolist()
        result = _maximum([value for value, wins in zip(values, winners, strict=True) if wins])
        self.assumed += [(key, result, value) for value, wins in zip(values, winners, strict=True) if not wins]
        return result

    def ramp(self, key: Key, part: Value, whole: Value, scale: Value, on_tie: bool) -> Value:
        case, sloped = (values[self._product] for values in self._witness.cases[key])
        if case == _VARIES or (sloped and key[0] in self._in_full):
            return (abs(part / whole) - abs(part / whole - 1) + 1) / 2
        self.assumed += {_NONE: [(key, 0, part)], _ALL: [(key, part, whole)]}.get(
            case, [(key, part, 0), (key, whole, part)]
        )
        return part / whole if case == _PART else int(case)

    def never_negative(self, key: Key, values: Sequence[Value], scale: Value) -> bool:
        if holds := bool(self._witness.cases[key]):
            self.assumed += [(key, value, 0) for value in values]
        return holds

    def in_order(self, key: Key, times: Sequence[Value], units: Sequence[Value]) -> tuple[Sequence[Value], ...]:
        order = self._witness.cases[key][:, self._product].tolist()
        self.assumed += [(key, times[later], times[earlier]) for earlier, later in pairwise(order)]
        return [times[i] for i in order], [units[i] for i in order]


def _maximum(values: Sequence[Value]) -> Value:
    """As a balanced tree, since each level writes its arguments twice."""
    if len(values) == 1:
        return values[0]
    first, second = _maximum(values[: len(values) // 2]), _maximum(values[len(values) // 2 :])
    return (first + second + abs(first - second)) / 2
