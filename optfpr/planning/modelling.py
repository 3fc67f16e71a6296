"""`build_model`: a Pyomo model for the user, after the choices that such a model has to hold."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.errors import InfeasibleError, InputError
from optfpr.domain.problem import Problem
from optfpr.domain.schedule import Schedule
from optfpr.domain.wording import listing, nearest, printable
from optfpr.planning.solve import solve
from optfpr.solvers.task import Task
from optfpr.wheel.orders import held_order


def build_model(problem: Problem, sequence: Sequence[str] | None = None) -> Any:
    """State `problem` as a plain Pyomo ConcreteModel, to change at will and pass to `solve`.

    The objective is the paper's Eq. (14) divided by T, built up from the times and stock levels of Eqs. (1) to (13).
    docs/extending.md lists the components with their symbols.

    Args:
        problem: what to plan. With `vary_lots`, the model is that of the lots of one sequence of runs. With
            `all_machines`, it is the MINLP that docs/plant.md describes.
        sequence: with changeovers or `vary_lots`, the products' names in the order of their runs. By default the best
            sequence is searched for first.

    >>> import optfpr, pyomo.environ as pyo
    >>> model = build_model(optfpr.Problem(optfpr.generate(3), shipments=2))
    >>> model.short = pyo.Constraint(expr=model.cycle_time <= 0.25)
    >>> round(optfpr.solve(model).cycle_time, 6)
    0.25
    """
    from optfpr.formulation.lots import build_lots
    from optfpr.formulation.model import build_common_cycle
    from optfpr.formulation.plant import build_plant

    if not isinstance(problem, Problem):
        raise InputError("build_model takes an optfpr.Problem, such as Problem(read_products(path)).")
    if problem.all_machines:
        if sequence is not None:
            raise InputError("A plant's model takes no sequence. For one machine's, use plan.machines[name].problem.")
        return build_plant(problem)
    runs = None if sequence is None else _positions(problem, sequence)
    if problem.vary_lots:
        if problem.has_open_choices or problem.has_own_n_by_buyer:
            raise InputError(
                "The model of --vary-lots has no variables for a variant's decisions, or for each buyer's own n. Fix "
                "those, or drop --vary-lots."
            )
        start = _best_sequence(problem) if runs is None else _timed_sequence(problem, runs)
        return build_lots(Terms.of(problem), start)
    if problem.max_multiple > 1:
        raise InputError(
            "--max-multiple cannot be combined with extensions or build_model: that model has one common cycle, and "
            "multiples are solved on a separate linear model, which would ignore your changes. --vary-lots has a model."
        )
    if runs is not None:
        if problem.products.changeovers is None or len(runs) > len(problem.products):
            raise InputError(
                "Without changeovers, or with a product twice, a sequence needs Problem(..., vary_lots=True)."
            )
        problem = problem.in_order(runs)
    elif problem.chooses_order:
        problem = held_order(problem)
    return build_common_cycle(problem, extensible=True)


def _positions(problem: Problem, sequence: Sequence[str]) -> np.ndarray:
    """Return the position in the table of each run's product. Raise unless the sequence is one that can be run."""
    names = problem.products.names.tolist()
    positions = {name: position for position, name in enumerate(names)}
    for name in map(str, sequence):
        if name not in positions:
            match = nearest(name, names)
            hint = f" Did you mean {printable(repr(match), 40)}?" if match else ""
            raise InputError(f"The sequence has {printable(repr(name), 40)}, which is no product.{hint}")
    runs = np.array([positions[str(name)] for name in sequence], int)

    missing = [names[position] for position in np.setdiff1d(np.arange(len(names)), runs)]
    if missing:
        raise InputError(f"The sequence lacks {listing(missing)}. Give every product a run.")

    setup_costs, _ = problem.products.setups(runs)
    after_forbidden_pair = runs[np.isinf(setup_costs)]
    if len(after_forbidden_pair):
        name = printable(names[after_forbidden_pair[0]], 40)
        raise InputError(f"In the sequence, {name} may not follow the product before it.")
    return runs


def _best_sequence(problem: Problem) -> Schedule:
    """Solve the problem, and return its schedule as a sequence of runs."""
    from optfpr.solvers.varying.sequences import as_sequence

    schedule = solve(replace(problem, service=None, fill_rate=None), dates=False).schedule
    if schedule.sequence is not None:
        return schedule
    return as_sequence(Terms.of(problem), schedule)


def _timed_sequence(problem: Problem, runs: np.ndarray) -> Schedule:
    """Return a starting point for a given sequence of runs, with the shipments that suit it."""
    from optfpr.solvers.varying.search import VaryingLotsSearch

    task = Task(problem)
    if task.terms.limits.machine_floor() == np.inf:
        raise InfeasibleError("No plan fits: the runs leave no time for the setups, in any sequence.")
    task.terms.require_an_optimum()
    search = VaryingLotsSearch(task)
    search.finish(runs, polish=False)
    if search.plans:
        return search.answer().schedule
    # These times break some limit, but the user may yet change the model so that a plan exists.
    return search.evaluator.schedule(search.evaluator.timed(runs[None]), 0)
