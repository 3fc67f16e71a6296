"""Which method solves a task. It all follows from what each method declares that it handles."""

from importlib.util import find_spec
from typing import Any

from optfpr.cycle.decisions import all_settings, continuous
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.solvers.methods import METHODS
from optfpr.solvers.supervision import supervisor
from optfpr.solvers.task import Feature, Method, Task

IPOPT_UP_TO = 1_000  # products
_AT_ODDS = {Feature.CHANGES, Feature.RELIABLE_CHOICES, Feature.RELIABLE_OUTSOURCING, Feature.OWN_POLICY_BY_BUYER}


def holds_order(problem: Problem) -> bool:
    """Tell whether no method can choose the order together with the rest, so that it is chosen first and held."""
    other_decisions = problem.outsource or problem.reliability or problem.has_targets or problem.has_open_choices
    return problem.chooses_order and not problem.vary_lots and bool(other_decisions)


def holds_choices(problem: Problem) -> bool:
    """Tell whether a variant's choices are made for a plainer problem and then held, as no method has both."""
    return problem.has_open_choices and (problem.has_pattern or problem.outsource or problem.has_own_n_by_buyer)


def needs(task: Task) -> set[Feature]:
    """Return what a method must be able to handle for this task."""
    problem = task.problem
    least, most = problem.shipment_range
    wanted = {
        Feature.COMMON: least < most and problem.shipments == "common",
        Feature.EACH: least < most and problem.shipments == "each",
        Feature.OUTSOURCING: problem.outsource,
        Feature.RELIABLE_OUTSOURCING: problem.outsource and problem.reliability is not None and problem.products.varies,
        Feature.MULTIPLES: problem.max_multiple > 1 and not problem.vary_lots,
        Feature.ORDER: problem.chooses_order and not problem.vary_lots and not holds_order(problem),
        Feature.VARYING: problem.vary_lots and not task.changes,
        Feature.STEPS: problem.step is not None,
        Feature.OWN_POLICY_BY_BUYER: problem.has_own_n_by_buyer and not problem.description.is_smooth,
    }
    if problem.has_open_choices and (task.changes or not holds_choices(problem)):
        wanted |= dict.fromkeys(needs_of_choices(problem), True)
    if task.changes:
        wanted |= _needs_of_changed(task.model)
    return {feature for feature, needed in wanted.items() if needed}


def needs_of_choices(problem: Problem) -> set[Feature]:
    """Return what a method must be able to handle to make a variant's open choices."""
    decisions = problem.description.decisions
    wanted = {
        Feature.LISTED: len(all_settings(decisions)) > 1,
        Feature.NONLINEAR: bool(continuous(decisions)) or not problem.scales,
        Feature.RELIABLE_CHOICES: problem.reliability is not None,
    }
    return {feature for feature, needed in wanted.items() if needed}


def _needs_of_changed(model: Any) -> dict[Feature, bool]:
    """A change may have fixed, freed or added integer variables, so look at those that are free now."""
    from pyomo.environ import Var

    discrete = [v for v in model.component_data_objects(Var, active=True) if not (v.fixed or v.is_continuous())]
    free = set(map(id, discrete))
    common = {id(model.component("common_shipments"))}
    each = {id(variable) for variable in getattr(model, "shipments", {}).values()} - common
    choices = map(id, getattr(model, "shipment_choice", {}).values())  # these follow from n
    if common & free:
        common.update(choices)
    else:
        each.update(choices)
    return {
        Feature.CHANGES: True,
        Feature.LISTED: False,  # its binaries are among the integers
        Feature.COMMON: bool(free & common),
        Feature.EACH: bool(free & each),
        Feature.INTEGERS: bool(free - common - each) or not all(variable.is_integer() for variable in discrete),
    }


def choose(name: str, task: Task) -> Method:
    """Return the method asked for or, for "auto", the fastest that can do the job. Its solver is then imported."""
    features = needs(task)
    able = [method for method in METHODS.values() if features <= method.handles]
    if not able:
        together = " together with ".join(feature.value for feature in Feature if feature in features & _AT_ODDS)
        raise InputError(f"No method can handle {together}. Drop one of them.")
    if name == "auto":
        method = METHODS["ipopt"] if _suits_ipopt(task.problem) and not features else able[0]
    elif name in METHODS:
        method = METHODS[name]
    else:
        raise InputError(f"--method must be auto or one of {', '.join(METHODS)}, not {name!r}.")
    if method not in able:
        lacking = " or ".join(feature.value for feature in Feature if feature in features - method.handles)
        raise InputError(f"--method {name} cannot handle {lacking}. Use --method {' or '.join(m.name for m in able)}.")
    if method.extra and find_spec(method.extra[1]) is None:
        raise InputError("--method {} needs the extra optfpr[{}]: pip install {}".format(name, *method.extra))
    supervisor.load(method)
    return method


def _suits_ipopt(problem: Problem) -> bool:
    """A small plain problem goes to Ipopt, and the closed form checks it. A service search would drop its answer."""
    return len(problem.products) <= IPOPT_UP_TO and problem.description.is_built_in and not problem.has_targets
