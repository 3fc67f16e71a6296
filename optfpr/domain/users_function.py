"""A user's process or policy, checked each time that it is called. A mistake is shown at the user's own line."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from types import FrameType
from typing import Any

import numpy as np

from optfpr.cycle.data import Data
from optfpr.cycle.description import FIXED_COSTS, HOLDING_COSTS
from optfpr.cycle.parts import Phase, Shipment, is_exactly
from optfpr.domain.errors import InputError
from optfpr.domain.shared_state import output_to_stderr
from optfpr.domain.user_code import at_users_line

# A phase's cost is booked under its name, so a phase with a cost cannot have one of these.
_OTHER_KINDS_OF_COST = (*FIXED_COSTS, *HOLDING_COSTS, "outsourcing", "safety_stock", "extra")
# What NumPy, Pyomo and SymPy say when one of their values meets an `if` or a function for single numbers.
_SIGNS_OF_BRANCHING = (
    "truth value",
    "Cannot convert non-constant",
    "can be converted to Python scalars",
    "Implicit conversion",
    "not Scaled",
    "not 'Scaled'",
    "bitwise_",
    "for &",
    "for |",
    "for ^",
)
_ADVICE_ON_BRANCHING = (
    "\nThe values are whole columns or symbols, so use plain arithmetic on them, with no if, max or math functions. "
    "In their place, optfpr has where, maximum, minimum, exp, log and sqrt. A power is written **, and one where "
    "inside another takes the place of & and |."
)


@dataclass(frozen=True)
class UsersFunction:
    """Wraps a user's process or policy, so that its errors name the user's line and its results are well formed."""

    function: Callable[..., Any]
    part: type  # what it returns a list of: Phase for a process, and Shipment for a policy

    @property
    def file(self) -> str:
        """The file that defines the function. A callable without code of its own is described instead."""
        code = getattr(self.function, "__code__", None)
        return repr(self.function) if code is None else str(code.co_filename)

    def __call__(self, *arguments: Any) -> list[Any]:
        try:
            with output_to_stderr(), np.errstate(all="ignore"):  # standard output is the plan's
                returned = self.function(*arguments)
                parts = _as_list(returned)  # a generator runs the user's code only now
        except (Exception, SystemExit) as error:
            raise self._explained(error, arguments) from error

        try:
            return self._checked(returned, parts, has_buyers=bool(getattr(arguments[0], "buyers", ())))
        except _IllFormed as fault:
            role = "process" if self.part is Phase else "policy"
            raise InputError(f"{self.place_of(fault.part, *arguments)}: the {role} {fault.text}.") from None

    def place_of(self, part: int | None, *arguments: Any) -> str:
        """Call the function again, and name the line that makes one of its parts, or else the line that returns."""
        line_by_part: dict[int, int] = {}
        last_line = None

        def watch(frame: FrameType, event: str, _: Any) -> None:
            nonlocal last_line
            caller = frame.f_back
            if event == "return" and frame.f_code.co_filename == self.file:
                last_line = frame.f_lineno
            if event == "call" and caller is not None and caller.f_code.co_filename == self.file:
                line_by_part[id(frame.f_locals.get("self"))] = caller.f_lineno

        earlier_profiler = sys.getprofile()
        with output_to_stderr(), np.errstate(all="ignore"):
            sys.setprofile(watch)
            try:
                parts = _as_list(self.function(*arguments))
            finally:
                sys.setprofile(earlier_profiler)
        line = last_line if part is None else line_by_part.get(id(parts[part]), last_line)
        return self.file if line is None else f"{self.file}, line {line}"

    def _checked(self, returned: Any, parts: Any, has_buyers: bool) -> list[Any]:
        """Return the parts if they are well formed. `returned` is what the function gave, before it became a list."""
        if not isinstance(parts, list | tuple) or not all(isinstance(part, self.part) for part in parts):
            has_wrong_entry = isinstance(parts, list | tuple) and isinstance(returned, list | tuple)
            entry = next(part for part in parts if not isinstance(part, self.part)) if has_wrong_entry else returned
            wrong = f"one that holds a {type(entry).__name__}" if has_wrong_entry else type(entry).__name__
            raise _IllFormed(f"must return a list of optfpr.{self.part.__name__}, not {wrong}")
        for position, part in enumerate(parts):
            _require_numbers(part, position)
            if has_buyers and isinstance(part, Shipment) and not is_exactly(part.cost, 0):
                raise _IllFormed(
                    f"gives shipment {position + 1} a cost of its own, which cannot be shared out among buyers. Give "
                    "each buyer a shipment_cost and a shipping_cost in its place",
                    position,
                )
        return _checked_phases(list(parts)) if self.part is Phase else _checked_shipments(list(parts))

    def _explained(self, error: BaseException, arguments: tuple[Any, ...]) -> InputError:
        """Restate an error at the user's line. One that comes from branching on a column or a symbol gets advice."""
        is_policy_call = len(arguments) == 3
        context = f", with n = {arguments[2]}" if is_policy_call else ""
        message = str(at_users_line(error, self.file, context))
        if any(words in str(error) for words in _SIGNS_OF_BRANCHING):
            message += _ADVICE_ON_BRANCHING
        elif isinstance(error, AttributeError) and isinstance(error.obj, Data):
            message += f'\nA column or a decision is read as data["{error.name}"].'
        elif isinstance(error, AttributeError) and is_policy_call and error.obj is arguments[1]:
            message += "\nA cycle has length, lot_size, good_units, phases, end, rest and ready(units)."
        return InputError(message)


class _IllFormed(Exception):
    """A user's function has returned something that is no list of phases or shipments."""

    def __init__(self, text: str, part: int | None = None) -> None:
        """The `text` follows "the process" or "the policy", and `part` is the position of the one to blame."""
        super().__init__(text)
        self.text = text
        self.part = part


def _require_numbers(part: Phase | Shipment, position: int) -> None:
    """Refuse a part with a quantity that is plainly no number. Anything else may be an array or a symbol."""
    for name, value in vars(part).items():
        if name in ("name", "on_machine"):
            continue
        wrong_types = str if name == "holding" else str | list | tuple | complex | dict | None
        if isinstance(value, wrong_types):
            label = f"phase {part.name!r}" if isinstance(part, Phase) else f"shipment {position + 1}"
            raise _IllFormed(f"gives {label} the {name} {value!r:.40}, which is no number", position)


def _checked_phases(phases: list[Phase]) -> list[Phase]:
    """Check the phases' names, and that those on the machine come first."""
    if not phases or not phases[0].on_machine:
        raise _IllFormed("must begin with a phase on the machine")
    previous = phases[0]
    for position, phase in enumerate(phases):
        if not (isinstance(phase.name, str) and phase.name.strip() and phase.name.isprintable()):
            raise _IllFormed(f"has a phase called {phase.name!r:.40}; give it a name in plain text", position)
        if phase.on_machine and not previous.on_machine:
            raise _IllFormed(
                f"has phase {phase.name!r} on the machine after {previous.name!r}, which is off it. Phases off the "
                "machine come last: give it on_machine=False",
                position,
            )
        if phase.name in _OTHER_KINDS_OF_COST and not is_exactly(phase.cost, 0):
            text = f"has a phase {phase.name!r}, but another cost is booked under that name. Rename it"
            raise _IllFormed(text, position)
        previous = phase
    return [replace(phase, on_machine=bool(phase.on_machine)) for phase in phases]


def _checked_shipments(shipments: list[Shipment]) -> list[Shipment]:
    """Check the counts, and drop each series with a count of 0.

    A count that is a number becomes an int. Any other is a symbol, which is for the caller to handle.
    """
    checked = []
    for position, shipment in enumerate(shipments):
        if type(shipment.count) is not int and isinstance(shipment.count, Real | np.ndarray):
            shipment = replace(shipment, count=_whole_count(np.asarray(shipment.count), position))
        if type(shipment.count) is int and shipment.count < 0:
            raise _IllFormed(f"gives shipment {position + 1} a negative count", position)
        if not is_exactly(shipment.count, 0):
            checked.append(shipment)
    return checked


def _whole_count(counts: np.ndarray, position: int) -> int:
    """Return the one whole number that all the products have as the count of a series."""
    count = np.max(counts)
    if np.ptp(counts) != 0 or count % 1 != 0:
        text = f"gives shipment {position + 1} a count that is not one whole number for all products"
        raise _IllFormed(text, position)
    return int(count)


def _as_list(returned: Any) -> Any:
    """Return a single part, or an iterable of them, as a list. What is empty, such as None, stays as it is."""
    if isinstance(returned, Phase | Shipment):
        return [returned]
    if not returned:
        return returned
    return list(returned)
