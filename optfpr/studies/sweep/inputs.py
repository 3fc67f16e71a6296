"""What a sweep's names stand for, and the problem and the extension that one point of its grid gives."""

import difflib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from numbers import Real
from typing import Any, NamedTuple

from optfpr.domain.columns import NUMERIC
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.studies.sweep.columns import require_settable, with_values
from optfpr.studies.sweep.decisions import decisions_of, fixed_decisions
from optfpr.studies.sweep.parameters import Extend, unknown_name, with_parameters


class Target(Enum):
    """What an input's values are applied to."""

    FACTOR = auto()  # they multiply a column
    COLUMN = auto()  # they are every product's value of a column
    DECISION = auto()  # they are every product's value of a variant's decision
    OPTION = auto()
    PARAMETER = auto()  # a mutable Param of the extension


class Input(NamedTuple):
    """One axis of the grid."""

    name: str
    target: Target
    values: Sequence[Any]


def varied_input(problem: Problem, name: str, values: Sequence[Any], has_extension: bool) -> Input:
    """Return the input for a name in `vary`, which is an option or a column that the table has."""
    if name in problem.shown_options:
        return Input(name, Target.OPTION, values)
    if name in NUMERIC or name in problem.products.own_columns:
        problem.products.scaled(name, 1.0)  # raises if the table lacks it
        if not all(isinstance(factor, Real) for factor in values):
            raise InputError(f"The values for {name} must be numbers: factors on that column.")
        return Input(name, Target.FACTOR, values)
    for decision in decisions_of(problem):
        if name.lower() == decision.lower():
            raise InputError(f"Cannot vary {decision}: it is a decision. --set {decision}=... gives it values.")

    known = [*problem.products.given, *problem.shown_options]
    matches = difflib.get_close_matches(name, known, 1)
    suggestion = f" Did you mean {matches[0]}?" if matches else ""
    for_parameters = " An extension's Param takes --set." if has_extension else ""
    raise InputError(
        f"Cannot vary {name!r}.{suggestion} Choose a column or an option: {', '.join(known)}.{for_parameters}"
    )


def set_input(problem: Problem, name: str, values: Sequence[Any], has_extension: bool) -> Input:
    """Return the input for a name in `set`: a column, or else a decision, an option, or a Param of the extension.

    A Param exists only once a model has been extended, so its name is checked at the first point.
    """
    if name in NUMERIC or name in problem.products.own_columns:
        require_settable(problem.products, name)
        target = Target.COLUMN
    elif name in decisions_of(problem):
        target = Target.DECISION
    elif name.partition("[")[0] in decisions_of(problem):
        raise InputError(f"Cannot set a decision for one product only. Set {name.partition('[')[0]} for them all.")
    elif name == "setup_hours":
        raise InputError("Cannot set setup_hours, which is read as setup_time. Set that, in the plan's time unit.")
    elif name in problem.shown_options:
        return Input(name, Target.OPTION, values)
    elif has_extension:
        target = Target.PARAMETER
    else:
        raise unknown_name(name, _names_to_set(problem), parameters=[])
    if not all(isinstance(value, Real) and not math.isnan(value) for value in values):
        raise InputError(f"The values for {name} must be plain numbers, in the plan's units. Write 5 percent as 0.05.")
    return Input(name, target, values)


def _names_to_set(problem: Problem) -> list[str]:
    """Return the names that can be set without an extension."""
    return [*NUMERIC, *problem.products.own_columns, *decisions_of(problem), *problem.shown_options]


class Point:
    """One value for each input."""

    def __init__(self, inputs: Sequence[Input], values: Sequence[Any]) -> None:
        self.values = {swept.name: value for swept, value in zip(inputs, values, strict=True)}
        self._inputs = inputs

    def _values_for(self, target: Target) -> Mapping[str, Any]:
        return {swept.name: self.values[swept.name] for swept in self._inputs if swept.target is target}

    def problem(self, base: Problem) -> Problem:
        """Return the problem with this point's columns, decisions and options."""
        columns = self._values_for(Target.COLUMN)
        factors = self._values_for(Target.FACTOR)
        products = with_values(base.products, columns) if columns else base.products
        for column, factor in factors.items():
            products = products.scaled(column, factor)
        if columns and not factors:  # scaling has checked the table otherwise
            products = products.revised()
        options = dict(self._values_for(Target.OPTION))
        decisions = self._values_for(Target.DECISION)
        if decisions:
            options["decisions"] = fixed_decisions(base, decisions)
        return replace(base, products=products, **options)

    def extension(self, base: Problem, extend: Extend) -> Extend:
        """Return the extension that also gives its Params this point's values."""
        values = self._values_for(Target.PARAMETER)
        return with_parameters(extend, values, _names_to_set(base)) if values else extend
