"""A plant's reports, its model, and the other commands."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
from icalendar import Calendar

import optfpr
from optfpr.studies.bench.campaign import reference_for
from optfpr.studies.bench.job import Job
from optfpr.studies.bench.suites import suite
from optfpr.studies.bench.verdict import judge
from optfpr.studies.bench.worker import attempt
from tests.plant.plants import every_assignment, plant_problem, random_plant, twice
from tests.support import ROOT, frame, path

LINES = (path("three_lines"), "--policy", "continuous", "--all-machines")


def test_json_has_a_whole_plan_for_each_machine(cli):
    plant = cli("solve", *LINES, "--json").json
    frame("three_lines").query("machine == 'L3' and product in ['P3', 'P4', 'P6']").to_csv("l3.csv", index=False)
    alone = cli("solve", "l3.csv", "--policy", "continuous", "--json").json
    assert plant["machines"][2].keys() == {"machine", *alone}
    assert (plant["machines"][2]["machine"], plant["machines"][2]["cost"]) == ("L3", pytest.approx(alone["cost"]))
    assert plant["cost"] == pytest.approx(sum(machine["cost"] for machine in plant["machines"]))
    documented = (ROOT / "docs" / "plant.md").read_text(encoding="utf-8")
    assert [key for key in plant if f"`{key}`" not in documented] == []


@pytest.mark.usefixtures("blank_charts")
def test_the_files_cover_every_machine_and_keep_names_as_text(cli):
    table = twice("vendor_buyer", 4).drop(index=3).replace({"machine": {"B": "=<b>B"}})
    pd.concat([table, table.head(1).assign(machine="Idle", setup_cost=1e7)]).to_csv("t.csv", index=False)
    Path("c.csv").write_text("machine,from,to,setup_cost\nA,P1,P2,100\nA,P2,P1,forbidden\n*,P3,P1,900\n")
    history = pd.DataFrame({"product": ["P2", "P2"], "machine": ["A", "=<b>B"], "defect_rate": [0.01, 0.08]})
    history.to_csv("h.csv", index=False)
    options = ("--all-machines", "--shipments", 2, "--time-unit", "year", "--shifts", "Mon-Fri 06:00-22:00")
    files = [part for kind in ("xlsx", "html", "ics", "csv", "json") for part in ("-o", f"plan.{kind}")]
    result = cli(
        "solve", "t.csv", *options, "--changeovers", "c.csv", "--history", "h.csv", "--start", "2027-03-01", *files
    )
    plant = json.loads(Path("plan.json").read_text())
    used = {"A", "=<b>B"}
    assert (set(plant["assignment"].values()), plant["empty_machines"]) == (used, ["Idle"])
    assert "Machine =<b>B" in result.out
    page = Path("plan.html").read_text(encoding="utf-8")
    assert ("Machine =&lt;b&gt;B" in page, "<b>B" in page) == (True, False)
    assert set(pd.read_csv("plan.csv")["machine"]) == {"A", "'=<b>B"}

    events = Calendar.from_ical(Path("plan.ics").read_bytes()).walk("VEVENT")
    assert len({event["uid"] for event in events}) == len(plant["calendar"]) + len(plant["shipment_calendar"])
    assert {str(event["location"]) for event in events} == used
    runs = pd.read_excel("plan.xlsx", "What to make", engine="calamine")
    assert (set(runs["Machine"]), len(runs)) == (used, len(plant["calendar"]))
    assert cli("solve", "plan.xlsx", *options, "--json").json["cost"] == pytest.approx(plant["cost"])
    assert cli("solve", "t.csv", *options, "-o", "t.csv").code == 2


def test_the_chart_has_a_lane_for_each_machine():
    plan = optfpr.solve(plant_problem(frame("three_lines"), policy="continuous"))
    (axes,) = plan.plot().axes
    assert [label.get_text()[:2] for label in axes.get_yticklabels()] == ["L1", "L2", "L3"]
    assert {(text.get_text(), f"L{text.get_position()[1] + 1}") for text in axes.texts} == plan.assignment.items()
    assert "44,500.6" in plan._repr_html_()
    assert plan.to_dict()["assignment"] == plan.assignment


def test_simulate_and_sweep_take_a_plant_and_derive_says_what_to_do(cli):
    twice("vendor_buyer", 3).to_csv("t.csv", index=False)
    plant = ("t.csv", "--all-machines", "--shipments", 2)
    simulated = cli("simulate", *plant, "--cycles", 300, "--json").json["machines"]
    cost = cli("solve", *plant, "--json").json["cost"]
    assert sum(machine["mean_cost"] for machine in simulated) == pytest.approx(cost, rel=0.01)
    swept = cli("sweep", *plant, "--vary", "demand=1,9", "--set", "max_lot=500,1e6", "--json").json["sweep"]
    assert [row["status"] for row in swept[:2]] == ["optimal", "optimal"]
    assert swept[0]["cost"] > swept[1]["cost"] == pytest.approx(cost)
    assert "--machine NAME" in cli("derive", "t.csv", "--all-machines").err


def test_scip_finds_the_same_optimum_in_the_minlp():
    pytest.importorskip("pyscipopt")
    table = random_plant(8, 3, 2, trucks=True, limits=True)
    plan = optfpr.solve(optfpr.build_model(plant_problem(table, shipments=2)), "scip", 600)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(min(every_assignment(table, shipments=2))))


def test_an_unchanged_model_holds_the_optimum_afterwards():
    model = optfpr.build_model(plant_problem(twice("vendor_buyer", 4), shipments="each"))
    plan = optfpr.solve(model)
    assert pyo.value(model.total_cost) == pytest.approx(plan.cost)
    assert {pair for pair in model.pairs if model.assigned[pair].value} == plan.assignment.items()
    assert model.cycle_time["B"].value == plan.machines["B"].cycle_time


def test_an_extension_constrains_the_assignment_and_changes_an_input():
    table = twice("vendor_buyer", 3)
    model = optfpr.build_model(plant_problem(table, shipments=2))
    model.machine["A"].setup_cost["P1"] = 900
    model.demand["P3"] = 2000
    model.stays = pyo.Constraint(expr=model.assigned["P2", "A"] == 1)
    model.fee = pyo.Var(bounds=(5, 9), initialize=7)
    model.extra_cost += model.fee
    plan = optfpr.solve(model, time_limit=600)

    changed = table.drop(index=3).replace({"setup_cost": {3800: 900}, "demand": {3400: 2000}})
    assert plan.cost == pytest.approx(min(every_assignment(changed, shipments=2)) + 5)
    assert (plan.assignment["P2"], plan.variables) == ("A", {"fee": pytest.approx(5)})


def test_an_extension_for_one_machine_reads_each_products_own(cli):
    twice("five_products", 5).to_csv("t.csv", index=False)
    plant = ("solve", "t.csv", "--all-machines", "--shipments", 3, "--extend")
    machines = cli(*plant, ROOT / "models" / "warehouse.py", "--json").json["machines"]
    assert sum(product["peak_stock"] for plan in machines for product in plan["products"]) == pytest.approx(8000)
    assert "model.machine[m].setup_cost[p]" in cli(*plant, ROOT / "models" / "setup_investment.py").err
    assert "indexed by machine" in cli(*plant, ROOT / "models" / "emissions.py").err
    assert "Drop that" in cli(*plant, ROOT / "models" / "warehouse.py", "--max-multiple", 2).err


def test_export(cli):
    assert cli("export", *LINES, "-o", "m.nl").code == 0
    side = json.loads(Path("m.nl.json").read_text())
    assert (round(side["optimum"], 2), side["assignment"]["P2"]) == (44_500.65, "L1")
    assert {"assigned[P2,L1]", "machine[L1].cycle_time"} <= set(side["variables"].values())
    assert ".nl or .gms" in cli("export", *LINES, "-o", "m.lp").err


def test_a_generated_plant_survives_its_files(cli):
    cli("generate", "--products", 5, "--machines", 2, "--changeovers", "c.csv", "-o", "t.csv")
    read = optfpr.read_products("t.csv", changeovers="c.csv", all_machines=True)
    made = optfpr.generate(5, machines=2, changeovers=True)
    assert read.to_frame().equals(made.to_frame())
    for ours, theirs in zip(read.machines, made.machines, strict=True):
        assert (ours.products.changeovers.time == theirs.products.changeovers.time).all()
    assert "--machines must be from 1 to 5" in cli("generate", "--products", 5, "--machines", 6).err


def test_the_suites_plants_are_proved_and_claims_are_judged():
    plants = [instance for instance in suite("standard") if instance.problem.all_machines]
    references = [reference_for(instance.problem) for instance in plants]
    assert [reference.proved for reference in references] == [True] * 3
    name, problem = plants[0]
    claim = attempt(Job(name, problem, "auto", 600))
    assert judge(problem, claim, references[0]).verdict == "solved"
    assert attempt(Job(name, problem, "highs", 600)).status == "unsupported"

    answer = claim.answer
    too_short = {
        m: replace(wheel, schedule=replace(wheel.schedule, cycle_time=1e-3)) for m, wheel in answer.wheels.items()
    }
    for wrong, verdict in [
        (replace(answer, cost=answer.cost - 1000), "wrong_cost"),
        (replace(answer, wheels=too_short), "infeasible_plan"),
        (replace(answer, assignment=answer.assignment - 9), "infeasible_plan"),
    ]:
        assert judge(problem, replace(claim, answer=wrong), references[0]).verdict == verdict
