"""Finds an Expression that is made of itself. Pyomo allows one, and then evaluates it until the memory runs out."""

from collections.abc import Iterable
from typing import Any

from optfpr.domain.errors import InputError


def refuse_circles(entries: Iterable[Any]) -> None:
    """Raise if a circle can be reached from any of these entries of Expressions. The search is depth first."""
    finished: set[int] = set()
    for entry in entries:
        path = {id(entry): entry}  # in order, from the entry down to the node that is being searched
        unsearched = [iter(entry.args)]  # the arguments of each node on the path
        while unsearched:
            child = next((argument for argument in unsearched[-1] if _has_arguments(argument)), None)
            if child is None:
                unsearched.pop()
                finished.add(path.popitem()[0])
            elif id(child) in path:
                raise _circle_error(list(path.values())[list(path).index(id(child)) :])
            elif id(child) not in finished:
                path[id(child)] = child
                unsearched.append(iter(child.args))


def _has_arguments(node: Any) -> bool:
    return hasattr(node, "is_expression_type") and node.is_expression_type()


def _circle_error(nodes: list[Any]) -> InputError:
    first, *others = (node.name for node in nodes if node.is_named_expression_type())
    if not others:
        return InputError(
            f"The model's {first} is defined by itself, so it has no value. To change it from what it was, put its "
            f".expr on the right, as in model.setup_cost[p] = model.setup_cost[p].expr * 0.5, or use *= or +=."
        )
    return InputError(
        f"The model's {first} is defined in a circle: {' uses '.join([first, *others, first])}. Break the circle with "
        "a variable of your own and a constraint that defines it."
    )
