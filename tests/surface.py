"""Lists the public surface, one line for each thing that a program may rely on. `python -m tests.surface` prints it."""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from pathlib import Path

import pyomo.environ as pyo

import optfpr
import optfpr.pyomo_plugin
from optfpr.cli.main import command, run
from tests.support import ROOT, frame, path, problem

MEMBERS = {  # those that the manual describes, beside the fields
    "Plan": ["z1", "gap", "saving", "runs", "plot", "_repr_html_", "protection_cost", "sequence"],
    "Problem": ["remedied", "options", "flags"],
    "Products": ["to_frame", "scaled", "__getitem__", "__len__"],
    "Shipment": ["last_time"],
}
DATES = ("--time-unit", "year", "--shifts", "Mon-Fri 06:00-22:00", "--start", "2027-01-04")
PAINTS = (path("paint_line"), "--policy", "continuous", "--changeovers", path("paint_line_changeovers"))


def signature(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"argument {position}"
            plain = isinstance(parameter.default, str | int | float | tuple | None)
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}" if plain else " = ..."
            yield f"{name}: {place} {parameter.name}{default}"


def python():
    for name in optfpr.__all__:
        value = getattr(optfpr, name)
        if isinstance(value, type) and issubclass(value, Exception):
            yield from (f"{name}: a {base.__name__}, exit code {value.exit_code}" for base in value.__mro__[:-2])
        else:
            yield from signature(name, value)
            yield from (f"{name}.{member}" for member in MEMBERS.get(name, ()) if hasattr(value, member))
    plan = optfpr.solve(problem("five_products"))
    yield from (f"Plan.runs: {column}" for column in plan.runs)
    yield from (f"simulate: gives {field.name}" for field in dataclasses.fields(optfpr.simulate(plan, 100)))
    yield from (f"sweep: gives {column}" for column in optfpr.sweep(plan.problem, {"demand": [1]}))
    yield from signature("optfpr.ipopt", pyo.SolverFactory("optfpr.ipopt").solve)
    yield from what_a_policy_is_given()


def what_a_policy_is_given():
    seen = []

    def policy(data, cycle, n):
        seen.append((data, cycle))
        return [optfpr.Shipment(cycle.end, cycle.good_units)]

    problem("five_products", policy=policy)
    data, cycle = seen[0]
    yield from (f"variant: data[{column}]" for column in data)
    members = ("length", "lot_size", "good_units", "phases", "end", "rest", "ready")
    yield from (f"variant: cycle.{member}" for member in members if hasattr(cycle, member))


def flags():
    for name, subcommand in command.commands.items():
        yield from (f"optfpr {name}: {flag}" for parameter in subcommand.params for flag in parameter.opts)


def keys(name, value):
    if isinstance(value, list) and value:
        yield from keys(f"{name}[]", value[0])
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield f"{name}.{key}"
            if key != "variables":
                yield from keys(f"{name}.{key}", inner)


def printed(*arguments):
    stream = io.TextIOWrapper(io.BytesIO())
    with contextlib.redirect_stdout(stream), contextlib.redirect_stderr(io.StringIO()):
        run([str(argument) for argument in arguments])
    return stream.buffer.getvalue()


def json_keys():
    table = path("vendor_buyer")
    for name, arguments in {
        "solve": ["solve", table],
        "multiples": ["solve", table, "--max-multiple", 2],
        "infeasible": ["solve", path("overloaded")],
        "simulate": ["simulate", table, "--cycles", 100],
        "sweep": ["sweep", table, "--vary", "demand=1"],
        "paper": ["paper"],
        "service": ["solve", table, "--shipments", 2, "--cycle", 2, "--service", 0.9],
        "history": ["solve", table, "--shipments", 2, "--history", path("vendor_buyer_history")],
        "dates": ["solve", table, "--shipments", 2, *DATES],
        "changeovers": ["solve", *PAINTS],
        "varying": ["solve", path("mallya"), "--policy", "continuous", "--vary-lots", "--max-runs", 6],
        "variant": ["solve", table, "--shipments", 2, "--variant", ROOT / "models" / "growing_shipments.py"],
        "extension": ["solve", table, "--shipments", 2, "--extend", ROOT / "models" / "emissions.py"],
        "derive": ["derive", path("mallya"), "--policy", "continuous", "--against", "K/T"],
    }.items():
        yield from keys(f"JSON {name}", json.loads(printed(*arguments, "--json")))
    with tempfile.TemporaryDirectory() as folder:
        printed("export", table, "-o", Path(folder, "m.lp"))
        yield from keys("JSON export", json.loads(Path(folder, "m.lp.json").read_text()))


def components():
    """With each one's value at a fixed point, so that its meaning is pinned as well as its name."""
    for policy in ("n+1", "n", "continuous"):
        model = optfpr.build_model(problem("overloaded", policy=policy, outsource=True, reliability=0.9))
        model.cycle_time.value = 0.5
        model.shipments["P2"].set_value(1 if policy == "continuous" else 3)
        for part in model.component_objects([pyo.Var, pyo.Expression, pyo.Constraint, pyo.Objective]):
            if part.name in ("rework_load", "load_range", "load_margin"):  # internal
                continue
            for index in part:
                if index is None or "P2" in index or part.name == "cost":
                    shown = part.ctype is not pyo.Constraint
                    value = f" = {pyo.value(part[index], exception=False):.8g}" if shown else ""
                    yield f"model {policy}: {part.ctype.__name__} {part.name}[{index}]{value}"


def optional_components():
    """Those that a model has only with some option or column."""
    with_everything = frame("scrap", backorder_cost=50)
    trucks = frame("vendor_buyer", max_shipment=900)
    models = {
        "steps": optfpr.build_model(problem(with_everything, policy="continuous", cycle_step=0.1)),
        "variant": optfpr.build_model(
            problem("vendor_buyer", variant=ROOT / "models" / "growing_shipments.py", max_shipments=2)
        ),
        "lots": optfpr.build_model(
            problem(trucks, shipments=3, vary_lots=True, max_load=0.99), ["P5", "P1", "P2", "P5", "P3", "P4"]
        ),
    }
    for name, model in models.items():
        for part in model.component_objects([pyo.Var, pyo.Expression, pyo.Param, pyo.Constraint, pyo.Objective]):
            yield f"model {name}: {part.ctype.__name__} {part.name}, with {part.dim()} indices"


def surface():
    return [line for part in (python, flags, json_keys, components, optional_components) for line in part()]


if __name__ == "__main__":
    print(*surface(), sep="\n")
