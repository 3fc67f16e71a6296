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
from tests.support import path, problem

MEMBERS = {  # those that the manual describes, beside the fields
    "Plan": ["z1", "gap", "saving", "runs", "plot", "_repr_html_"],
    "Problem": ["remedied", "options", "flags"],
    "Products": ["to_frame", "scaled", "__getitem__", "__len__"],
}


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


def surface():
    return [line for part in (python, flags, json_keys, components) for line in part()]


if __name__ == "__main__":
    print(*surface(), sep="\n")
