"""Plan several products on one machine or a whole plant, with rework and multiple shipments.

The names in `__all__` are the public interface; the subpackages are not. Each name is imported on first use, so that
`optfpr --help` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from optfpr.version import __version__ as __version__

if TYPE_CHECKING:
    from optfpr.cycle.functions import exp, log, maximum, minimum, sqrt, where
    from optfpr.cycle.parts import Phase, Shipment
    from optfpr.domain.errors import CheckError, InfeasibleError, InputError, OptfprError, SolverError
    from optfpr.domain.problem import Problem
    from optfpr.domain.products import Products
    from optfpr.formulas import derive
    from optfpr.interface import Plan, PlantPlan, solve
    from optfpr.planning.modelling import build_model
    from optfpr.reading.products import read_products
    from optfpr.simulation.monte_carlo import simulate
    from optfpr.studies.generator import generate
    from optfpr.studies.sweep.grid import sweep
    from optfpr.weekly import Schedule, schedule

__all__ = [
    "CheckError",
    "InfeasibleError",
    "InputError",
    "OptfprError",
    "Phase",
    "Plan",
    "PlantPlan",
    "Problem",
    "Products",
    "Schedule",
    "Shipment",
    "SolverError",
    "build_model",
    "derive",
    "exp",
    "generate",
    "log",
    "maximum",
    "minimum",
    "read_products",
    "schedule",
    "simulate",
    "solve",
    "sqrt",
    "sweep",
    "where",
]

_HOMES = {
    **{name: "domain.errors" for name in __all__ if name.endswith("Error")},
    **dict.fromkeys(("exp", "log", "maximum", "minimum", "sqrt", "where"), "cycle.functions"),
    "Phase": "cycle.parts",
    "Shipment": "cycle.parts",
    "Plan": "interface",
    "PlantPlan": "interface",
    "Problem": "domain.problem",
    "Products": "domain.products",
    "build_model": "planning.modelling",
    "derive": "formulas",
    "generate": "studies.generator",
    "read_products": "reading.products",
    **dict.fromkeys(("Schedule", "schedule"), "weekly"),
    "simulate": "simulation.monte_carlo",
    "solve": "interface",
    "sweep": "studies.sweep.grid",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'optfpr' has no attribute {name!r}")
    return getattr(import_module(f"optfpr.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
