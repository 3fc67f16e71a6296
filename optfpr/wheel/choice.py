"""Which method solves a task. It all follows from what each method declares that it handles."""

from importlib.util import find_spec

from optfpr.domain.errors import InputError
from optfpr.solvers.methods import METHODS
from optfpr.solvers.task import Feature, Method, Task
from optfpr.wheel.orders import holds_order

IPOPT_UP_TO = 1_000  # products


def needs(task: Task) -> set[Feature]:
    problem, (least, most) = task.problem, task.problem.shipment_range
    wanted = {
        Feature.COMMON: least < most and problem.shipments == "common",
        Feature.EACH: least < most and problem.shipments == "each",
        Feature.OUTSOURCING: problem.outsource,
        Feature.RELIABLE_OUTSOURCING: problem.outsource and problem.reliability is not None and problem.products.varies,
        Feature.MULTIPLES: problem.max_multiple > 1 and not problem.vary_lots,
        Feature.ORDER: problem.chooses_order and not problem.vary_lots and not holds_order(problem),
        Feature.VARYING: problem.vary_lots and not task.changes,
        Feature.STEPS: problem.step is not None,
    }
    if task.changes:  # which may have fixed, freed or added integer variables
        from pyomo.environ import Var

        model = task.model
        discrete = [v for v in model.component_data_objects(Var, active=True) if not (v.fixed or v.is_continuous())]
        free = set(map(id, discrete))
        common = {id(model.component("common_shipments"))}
        each = {id(v) for v in getattr(model, "shipments", {}).values()} - common
        choices = map(id, getattr(model, "shipment_choice", {}).values())  # these follow from n
        (common if common & free else each).update(choices)
        wanted |= {
            Feature.CHANGES: True,
            Feature.COMMON: bool(free & common),
            Feature.EACH: bool(free & each),
            Feature.INTEGERS: bool(free - common - each) or not all(v.is_integer() for v in discrete),
        }
    return {feature for feature, needed in wanted.items() if needed}


def choose(name: str, task: Task) -> Method:
    """The method asked for or, for "auto", the fastest that can do the job; with its solver imported."""
    features = needs(task)
    able = [method for method in METHODS.values() if features <= method.handles]
    if name == "auto":
        small = len(task.problem.products) <= IPOPT_UP_TO and task.problem.description.is_built_in
        small = small and task.problem.service is None  # or else its search would start from Ipopt's answer for nothing
        method = METHODS["ipopt"] if small and not features else able[0]
    elif name in METHODS:
        method = METHODS[name]
    else:
        raise InputError(f"--method must be auto or one of {', '.join(METHODS)}, not {name!r}.")
    if method not in able:
        lacking = " or ".join(feature.value for feature in Feature if feature in features - method.handles)
        raise InputError(f"--method {name} cannot handle {lacking}. Use --method {' or '.join(m.name for m in able)}.")
    if method.extra and find_spec(method.extra[1]) is None:
        raise InputError("--method {} needs the extra optfpr[{}]: pip install {}".format(name, *method.extra))
    if method.load:
        method.load()
    return method
