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
from tests.support import ROOT, path, problem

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
