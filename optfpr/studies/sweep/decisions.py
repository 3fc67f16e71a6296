"""Fixes a variant's decisions, each at one value for every product."""

import difflib
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from optfpr.cycle.decisions import Decision
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.wording import listing, printable


def decisions_of(problem: Problem) -> dict[str, Decision]:
    """Return a problem's decisions by name."""
    return {decision.name: decision for decision in problem.description.decisions}


def fixed_decisions(problem: Problem, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `decisions` of a problem that is like this one, but in which each of these has only its one value."""
    known = decisions_of(problem)
    decisions = dict(problem.decisions or {})
    for name, value in values.items():
        if name not in known:
            raise _no_such_decision(name, list(known))
        if not isinstance(value, Real):
            raise InputError(f"The decision {name} takes a number, not {printable(repr(value), 40)}.")
        decisions[name] = [_declared_value(known[name], float(value))]
    return decisions


def _declared_value(decision: Decision, value: float) -> float:
    """Return a value as the decision lists it, so that `range` works on a whole one. Refuse one that it cannot take."""
    if decision.values:
        nearest = decision.as_listed(value)
        if math.isclose(nearest, value):
            return nearest
        declared = f"one of {listing([f'{listed:g}' for listed in decision.values], 12)}"
    elif decision.low <= value <= decision.high:
        return value
    else:
        declared = f"from {decision.low:g} to {decision.high:g}"
    raise InputError(f"{decision.name} cannot be {value:g}: the decision is {declared}. Change DECISIONS to allow it.")


def _no_such_decision(name: str, known: list[str]) -> InputError:
    """Return the error for a name that is none of the `known` decisions."""
    matches = difflib.get_close_matches(name, known, 1)
    suggestion = f" Did you mean {matches[0]}?" if matches else ""
    choices = f"This one has {listing(known)}." if known else "This cycle has none."
    return InputError(
        f"Cannot set {printable(repr(name), 60)}.{suggestion} Choose one of a variant's DECISIONS. {choices}"
    )
