"""A user's process and policy: from a file or as plain functions, and checked each time that they are called."""

import hashlib
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from optfpr.cycle.description import FIXED_COSTS, HOLDING_COSTS
from optfpr.cycle.parts import Phase, Shipment, is_exactly
from optfpr.domain.errors import InputError
from optfpr.domain.user_code import at_users_line, checked_columns, run_file

_WANTED = "--variant takes a Python file that defines process(data, lot), policy(data, cycle, n) or both."
_RESERVED = (*FIXED_COSTS, *HOLDING_COSTS, "outsourcing", "safety_stock", "extra")
_NO_BRANCHES = (
    "\nThe values are whole columns or symbols, so use plain arithmetic on them, with no if, max or math functions. "
    "The larger of a and b is (a + b + abs(a - b)) / 2."
)
_BRANCHING = ("truth value", "Cannot convert non-constant", "can be converted to Python scalars", "Implicit conversion")


@dataclass(frozen=True)
class Variant:
    """What a variant file defines. It travels to other processes as its path."""

    path: Path
    process: Callable[..., Any] | None
    policy: Callable[..., Any] | None
    columns: Mapping[str, float | None]
    digest: str

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Variant":
        path = Path(path)
        found = run_file(path, _WANTED)
        parts = [found.get(name) for name in ("process", "policy")]
        if not any(parts) or not all(part is None or callable(part) for part in parts):
            raise InputError(f"{path} defines no function process or policy. {_WANTED}")
        columns = checked_columns(found.get("COLUMNS", {}), str(path))
        return cls(path, parts[0], parts[1], columns, hashlib.sha256(path.read_bytes()).hexdigest())

    def __reduce__(self) -> tuple[Any, ...]:
        return Variant.load, (self.path.resolve(),)

    def __deepcopy__(self, memo: Any) -> "Variant":
        return self

    def __str__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class UsersFunction:
    """A process or a policy. It reports its errors at the user's line, and returns only well-formed parts."""

    function: Callable[..., Any]
    part: type

    @property
    def file(self) -> str:
        code = getattr(self.function, "__code__", None)
        return repr(self.function) if code is None else str(code.co_filename)

    def __call__(self, *arguments: Any) -> list[Any]:
        try:
            with redirect_stdout(sys.stderr), np.errstate(all="ignore"):  # standard output is the plan's
                returned = self.function(*arguments)
                parts: Any = [returned] if isinstance(returned, Phase | Shipment) else returned and list(returned)
        except (Exception, SystemExit) as error:
            found = at_users_line(error, self.file, f", with n = {arguments[2]}" if len(arguments) == 3 else "")
            raise InputError(f"{found}{_NO_BRANCHES * any(words in str(error) for words in _BRANCHING)}") from error
        kind = self.part.__name__
        if not isinstance(parts, list | tuple) or not all(isinstance(part, self.part) for part in parts):
            self._refuse(f"must return a list of optfpr.{kind}, not {type(returned).__name__} {str(returned)[:60]}")
        for number, part in enumerate(parts, 1):
            for name, value in vars(part).items():
                if name not in ("name", "on_machine") and isinstance(
                    value, str | list | tuple | complex | dict | None if name != "holding" else str
                ):
                    label = repr(part.name) if isinstance(part, Phase) else number
                    self._refuse(f"gives {kind.lower()} {label} the {name} {value!r:.40}, which is no number")
        return self._phases(list(parts)) if self.part is Phase else self._shipments(list(parts))

    def _refuse(self, text: str) -> None:
        raise InputError(f"{self.file}: the {'process' if self.part is Phase else 'policy'} {text}.")

    def _phases(self, phases: list[Phase]) -> list[Phase]:
        if not phases or not phases[0].on_machine:
            self._refuse("must begin with a phase on the machine")
        for before, phase in zip([phases[0], *phases], phases, strict=False):
            if not (isinstance(phase.name, str) and phase.name.strip() and phase.name.isprintable()):
                self._refuse(f"has a phase called {phase.name!r:.40}; give it a name in plain text")
            if phase.on_machine and not before.on_machine:
                self._refuse(
                    f"has phase {phase.name!r} on the machine after {before.name!r}, which is off it. Phases off "
                    "the machine come last: give it on_machine=False"
                )
            if phase.name in _RESERVED and not is_exactly(phase.cost, 0):
                self._refuse(f"has a phase {phase.name!r}, but another cost is booked under that name. Rename it")
        return [replace(phase, on_machine=bool(phase.on_machine)) for phase in phases]

    def _shipments(self, shipments: list[Shipment]) -> list[Shipment]:
        """A count that is a number becomes an int. Any other is a symbol, which is for the caller to handle."""
        kept = []
        for number, shipment in enumerate(shipments, 1):
            if type(shipment.count) is not int and isinstance(shipment.count, Real | np.ndarray):
                count = np.asarray(shipment.count)
                if np.ptp(count) or np.max(count) % 1:
                    self._refuse(f"gives shipment {number} a count that is not one whole number for all products")
                shipment = replace(shipment, count=int(np.max(count)))
            if type(shipment.count) is int and shipment.count < 0:
                self._refuse(f"gives shipment {number} a negative count")
            kept += [shipment] * (not is_exactly(shipment.count, 0))
        return kept
