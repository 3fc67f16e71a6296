"""Plan several products on one machine, with rework and multiple shipments.

The names in `__all__` are the public interface; the subpackages are not. Each name is imported on first use, so that
`optfpr --help` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optfpr.domain.errors import CheckError, InfeasibleError, InputError, OptfprError, SolverError
    from optfpr.domain.plan import Plan
    from optfpr.domain.problem import Problem
    from optfpr.domain.products import Products
    from optfpr.formulation.model import build_model
    from optfpr.io.reading.table import read_products
    from optfpr.simulation.monte_carlo import simulate
    from optfpr.solvers.solve import solve
    from optfpr.studies.generator import generate
    from optfpr.studies.sweep import sweep

__version__ = "0.1.0"

__all__ = [
    "CheckError",
    "InfeasibleError",
    "InputError",
    "OptfprError",
    "Plan",
    "Problem",
    "Products",
    "SolverError",
    "build_model",
    "generate",
    "read_products",
    "simulate",
    "solve",
    "sweep",
]

_HOMES = {
    **{name: "domain.errors" for name in __all__ if name.endswith("Error")},
    "Plan": "domain.plan",
    "Problem": "domain.problem",
    "Products": "domain.products",
    "build_model": "formulation.model",
    "generate": "studies.generator",
    "read_products": "io.reading.table",
    "simulate": "simulation.monte_carlo",
    "solve": "solvers.solve",
    "sweep": "studies.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'optfpr' has no attribute {name!r}")
    return getattr(import_module(f"optfpr.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
