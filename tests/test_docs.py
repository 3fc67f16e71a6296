"""Runs the examples of the README and the manual, and compares the output that they show."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import pyomo.environ as pyo
import pytest

import optfpr
from optfpr.domain.columns import COLUMNS
from tests.support import ROOT, frame, path, problem

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
WITH_EXAMPLES = [page for page in PAGES if re.search("```(console|python)", page.read_text(encoding="utf-8"))]


def assert_shown(lines, output):
    """Each line must appear, in order; ... stands for anything."""
    pattern = "(?s:.*?)".join(".*".join(map(re.escape, line.split("..."))) for line in lines)
    assert re.search(pattern, output), "\n".join([*lines, "is not in", output])


@pytest.mark.usefixtures("full_effort", "blank_charts")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples(page, cli, capfd):
    for file, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
            assert capfd.readouterr().out.splitlines() == re.findall(r"^print\(.*  # (.*)", text, re.MULTILINE)
        elif language == "console":
            for example in text.split("$ optfpr ")[1:]:
                command, *shown = example.splitlines()
                command, _, target = command.partition(" > ")
                result = cli(*shlex.split(command))
                expected = 3 if "No plan fits" in example else 4 if "is not this cost" in example else 0
                assert result.code == expected, result.err
                assert_shown(shown, result.out + result.err)
                if target:
                    Path(target).write_text(result.out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def mentioned(page):
    return set(re.findall(r"`(\w+)", (ROOT / "docs" / page).read_text(encoding="utf-8")))


def test_every_column_component_and_key_is_documented(cli):
    assert set(COLUMNS) <= mentioned("tables.md")
    model = optfpr.build_model(problem("overloaded", outsource=True))
    assert {part.name for part in model.component_objects() if part.ctype is not pyo.SetOf} <= mentioned("extending.md")
    plan = cli("solve", path("vendor_buyer"), "--max-multiple", 2, "--json").json
    assert {*plan, *plan["products"][0]} <= mentioned("output.md")


@pytest.mark.parametrize("name", [name for name in optfpr.__all__ if not name.endswith("Error")])
def test_every_public_name_has_an_example_that_runs(name):
    value = getattr(optfpr, name)
    test = doctest.DocTestParser().get_doctest(value.__doc__, dict(vars(inspect.getmodule(value))), name, None, 0)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted > outcome.failed == 0


def combinations():
    lines = (ROOT / "docs" / "model.md").read_text(encoding="utf-8").split("## What combines")[1].splitlines()
    head, _, *rows = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines if line.startswith("|"))
    return [(row[0], other, said) for row in rows for other, said in zip(head[1:], row[1:], strict=True) if said]


@pytest.mark.parametrize(("first", "second", "said"), combinations())
def test_what_combines(cli, monkeypatch, first, second, said):
    monkeypatch.setattr("optfpr.solvers.varying.search.WORK", 1)
    table = frame("mallya", outsource_cost=1, max_outsource=0.1).head(3)
    table.assign(**{"backorder_cost": 0.01} if first == "backorder_cost" else {}).to_csv("t.csv", index=False)
    Path("c.csv").write_text("from,to,setup_cost\nM1,M2,500\n")
    Path("e.py").write_text("def extend(model):\n    model.extra_cost += 0.01 * model.cycle_time\n")
    values = {"--max-multiple": [2], "--changeovers": ["c.csv"], "--reliability": [0.9], "--service": [0.9]}
    values |= {"--extend": ["e.py"], "--cycle-step": [2], "--start": ["2027-01-04", "--shifts", "Mon-Fri 6-14"]}
    flags = [part for flag in (first, second) if flag.startswith("--") for part in (flag, *values.get(flag, ()))]
    result = cli("solve", "t.csv", "--policy", "continuous", "--time-unit", "day", "--json", *flags)
    assert result.code == (2 if said == "no" else 0), result.err
    if said != "no":
        assert any("then held" in note for note in result.json["notes"]) == (said == "held")
