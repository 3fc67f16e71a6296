"""The few steps of a derivation that are not plain arithmetic: maxima, ramps and order.

On numbers they are just computed. On symbols they depend on which case holds, such as which argument of a maximum is
the largest. So the same derivation is first run on numbers by a `CaseRecorder`, and `Symbols` then takes the cases that
were recorded. Each step has a key, by which the second run finds its record from the first.

Each step also takes a `scale`, which is the typical size of its quantities and so says how close a tie is.
"""

from collections.abc import Callable, Collection, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from optfpr.cycle.parts import Value, is_exactly

TIE = 1e-11  # quantities this close, as a share of their scale, count as equal
_STEP_WIDTH = 1e-8  # as a share of the scale. It keeps a ramp from dividing by 0 in the trials where it is a step
_MOST_SECANT_STEPS = 40
MOST_COMPARED = 12  # a maximum of more symbols than this takes only the recorded cases
Key = tuple[Any, ...]  # the first entry says what the step is for

# The cases of a ramp. In all of a product's trials it is at 0, at 1 or on its slope; or else it varies between them.
_AT_ZERO, _AT_ONE, _ON_SLOPE, _VARIES = range(4)


class Algebra:
    """Computes the steps on floats and arrays. Its subclasses record their cases, or write them in symbols."""

    follows_stock = False  # whether areas go through the named stock levels

    def named(self, name: str, value: Value) -> Value:
        """Return what stands for a named quantity from here on. A number stands for itself."""
        return value

    def unnamed(self) -> "Algebra":
        """Return an algebra that takes the same cases, but ignores the names of quantities."""
        return self

    def largest(self, key: Key, values: Sequence[Value], scale: Value) -> Value:
        """Return the maximum of the values, product by product."""
        return reduce(np.maximum, values)

    def ramp(self, key: Key, part: Value, whole: Value, scale: Value, on_tie: bool) -> Value:
        """Return min(1, max(0, part/whole)).

        Where `whole` is not above 0, the ramp is a step from 0 to 1 at part = 0. At that very point it is `on_tie`.
        """
        tolerance = TIE * scale
        is_sloped = whole > tolerance
        if np.all(is_sloped):
            return np.clip(part / whole, 0, 1)
        threshold = -tolerance if on_tie else tolerance
        step = 1.0 * (part > threshold)
        if is_exactly(whole, 0):
            return step
        divisor = np.where(is_sloped, whole, 1)
        return np.where(is_sloped, np.clip(part / divisor, 0, 1), step)

    def never_negative(self, key: Key, values: Sequence[Value], scale: Value) -> bool:
        """Return whether every value is at least 0. There is one answer for all the products together."""
        return all(np.all(value >= -TIE * scale) for value in values)

    def in_order(self, key: Key, times: Sequence[Value], units: Sequence[Value]) -> tuple[Sequence[Value], ...]:
        """Sort shipments by time, separately for each product, and return their times and their units."""
        stacked = np.array(np.broadcast_arrays(*times, *units))
        stacked_times, stacked_units = np.split(stacked, 2)
        order = np.argsort(stacked_times, axis=0, kind="stable")
        sorted_times = np.take_along_axis(stacked_times, order, 0)
        sorted_units = np.take_along_axis(stacked_units, order, 0)
        return list(sorted_times), list(sorted_units)

    def whole_cycles(self, key: Key, time: Value, length: Value) -> Value:
        """Return how many cycles have ended before a time. One that ends at that very moment does not count."""
        return np.maximum(np.ceil(time / length - 1e-9) - 1, 0)

    def lot_that_makes(self, demanded: Value, good_units: Callable[[Value], Value]) -> Value:
        """Return the lot whose good units are those demanded, by the secant method. It is NaN where none is found."""
        lot = demanded
        made = good_units(lot)
        slope = made / lot
        with np.errstate(all="ignore"):
            for _ in range(_MOST_SECANT_STEPS):
                missing = demanded - made
                if not np.any(np.abs(missing) > 1e-13 * demanded):
                    break
                step = np.where(slope > 0, missing / slope, np.sign(missing) * lot)
                next_lot = np.clip(lot + step, lot / 4, lot * 4)
                next_made = good_units(next_lot)
                has_moved = np.abs(next_lot - lot) > 1e-12 * lot
                slope = np.where(has_moved, (next_made - made) / (next_lot - lot), slope)
                lot = next_lot
                made = next_made
            return np.where(np.abs(demanded - made) <= 1e-10 * demanded, lot, np.nan)


NUMBERS = Algebra()


class CaseRecorder(Algebra):
    """Computes the steps on numbers, and records in `cases` the case that each product is in at each step.

    Its arrays have a row for each trial and a column for each product. A trial is one setting of whatever the symbols
    leave open, such as the share that is bought in.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self.cases: dict[Key, Any] = {}
        self.stock: Any = None  # the stock curves that were recorded

    def _stacked(self, values: Sequence[Value]) -> np.ndarray:
        """Return one array with the axes value, trial and product."""
        return np.array([np.broadcast_to(value, self.shape) for value in values])

    def largest(self, key: Key, values: Sequence[Value], scale: Value) -> Value:
        """Record, by value and product, which values the maximum needs.

        One is enough if it is the largest in every trial. Otherwise each trial's first largest value is needed.
        """
        stacked = self._stacked(values)
        maximum = stacked.max(axis=0)
        is_largest = stacked >= maximum - TIE * scale
        positions = np.arange(len(values))[:, None]

        wins_every_trial = is_largest.all(axis=1)
        is_sole_winner = wins_every_trial.argmax(axis=0) == positions
        wins_some_trial = (is_largest.argmax(axis=0) == positions[..., None]).any(axis=1)
        self.cases[key] = np.where(wins_every_trial.any(axis=0), is_sole_winner, wins_some_trial)
        return maximum

    def ramp(self, key: Key, part: Value, whole: Value, scale: Value, on_tie: bool) -> Value:
        """Record each product's case, and whether its ramp has a slope in every trial."""
        value = super().ramp(key, part, whole, scale, on_tie)
        heights, parts, wholes = self._stacked([value, part / scale, whole / scale])
        is_sloped = (wholes > TIE).all(axis=0)
        is_step = (wholes <= TIE).all(axis=0)
        at_zero = (heights < 1e-9).all(axis=0)
        at_one = (heights > 1 - 1e-9).all(axis=0)
        on_slope = ((parts > -TIE) & (parts < wholes + TIE)).all(axis=0)
        side_of_step = np.where(heights[0] > 0.5, _AT_ONE, _AT_ZERO)  # a step has no formula, so the first trial counts
        case = np.select(
            [at_zero, at_one, is_step, is_sloped & on_slope], [_AT_ZERO, _AT_ONE, side_of_step, _ON_SLOPE], _VARIES
        )
        self.cases[key] = case, is_sloped
        return value

    def never_negative(self, key: Key, values: Sequence[Value], scale: Value) -> bool:
        """Record the one answer for all the trials and products."""
        holds = super().never_negative(key, values, scale)
        self.cases[key] = holds
        return holds

    def in_order(self, key: Key, times: Sequence[Value], units: Sequence[Value]) -> tuple[Sequence[Value], ...]:
        """Record each product's order of shipments in the first trial."""
        first_trial = self._stacked(times)[:, 0]
        self.cases[key] = np.argsort(first_trial, axis=0, kind="stable")
        return super().in_order(key, times, units)

    def whole_cycles(self, key: Key, time: Value, length: Value) -> Value:
        """Record each product's count in the first trial."""
        counts = super().whole_cycles(key, time, length)
        self.cases[key] = np.nan_to_num(self._stacked([counts])[0, 0]).astype(int)
        return counts


class Symbols(Algebra):
    """Writes the steps as Pyomo or SymPy expressions for one product, in the cases that were recorded for it.

    `assumed` gathers the inequalities that those cases rest on, each as (key, larger side, smaller side).

    Args:
        recorder: has been through the same derivation.
        product: its column in the recorder's arrays.
        name: is given each named quantity, and returns what is to stand for it.
        in_full: the purposes of the steps that are written out with `abs`, so that they hold in every case.
        follows_stock: whether areas go through the named stock levels.
        unknown_lot: takes the place of `lot_that_makes`, which on symbols needs a new one.
    """

    def __init__(
        self,
        recorder: CaseRecorder,
        product: int,
        name: Callable[[str, Value], Value] | None = None,
        in_full: Collection[str] = (),
        follows_stock: bool = False,
        unknown_lot: Callable[[Value, Callable[[Value], Value]], Value] | None = None,
    ) -> None:
        self._unknown_lot = unknown_lot
        self._recorder = recorder
        self._product = product
        self._name = name
        self._in_full = in_full
        self.follows_stock = follows_stock
        self.assumed: list[tuple[Key, Value, Value]] = []

    def named(self, name: str, value: Value) -> Value:
        return value if self._name is None else self._name(name, value)

    def unnamed(self) -> "Symbols":
        return Symbols(self._recorder, self._product, in_full=self._in_full, unknown_lot=self._unknown_lot)

    def lot_that_makes(self, demanded: Value, good_units: Callable[[Value], Value]) -> Value:
        assert self._unknown_lot is not None
        return self._unknown_lot(demanded, good_units)

    def whole_cycles(self, key: Key, time: Value, length: Value) -> Value:
        """Return the count that was recorded, and assume that the time stays within that cycle."""
        count = int(self._recorder.cases[key][self._product])
        self.assumed += [(key, time, count * length), (key, (count + 1) * length, time)]
        return count

    def _is_written_in_full(self, key: Key) -> bool:
        return key[0] in self._in_full

    def largest(self, key: Key, values: Sequence[Value], scale: Value) -> Value:
        """Return the maximum of the values that were recorded as needed, and assume that no other exceeds it."""
        if self._is_written_in_full(key) and len(values) <= MOST_COMPARED:
            return _maximum(values)
        is_needed = self._recorder.cases[key][:, self._product].tolist()
        maximum = _maximum([value for value, needed in zip(values, is_needed, strict=True) if needed])
        self.assumed += [(key, maximum, value) for value, needed in zip(values, is_needed, strict=True) if not needed]
        return maximum

    def ramp(self, key: Key, part: Value, whole: Value, scale: Value, on_tie: bool) -> Value:
        """Return the piece of the ramp that the product is on, or else (|r| − |r − 1| + 1)/2 with r = part/whole."""
        cases, is_sloped = self._recorder.cases[key]
        case = cases[self._product]
        if case == _VARIES or (is_sloped[self._product] and self._is_written_in_full(key)):
            ratio = part / (whole if is_sloped[self._product] else whole + _STEP_WIDTH * scale)
            return (abs(ratio) - abs(ratio - 1) + 1) / 2
        if case == _AT_ZERO:
            self.assumed.append((key, 0, part))
            return 0
        if case == _AT_ONE:
            self.assumed.append((key, part, whole))
            return 1
        self.assumed += [(key, part, 0), (key, whole, part)]
        return part / whole

    def never_negative(self, key: Key, values: Sequence[Value], scale: Value) -> bool:
        """Return the recorded answer. A no assumes nothing, since the caller then handles either sign."""
        holds = bool(self._recorder.cases[key])
        if holds:
            self.assumed += [(key, value, 0) for value in values]
        return holds

    def in_order(self, key: Key, times: Sequence[Value], units: Sequence[Value]) -> tuple[Sequence[Value], ...]:
        """Return the shipments in the order that was recorded, and assume that they keep to it."""
        order = self._recorder.cases[key][:, self._product].tolist()
        self.assumed += [(key, times[later], times[earlier]) for earlier, later in pairwise(order)]
        return [times[i] for i in order], [units[i] for i in order]


def _maximum(values: Sequence[Value]) -> Value:
    """Write a maximum by max(a, b) = (a + b + |a − b|)/2.

    The pairs form a balanced tree, since each level writes its arguments twice.
    """
    if len(values) == 1:
        return values[0]
    middle = len(values) // 2
    first = _maximum(values[:middle])
    second = _maximum(values[middle:])
    return (first + second + abs(first - second)) / 2
