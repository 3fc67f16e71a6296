"""Imports a method's solver when the method is chosen, so that the others cost nothing."""

from importlib import import_module


def load_model_solvers(*modules: str, bonmin: bool = False) -> None:
    """Ipopt, which polishes every answer on the Pyomo model, and these modules."""
    from optfpr.solvers.nlp import engines

    engines.load(bonmin)
    for module in ("optfpr.solvers.on_model", *modules):
        import_module(module)
