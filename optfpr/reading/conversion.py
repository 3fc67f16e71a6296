"""Brings columns to the plan's units, and says so."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from optfpr.domain.columns import Kind
from optfpr.domain.wording import listing, printable
from optfpr.domain.working_time import HOURS, SHIFTS, WorkingTime
from optfpr.reading.cells import Numbers
from optfpr.reading.headers import Heading
from optfpr.reading.units import Unit, ratio, unit_of

_PER_TIME, _COUNTS = ("flow", "holding"), ("flow", "quantity", "holding", "price")
_WHAT = {  # with an example of a unit
    "flow": ("units per time", "per year"),
    "holding": ("money per unit and time", "per year"),
    "price": ("money per unit", "each"),
    "money": ("a plain amount of money", "each"),
    "quantity": ("a number of units", "each"),
    "time": ("a length of time", "h"),
    "calendar_time": ("a length of time", "days"),
    "share": ("a share", "%"),
}


class Stated(NamedTuple):
    """A column's numbers in the units that the file gives them."""

    header: str
    column: str
    kind: Kind
    values: np.ndarray
    parts: list[tuple[Unit, np.ndarray]]  # where each unit holds
    faults: dict[int, str]

    @property
    def place(self) -> str:
        return printable(repr(self.header), 60)


def stated(header: str, heading: Heading, kind: Kind, numbers: Numbers) -> Stated:
    """A cell's own unit adds to the header's."""
    above, faults = unit_of(heading.units, kind), dict(numbers.faults)
    if heading.column == "setup_hours" and above.time is None:
        above = above._replace(time="hour")
    plain, parts, telling = ~np.isnan(numbers.values), [], None
    for label, positions in numbers.labels.items():
        own, here = unit_of(label.text, kind), np.zeros(len(plain), bool)
        here[positions], plain[positions] = True, False
        pairs = (above.time, own.time), (above.measure, own.measure)
        if not label.firm and any(first and second and first != second for first, second in pairs):
            text = f"shows the unit {printable(repr(label.text), 30)}, but the header says otherwise; make them agree"
            faults |= dict.fromkeys(positions.tolist(), text)
        parts.append((_overlaid(above, own), here))
        if any(second and not first for first, second in pairs) or _rescales(above, own, kind):
            telling = label.text
    if telling:
        text = f"has no unit, while other cells have {printable(repr(telling.split(' x100')[0]), 30)}; give it one"
        faults |= dict.fromkeys(np.flatnonzero(plain & (numbers.values != 0)).tolist(), text)
    elif plain.any():
        parts.append((above, plain))
    column = heading.column.replace("setup_hours", "setup_time")
    if heading.vague and not all(u.time if kind == "time" else u.percent or u.currency for u, _ in parts):
        doubt = f"it does not say whether it is {'a time or a cost' if kind == 'time' else 'a percentage or an amount'}"
        parts = [(unit._replace(doubt=doubt), where) for unit, where in parts]
    return Stated(header, column, kind, numbers.values, parts, faults)


def _overlaid(above: Unit, own: Unit) -> Unit:
    said: dict[str, Any] = {name: value for name, value in own._asdict().items() if value != getattr(Unit(), name)}
    return above._replace(factor=own.factor if own.percent else above.factor)._replace(**said)


def _rescales(above: Unit, own: Unit, kind: Kind) -> bool:
    """Whether a plain number beside such cells is in doubt. A share of 0.05 beside 5% is not."""
    if own.percent:
        return not above.percent and not (kind == "share" and own.factor == 100)
    return own.factor != 1 == above.factor


class NotConvertible(Exception):
    """A column's unit cannot be brought to the plan's. The message is the rest of a sentence about the column."""


@dataclass
class Basis:
    """The plan's units. `faults` and `notes` gather what there is to say about converting to them."""

    working_time: WorkingTime
    time: str | None = None
    measure: str | None = None
    currencies: set[str] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def settle(self, columns: Mapping[str, Stated]) -> None:
        """The demand's units are the plan's. Where it has none, the other columns must agree on one."""
        order = sorted(columns.values(), key=lambda column: column.column != "demand")
        units = [(column, unit) for column in order for unit, _ in column.parts if not unit.doubt]
        for name, kinds, word in (("measure", _COUNTS, "in"), ("time", _PER_TIME, "per")):
            said = [(c, v) for c, u in units if c.kind in kinds and (v := getattr(self._settled(c, u), name))]
            if getattr(self, name) is None and said:
                setattr(self, name, said[0][1])
                other = next(((c, v) for c, v in said if v != said[0][1]), None)
                if other and said[0][0].column != "demand":
                    self.faults.append(
                        f"{said[0][0].place} is {word} {said[0][1]} and {other[0].place} {word} {other[1]}, but the "
                        f"demand has no such unit; add it to its header{', or give --time-unit' * (name == 'time')}"
                    )
            bare = [
                c.column
                for c, u in units
                if c.kind in kinds and not (getattr(u, name) or (u.percent and name == "measure"))
            ]
            if bare and said and (name == "time" or len({value for _, value in said}) > 1):
                self.notes.append(
                    f"Took {listing(list(dict.fromkeys(bare)), 9)} to be {word} {getattr(self, name)} too."
                )

    def _settled(self, column: Stated, unit: Unit) -> Unit:
        """An unknown word after "per" is no unit of time if it is what the demand counts."""
        if column.kind == "holding" and unit.time and unit.time.removesuffix("s") == self.measure:
            return unit._replace(time=None, measure=self.measure)
        return unit

    def converted(self, column: Stated, prices: np.ndarray | None = None) -> np.ndarray:
        """`prices` are what a holding cost in percent is a share of."""
        values = column.values
        for unit, where in column.parts:
            self.currencies.update(filter(None, [unit.currency]))
            try:
                factor, steps = self._factor(column, self._settled(column, unit))
            except NotConvertible as refusal:
                self.refuse(column, where, str(refusal))
                values = np.where(where, np.nan, values)
                continue
            with np.errstate(all="ignore"):
                if unit.inverse:
                    own = factor / column.values
                elif factor >= 1:
                    own = column.values * factor
                else:
                    own = column.values / (1 / factor)  # 57 / 100 gives 0.57, and 57 * 0.01 does not
                if unit.percent and column.kind == "holding":
                    prices = np.zeros(len(own)) if prices is None else prices
                    text = "is a percentage of unit_cost, which this product lacks; give that, or the amount itself"
                    column.faults.update(dict.fromkeys(np.flatnonzero(where & ~(prices > 0)).tolist(), text))
                    own, steps = own * prices, ["a percentage of unit_cost", *steps]
            values = values if factor == 1 and not steps else np.where(where, own, values)
            if steps:
                self.note(f"Converted {column.place}: {'; '.join(steps)}.")
            self.note_remarks(column, unit.remarks)
        return values

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_remarks(self, column: Stated, remarks: Sequence[str]) -> None:
        """Note the words in a column's unit that had no effect, if there are any."""
        if remarks:
            self.note(f"Read {column.place} as {column.column}, taking no account of {' '.join(remarks)!r}.")

    def refuse(self, column: Stated, where: np.ndarray, reason: str) -> None:
        """Record one fault for a column whose unit is refused. Its cells in that unit then report nothing more."""
        fault = f"column {column.place} {reason}"
        if fault not in self.faults:
            self.faults.append(fault)
        column.faults.update(dict.fromkeys(np.flatnonzero(where).tolist(), ""))

    def _factor(self, column: Stated, unit: Unit) -> tuple[float, list[str]]:
        kind, factor = column.kind, unit.factor / (100 if unit.percent else 1)
        example = "%/year" if unit.percent and kind == "holding" else _WHAT[kind][1]
        mend = f'state its unit there, or as in --column "{printable(column.header, 60)}={column.column} ({example})"'
        if unit.doubt:
            raise NotConvertible(f"is not understood, since {unit.doubt}; {mend}")
        for wrong, what in (
            (unit.percent and kind not in ("share", "holding"), "a percentage"),
            (unit.currency and kind not in ("holding", "price", "money"), "money"),
            (unit.time and kind not in (*_PER_TIME, "time"), f"per {unit.time}"),
            (unit.measure and kind in ("money", "time"), f"per {unit.measure}"),
        ):
            if wrong:
                raise NotConvertible(f"is {what}, but {column.column} is {_WHAT[kind][0]}; enter that")
        steps = [f"multiplied by {unit.factor:,.6g}" if unit.factor > 1 else f"divided by {1 / unit.factor:,.10g}"]
        steps *= unit.factor != 1 and not unit.percent
        if unit.inverse:
            factor, steps = 1 / factor, ["a time for each unit", *steps]
        if unit.measure and self.measure and unit.measure != self.measure and kind in _COUNTS and not unit.percent:
            costs = kind in ("holding", "price")
            size = ratio(unit.measure, self.measure) or float(costs and unit.measure == "unit")
            if not size:
                raise NotConvertible(
                    f"and the demand count different things, {unit.measure} and {self.measure}; use one unit"
                )
            factor *= 1 / size if costs else size
            steps.append(_equation(unit.measure, self.measure, size, ""))
        if unit.percent and kind == "holding" and unit.time is None and self.time not in (None, "year"):
            raise NotConvertible(f"is a percentage, but does not say whether per year or per {self.time}; {mend}")
        if unit.time and unit.time != self.time:
            count = self.count(unit.time, kind)
            factor *= 1 / count if kind == "time" else count
            steps.append(_equation(self.time or "time unit", unit.time, count, "s"))
        return factor, steps

    def count(self, unit: str, kind: Kind) -> float:
        if count := self.working_time.count(unit, self.time):
            return count
        own = f"is in {unit}s" if kind == "time" else f"is per {unit}"
        if self.time is None:
            hours = ", or the working hours in one time unit with --hours-per-unit" * (unit in HOURS)
            raise NotConvertible(
                f"{own}, but nothing says what the rates are per; give that, as in --time-unit "
                f"{'year' if unit in HOURS else unit}{hours}"
            )
        hours = f", or the working hours in one {self.time} with --hours-per-unit" * (unit in HOURS)
        if WorkingTime(shifts=((0, 3600),)).count(unit, self.time):
            raise NotConvertible(f"{own} and the plan is per {self.time}; give the working time, as in {SHIFTS}{hours}")
        raise NotConvertible(
            f"{own} and the plan is per {self.time}, so the time units differ; write year, month, week, day or "
            f"hour{hours}"
        )


def _equation(one: str, other: str, count: float, plural: str) -> str:
    if count < 1:
        one, other, count = other, one, 1 / count
    return f"1 {one} = {count:,.6g} {other}{plural * (count != 1)}"
