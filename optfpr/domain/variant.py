"""A file in which a user describes a cycle."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from optfpr.cycle.decisions import Decision
from optfpr.domain.errors import InputError
from optfpr.domain.user_code import checked_columns, checked_decisions, place_of_name, run_file

_WANTED = "--variant takes a Python file that defines process(data, lot), policy(data, cycle, n) or both."


@dataclass(frozen=True)
class Variant:
    """What a variant file defines. It travels to other processes as a path."""

    path: Path
    process: Callable[..., Any] | None
    policy: Callable[..., Any] | None
    columns: Mapping[str, float | None]
    digest: str  # of the file's contents
    extend: Callable[[Any], object] | None = None  # if the file is an extension as well
    decisions: Mapping[str, Decision] = field(default_factory=dict)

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
        columns = checked_columns(defined.get("COLUMNS", {}), place_of_name(path, "COLUMNS"))
        decisions = checked_decisions(defined.get("DECISIONS", {}), place_of_name(path, "DECISIONS"))
        extend = defined.get("extend")
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        return cls(path, process, policy, columns, digest, extend if callable(extend) else None, decisions)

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
