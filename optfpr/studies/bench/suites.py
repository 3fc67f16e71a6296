"""The named suites. An instance is a generated table with its options; a released one never changes."""

from typing import Any, NamedTuple

from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.studies.generator import generate


class Instance(NamedTuple):
    name: str
    problem: Problem


class Family(NamedTuple):
    sizes: tuple[int, ...]
    table: dict[str, Any]
    options: dict[str, Any]


_FAMILIES = {
    "nlp": Family((5, 50, 500), {}, {"shipments": 3}),
    "common": Family((5, 20, 100), {}, {"shipments": "common"}),
    "each": Family((5, 10, 20, 50), {}, {"shipments": "each"}),
    "tight": Family((5, 20), {"tightness": 1.5}, {"shipments": "each"}),
    "multiples": Family((5, 10, 15), {"load": 0.7, "spread": 50}, {"shipments": "each", "max_multiple": 4}),
    "changeovers": Family((8, 15, 30), {"tightness": 3, "changeovers": True}, {"policy": "continuous"}),
}
SUITES = ("standard", "quick")


def instance_named(name: str) -> Instance:
    instances = {instance.name: instance for instance in suite("standard")}
    if name not in instances:
        raise InputError(f"There is no instance {name!r}. Choose from {', '.join(instances)}.")
    return instances[name]


def suite(name: str) -> list[Instance]:
    """The standard suite has them all, the quick one the smallest of five. The seed is the size."""
    if name not in SUITES:
        raise InputError(f"There is no suite {name!r}. Choose {' or '.join(SUITES)}.")
    return [
        Instance(f"{family}-{size}", Problem(generate(size, size, **table), **options))
        for family, (sizes, table, options) in _FAMILIES.items()
        for size in sizes[: int(family != "changeovers") if name == "quick" else None]
    ]
