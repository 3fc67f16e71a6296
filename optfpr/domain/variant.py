"""A user's process and policy: from a file or as plain functions, and checked each time that they are called."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from optfpr.cycle.description import FIXED_COSTS, HOLDING_COSTS
from optfpr.cycle.parts import Phase, Shipment, is_exactly
from optfpr.domain.errors import InputError
from optfpr.domain.shared_state import output_to_stderr
from optfpr.domain.user_code import at_users_line, checked_columns, run_file

_WANTED = "--variant takes a Python file that defines process(data, lot), policy(data, cycle, n) or both."
# A phase's cost is booked under its name, so a phase with a cost cannot have one of these.
_OTHER_KINDS_OF_COST = (*FIXED_COSTS, *HOLDING_COSTS, "outsourcing", "safety_stock", "extra")
# What NumPy, Pyomo and SymPy say when one of their values meets an `if` or a function for single numbers.
_SIGNS_OF_BRANCHING = (
    "truth value",
    "Cannot convert non-constant",
    "can be converted to Python scalars",
    "Implicit conversion",
)
_ADVICE_ON_BRANCHING = (
    "\nThe values are whole columns or symbols, so use plain arithmetic on them, with no if, max or math functions. "
    "The larger of a and b is (a + b + abs(a - b)) / 2."
)


@dataclass(frozen=True)
class Variant:
    """The process, the policy and the columns that a variant file defines. It travels to other processes as a path."""

    path: Path
    process: Callable[..., Any] | None
    policy: Callable[..., Any] | None
    columns: Mapping[str, float | None]
    digest: str  # of the file's contents
    extend: Callable[[Any], object] | None = None  # if the file is an extension as well

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Variant":
        """Run a variant file, and check that it defines a process, a policy or both."""
        path = Path(path)
        defined = run_file(path, _WANTED)
        process = defined.get("process")
        policy = defined.get("policy")
        functions = [function for function in (process, policy) if function is not None]
        if not any(functions) or not all(map(callable, functions)):
            raise InputError(f"{path} defines no function process or policy. {_WANTED}")
        columns = checked_columns(defined.get("COLUMNS", {}), str(path))
        extend = defined.get("extend")
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        return cls(path, process, policy, columns, digest, extend if callable(extend) else None)

    def require_no_extension(self) -> None:
        """Raise if the file has an `extend`, for a caller that has no model to apply it to."""
        if self.extend is not None:
            raise InputError(
                f"{self.path} defines extend(model) too, which would be left out here. The commands solve, simulate, "
                "sweep and export apply it. In Python, call problem.variant.extend(model) on the model from "
                "build_model, and solve that."
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return Variant.load, (self.path.resolve(),)

    def __deepcopy__(self, memo: Any) -> "Variant":
        return self

    def __str__(self) -> str:
        return str(self.path)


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

        if not isinstance(parts, list | tuple) or not all(isinstance(part, self.part) for part in parts):
            wrong = f"{type(returned).__name__} {str(returned)[:60]}"
            self._refuse(f"must return a list of optfpr.{self.part.__name__}, not {wrong}")
        for number, part in enumerate(parts, 1):
            self._require_numbers(part, number)
        if self.part is Phase:
            return self._checked_phases(list(parts))
        return self._checked_shipments(list(parts))

    def _explained(self, error: BaseException, arguments: tuple[Any, ...]) -> InputError:
        """Restate an error at the user's line. One that comes from branching on a column or a symbol gets advice."""
        is_policy_call = len(arguments) == 3
        context = f", with n = {arguments[2]}" if is_policy_call else ""
        message = str(at_users_line(error, self.file, context))
        if any(words in str(error) for words in _SIGNS_OF_BRANCHING):
            message += _ADVICE_ON_BRANCHING
        return InputError(message)

    def _refuse(self, text: str) -> NoReturn:
        role = "process" if self.part is Phase else "policy"
        raise InputError(f"{self.file}: the {role} {text}.")

    def _require_numbers(self, part: Phase | Shipment, number: int) -> None:
        """Refuse a part with a quantity that is plainly no number. Anything else may be an array or a symbol."""
        for name, value in vars(part).items():
            if name in ("name", "on_machine"):
                continue
            wrong_types = str if name == "holding" else str | list | tuple | complex | dict | None
            if isinstance(value, wrong_types):
                label = f"phase {part.name!r}" if isinstance(part, Phase) else f"shipment {number}"
                self._refuse(f"gives {label} the {name} {value!r:.40}, which is no number")

    def _checked_phases(self, phases: list[Phase]) -> list[Phase]:
        """Check the phases' names, and that those on the machine come first."""
        if not phases or not phases[0].on_machine:
            self._refuse("must begin with a phase on the machine")
        previous = phases[0]
        for phase in phases:
            if not (isinstance(phase.name, str) and phase.name.strip() and phase.name.isprintable()):
                self._refuse(f"has a phase called {phase.name!r:.40}; give it a name in plain text")
            if phase.on_machine and not previous.on_machine:
                self._refuse(
                    f"has phase {phase.name!r} on the machine after {previous.name!r}, which is off it. Phases off "
                    "the machine come last: give it on_machine=False"
                )
            if phase.name in _OTHER_KINDS_OF_COST and not is_exactly(phase.cost, 0):
                self._refuse(f"has a phase {phase.name!r}, but another cost is booked under that name. Rename it")
            previous = phase
        return [replace(phase, on_machine=bool(phase.on_machine)) for phase in phases]

    def _checked_shipments(self, shipments: list[Shipment]) -> list[Shipment]:
        """Check the counts, and drop each series with a count of 0.

        A count that is a number becomes an int. Any other is a symbol, which is for the caller to handle.
        """
        checked = []
        for number, shipment in enumerate(shipments, 1):
            if type(shipment.count) is not int and isinstance(shipment.count, Real | np.ndarray):
                shipment = replace(shipment, count=self._whole_count(np.asarray(shipment.count), number))
            if type(shipment.count) is int and shipment.count < 0:
                self._refuse(f"gives shipment {number} a negative count")
            if not is_exactly(shipment.count, 0):
                checked.append(shipment)
        return checked

    def _whole_count(self, counts: np.ndarray, number: int) -> int:
        """Return the one whole number that all the products have as the count of a series."""
        count = np.max(counts)
        if np.ptp(counts) != 0 or count % 1 != 0:
            self._refuse(f"gives shipment {number} a count that is not one whole number for all products")
        return int(count)


def _as_list(returned: Any) -> Any:
    """Return a single part, or an iterable of them, as a list. What is empty, such as None, stays as it is."""
    if isinstance(returned, Phase | Shipment):
        return [returned]
    if not returned:
        return returned
    return list(returned)
