"""The errors a caller can act on. Each carries the exit code of the command."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


class OptfprError(Exception):
    """The base of every error that optfpr raises on purpose."""

    exit_code = 4


class InputError(OptfprError, ValueError):
    """A table, an option or an extension is wrong. The message says where, and how to mend it."""

    exit_code = 2


@dataclass(frozen=True)
class Remedy:
    """One change that gives a plan which can be run: columns to multiply, and options to set."""

    text: str
    scale: Mapping[str, float] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    cost: float | None = None  # of the plan on which it was tried
    cycle_time: float | None = None
    machines: tuple[str, ...] = ()  # of a plant, if the columns are multiplied only on these


class InfeasibleError(OptfprError):
    """No plan meets all the limits. Any one of `remedies`, given to `Problem.remedied`, is enough to get a plan.

    `proved` is False where a search merely found no plan.
    """

    exit_code = 3

    def __init__(self, message: str, remedies: Sequence[Remedy] = (), proved: bool = True) -> None:
        super().__init__(message)
        self.proved = proved
        self.remedies = tuple(remedies)


class SolverError(OptfprError):
    """The solver stopped without a plan."""


class CheckError(SolverError):
    """The solver's answer disagrees with an independent check, so it is withheld."""
