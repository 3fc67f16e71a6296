"""The command as a process, and the contract of its output."""

import json
import os
import signal
import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from optfpr.planning.solve import solve
from tests.support import ROOT, frame, path

COMMAND = [sys.executable, "-m", "optfpr"]
QUIET_THEN_LOUD = """
import sys
from optfpr.cli.main import main, run

run(sys.argv[1:])
for stream in (sys.stdout, sys.stderr):
    print(end=chr(0), file=stream, flush=True)
sys.argv.append("--verbose")
main()
"""


def process(*arguments, **settings):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, timeout=120, **settings)


def test_five_products_fit_one_screen_and_show_the_cross_check(cli):
    result = cli("solve", path("five_products"), "--shipments", 3, "--formula", "published", "--time-unit", "year")
    for words in ("T = 0.7238 years", "1,975,584 per year", "0.723835 (ipopt), 0.723835 (closed form)"):
        assert words in result.out
    assert len(result.out.splitlines()) <= 24
    assert result.err.startswith("Warning: Defects vary, so 19.0% of cycles")


def test_json(cli):
    plan = cli("solve", path("vendor_buyer"), "--json").json
    scalars = {"method", "cycle_time", "cost", "lower_bound", "load", "capacity_price", "overrun_probability"}
    product = {"product", "lot_size", "shipments", "multiple", "offset", "start", "production_time", "rework_time"}
    assert (plan["format_version"], plan["status"]) == (1, "optimal")
    assert scalars | {"notes"} <= plan.keys()
    assert product | {"outsourced_share"} <= plan["products"][0].keys()
    assert sum(plan["costs"].values()) == pytest.approx(plan["cost"], rel=1e-15)
    assert {check["name"]: check["passed"] for check in plan["checks"]} == dict.fromkeys(
        ["feasibility", "closed_form", "replay"], True
    )


def test_infeasible_exits_3_with_json_too(cli):
    result = cli("solve", path("overloaded"), "--json")
    assert (result.code, result.json["status"]) == (3, "infeasible")
    assert result.json["message"] == result.err.strip()


def test_simulate(cli):
    result = cli("simulate", path("five_products"), "--shipments", 3, "--cycles", 20_000, "--seed", 1, "--json").json
    assert result["exact_cost"] == pytest.approx(1_980_806.69, abs=0.1)
    assert abs(result["mean_cost"] - result["exact_cost"]) <= result["cost_half_width"]
    assert result["overrun_share"] == pytest.approx(0.189698, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "search_seed"),
    [(["solve"], 0), (["solve", "--seed", 7], 7), (["simulate", "--cycles", 100, "--seed", 7], 0)],
)
def test_only_the_seed_of_solve_reaches_the_searches(cli, monkeypatch, arguments, search_seed):
    seeds = []

    def recording(*positional, seed, **settings):
        seeds.append(seed)
        return solve(*positional, seed=seed, **settings)

    monkeypatch.setattr("optfpr.planning.solve.solve", recording)
    assert cli(*arguments, path("five_products")).code == 0
    assert seeds == [search_seed]


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "nothing.csv"],
        ["solve", "."],
        ["solve"],
        ["solve", path("five_products"), "--cycle", "soon"],
        ["solve", path("five_products"), "--method", "magic"],
        ["solve", path("five_products"), "--time-limit", "nan"],
        ["solve", path("five_products"), "--sheet", "A"],
        ["solve", path("five_products"), "--extend", "nothing.py"],
        ["solve", path("five_products"), "--seed", -1],
        ["simulate", path("five_products"), "--cycles", 1],
        ["example", "six_products"],
        ["generate", "--products", 0],
        ["generate"],
        ["bench"],
    ],
)
def test_bad_usage_exits_2(cli, arguments):
    result = cli(*arguments)
    assert (result.code, result.out, "Error: " in result.err) == (2, "", True)


@pytest.mark.parametrize("method", ["ipopt", "bonmin", "highs", "scip"])
def test_solver_logs_appear_only_on_request_and_only_on_standard_error(method):
    arguments = ["solve", path("vendor_buyer"), "--max-shipments", "4", "--method", method, "--json"]
    command = [sys.executable, "-c", QUIET_THEN_LOUD, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    quiet_plan, loud_plan = map(json.loads, done.stdout.split("\0"))
    quiet_log, loud_log = done.stderr.split("\0")
    assert quiet_plan["cost"] == loud_plan["cost"]
    assert all(line.lower().startswith(("warning", f"{method}:")) for line in quiet_log.splitlines())
    assert len(loud_log.splitlines()) > 10


def test_standard_input_and_an_ascii_terminal():
    table = frame("five_products", product=["製品", "é", "c", "d", "e"]).to_csv(index=False).encode()
    result = process("solve", "-", input=table, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (result.returncode, rb"\u88fd\u54c1" in result.stdout) == (0, True)


def test_a_closed_pipe_ends_quietly():
    with subprocess.Popen(
        [*COMMAND, "generate", "--products", "5000"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)


def test_ctrl_c_ends_a_solve_cleanly(cli):
    cli("generate", "--products", 60, "--load", 0.95, "--tightness", 3, "--spread", 100, "-o", "hard.csv")
    arguments = [*COMMAND, "solve", "hard.csv", "--policy", "continuous", "--max-multiple", "16"]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **streams
    ) as child:
        assert child.stderr.readline().startswith("HiGHS")
        child.send_signal(signal.SIGINT)
        out, err = child.communicate()
    assert (child.returncode, out, err.endswith("Interrupted.\n"), "Traceback" in err) == (130, "", True, False)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pandas", "pyomo", "casadi", "rich"}),
        (["solve", str(path("five_products")), "--json"], {"pyomo", "casadi", "matplotlib", "openpyxl", "rich"}),
    ],
)
def test_libraries_are_imported_only_where_needed(arguments, unwanted):
    code = f"import sys; from optfpr.cli.main import run; run({arguments}); print(*sys.modules, file=sys.stderr)"
    loaded = set(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr.split())
    assert "click" in loaded
    assert not loaded & unwanted


def test_the_wheel_carries_its_tables_and_templates(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
    assert (tmp_path / "optfpr" / "py.typed").exists()
    assert (tmp_path / "optfpr" / "reports" / "templates" / "plan.html").exists()
    (tmp_path / "optfpr" / "data" / "bomberger.csv").write_text("from the wheel")
    assert process("example", "bomberger", cwd=tmp_path).stdout == b"from the wheel"


@pytest.mark.parametrize("steps", ["1000000000", "1e9"])
def test_a_sweep_of_too_many_steps_names_the_limit(cli, steps):
    assert "at most 100,000 points" in cli("sweep", path("five_products"), "--vary", f"demand=1:2:{steps}").err
