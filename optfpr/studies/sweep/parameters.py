"""Gives values to the mutable Params that an extension adds to a Pyomo model."""

import difflib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from optfpr.domain.errors import InputError
from optfpr.domain.wording import listing, nearest, printable

Extend = Callable[[Any], object]  # it changes a Pyomo model in place


class UnsettableError(InputError):
    """A name cannot be set. That is so at every point, so it ends the sweep."""


def unknown_name(name: str, others: Sequence[str], parameters: Sequence[str]) -> UnsettableError:
    """Return the error for a name that is none of the extension's `parameters`, and none of the `others` either."""
    by_lower_case = {known.lower(): known for known in (*others, *parameters)}
    matches = difflib.get_close_matches(name.lower(), by_lower_case, 1)
    suggestion = f" Did you mean {by_lower_case[matches[0]]}?" if matches else ""
    choices = f": {listing(parameters, 20)}" if parameters else ", declared as pyo.Param(..., mutable=True)"
    return UnsettableError(
        f"Cannot set {printable(repr(name), 60)}.{suggestion} Choose a column, a decision, an option, or a Param "
        f"of an extension{choices}."
    )


def with_parameters(extend: Extend, values: Mapping[str, float], other_names: Sequence[str]) -> Extend:
    """Return an extension that runs `extend`, and then sets these of its Params. `other_names` are for suggestions."""
    import pyomo.environ as pyo

    def extend_and_set(model: Any) -> None:
        built_in = {parameter.name for parameter in model.component_objects(pyo.Param)}
        extend(model)
        added = {each.name: each for each in model.component_objects(pyo.Param) if each.name not in built_in}
        for name in sorted(values, key=len):  # so `cap` comes before `cap[P1]`, and does not undo it
            entries = _entries_called(name, added, other_names)
            _require_effect(model, name, entries)
            _assign(name, entries, values[name])

    return extend_and_set


def _entries_called(name: str, parameters: Mapping[str, Any], other_names: Sequence[str]) -> list[Any]:
    """Return all the entries of the Param of this name, or the one entry that a name such as cap[P1] stands for."""
    owners = [known for known in parameters if name == known or (name.startswith(f"{known}[") and name.endswith("]"))]
    if not owners:
        raise unknown_name(name, other_names, list(parameters))
    owner = owners[0]
    parameter = parameters[owner]
    if not parameter.mutable:
        raise UnsettableError(f"Cannot set {owner}: it is not mutable. Declare it as pyo.Param(..., mutable=True).")
    if name == owner:
        return [parameter[index] for index in parameter.index_set()]
    if not parameter.is_indexed():
        raise UnsettableError(f"Cannot set {printable(name, 60)}: {owner} has no index. Set {owner} itself.")

    indices = {_index_text(index): index for index in parameter.index_set()}
    typed = name[len(owner) + 1 : -1]
    for spelling in (typed, _index_text(tuple(part.strip(" '\"") for part in typed.split(",")))):
        if spelling in indices:
            return [parameter[indices[spelling]]]
    match = nearest(typed, indices)
    suggestion = f" Did you mean {owner}[{printable(match, 40)}]?" if match else ""
    raise UnsettableError(f"Cannot set {printable(name, 60)}.{suggestion} {owner} has {listing(list(indices))}.")


def _index_text(index: object) -> str:
    return ",".join(map(str, index)) if isinstance(index, tuple) else str(index)


def _require_effect(model: Any, name: str, entries: list[Any]) -> None:
    """Refuse entries that nothing in the model refers to, since every point would then give the same plan."""
    from pyomo.core.expr.visitor import identify_mutable_parameters

    wanted = set(map(id, entries))
    for expression in _expressions(model):
        if any(id(parameter) in wanted for parameter in identify_mutable_parameters(expression)):
            return
    raise UnsettableError(
        f"Setting {printable(name, 60)} would change nothing: no constraint, cost or bound refers to it. Use the Param "
        "itself in them, and not its pyo.value()."
    )


def _expressions(model: Any) -> Iterator[Any]:
    """Yield all that a Param can be a part of. The newest components come first, as they are the extension's."""
    import pyomo.environ as pyo

    components = list(model.component_objects([pyo.Constraint, pyo.Expression, pyo.Objective, pyo.Var]))
    for component in reversed(components):
        for entry in component.values():
            parts = (entry.lower, entry.upper) if component.ctype is pyo.Var else (entry.expr,)
            yield from (part for part in parts if part is not None)


def _assign(name: str, entries: list[Any], value: float) -> None:
    """Give each entry the value, which the Param's domain or its own rule may refuse."""
    try:
        for entry in entries:
            entry.set_value(value)
    except ValueError as error:
        raise InputError(f"{printable(name, 60)} cannot be {value:g}. {' '.join(str(error).split())}") from None
