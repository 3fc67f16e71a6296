"""The named suites. An instance is a generated table with its options; a released one never changes."""

from typing import Any, NamedTuple

from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.studies.generator import generate


class Instance(NamedTuple):
    """A problem, with the name that a campaign's results give it."""

    name: str
    problem: Problem


class Family(NamedTuple):
    """Instances of one kind, which differ in their number of products."""

    sizes: tuple[int, ...]
    table: dict[str, Any]  # the arguments of `generate`
    options: dict[str, Any]  # the arguments of `Problem`
    in_quick_suite: bool = True


_FAMILIES = {
    "nlp": Family((5, 50, 500), {}, {"shipments": 3}),
    "common": Family((5, 20, 100), {}, {"shipments": "common"}),
    "each": Family((5, 10, 20, 50), {}, {"shipments": "each"}),
    "tight": Family((5, 20), {"tightness": 1.5}, {"shipments": "each"}),
    "multiples": Family((5, 10, 15), {"load": 0.7, "spread": 50}, {"shipments": "each", "max_multiple": 4}),
    "changeovers": Family(
        (8, 15, 30), {"tightness": 3, "changeovers": True}, {"policy": "continuous"}, in_quick_suite=False
    ),
    "plant": Family(
        (8, 12, 20), {"machines": 3, "tightness": 1.5}, {"shipments": 3, "all_machines": True}, in_quick_suite=False
    ),
}
SUITES = ("standard", "quick")


def instance_named(name: str) -> Instance:
    """Return the instance of the standard suite that has a name such as each-10."""
    instances = {instance.name: instance for instance in suite("standard")}
    if name not in instances:
        raise InputError(f"There is no instance {name!r}. Choose from {', '.join(instances)}.")
    return instances[name]


def suite(name: str) -> list[Instance]:
    """Generate a suite's instances. The standard suite has them all, and the quick one the smallest of its families."""
    if name not in SUITES:
        raise InputError(f"There is no suite {name!r}. Choose {' or '.join(SUITES)}.")
    instances = []
    for family_name, family in _FAMILIES.items():
        if name == "quick" and not family.in_quick_suite:
            continue
        sizes = family.sizes[:1] if name == "quick" else family.sizes
        for size in sizes:
            table = generate(size, seed=size, **family.table)
            instances.append(Instance(f"{family_name}-{size}", Problem(table, **family.options)))
    return instances
