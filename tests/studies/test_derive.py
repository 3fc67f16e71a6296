import re

import pandas as pd
import pytest
import sympy

import optfpr
from optfpr.studies.derivation.factoring import factored
from tests import oracle
from tests.support import ROOT, fault, frame, path, problem

EQUATION_16 = re.search(r'--against "(.*)"', (ROOT / "docs" / "paper.md").read_text(encoding="utf-8"))[1]
TEXTBOOK = "K/T + h*λ*(1 - λ/P1)*T/2"


@pytest.mark.parametrize("policy", ["n+1", "n", "continuous"])
def test_the_formulas_give_the_oracles_coefficients(cli, policy):
    found = cli("derive", path("vendor_buyer"), "--policy", policy, "--json").json
    for p in oracle.rows_of(frame("vendor_buyer")):
        ours = [eval(found[z], vars(p) | {"n": 4}) for z in ("z1", "z2", "z3")]
        assert ours == pytest.approx(oracle.coefficients(p, 4, policy)[:3])


def test_the_error_in_equation_16(cli):
    result = cli("derive", "--against", EQUATION_16, "--json")
    expected = "holding_cost*demand**2*defect_rate*(production_rate + n)*T/(2*production_rate*rework_rate*n)"
    assert (result.code, result.json["same"]) == (4, False)
    assert sympy.simplify(f"{result.json['difference']} - {expected}") == 0
    assert [term["units"] for term in result.json["wrong_units"]] == ["money/units"]


@pytest.mark.parametrize(("formula", "code"), [(TEXTBOOK, 0), (TEXTBOOK + " + 1e-9", 4)])
def test_the_textbook_formula(cli, formula, code):
    assert cli("derive", path("bomberger"), "--policy", "continuous", "--against", formula).code == code


@pytest.mark.parametrize(
    "formula",
    ["open('made', 'w')", "T.real", "9**9**9", "K/0", "K/(h*(1+x)-h-h*x)", "2 T", "holdng_cost", "[K for K in T]"],
)
def test_a_formula_is_arithmetic_and_never_runs(cli, tmp_path, formula):
    result = cli("derive", path("bomberger"), "--policy", "continuous", "--against", formula)
    assert (result.code, list(tmp_path.iterdir())) == (2, [])
    assert "--against" in result.err


def test_latex_is_a_whole_document_in_the_papers_symbols(cli):
    text = cli("derive", path("scrap"), "--policy", "n", "--latex").out
    assert re.findall(r"\\begin\{(.*?)\}", text).count("align*") == text.count(r"\end{align*}") > 4
    assert text.count("{") == text.count("}")
    assert all(symbol in text for symbol in (r"\lambda", r"\theta_{1}", "P_{2}", r"\end{document}"))


def test_backorders_give_the_textbook_formula(cli):
    frame("bomberger", backorder_cost=0.01).to_csv("t.csv", index=False)
    formula = "K/T + h*b/(h + b)*λ*(1 - λ/P1)*T/2"
    assert cli("derive", "t.csv", "--policy", "continuous", "--against", formula).code == 0


def test_efficiency_multiplies_both_rates(cli):
    table = frame("vendor_buyer", efficiency=[0.9, 0.95, 1, 0.9, 0.97])
    table.to_csv("t.csv", index=False)
    found = cli("derive", "t.csv", "--policy", "n", "--json").json
    for p, efficiency in zip(oracle.rows_of(table), table["efficiency"], strict=True):
        ours = [eval(found[z], vars(p) | {"n": 4, "efficiency": efficiency}) for z in ("z1", "z2", "z3")]
        p.production_rate *= efficiency
        p.rework_rate *= efficiency
        assert ours == pytest.approx(oracle.coefficients(p, 4, "n")[:3])
    assert ["efficiency" in note for note in found["notes"]] == [True]


@pytest.mark.parametrize(
    ("columns", "formula", "code"),
    [
        ({"efficiency": 0.9}, TEXTBOOK, 4),
        ({"efficiency": 0.9}, TEXTBOOK.replace("P1", "(efficiency*P1)"), 0),
        ({"efficiency": 1}, TEXTBOOK, 0),
        ({"efficiency": 1}, TEXTBOOK.replace("P1", "(efficiency*P1)"), 0),
        ({"safety_stock": 50}, TEXTBOOK, 4),
        ({"safety_stock": 50}, TEXTBOOK + " + h*safety_stock", 0),
        ({"max_lot": 1e9, "min_lot": 1}, TEXTBOOK, 0),
    ],
)
def test_a_formula_must_have_the_tables_efficiency_and_safety_stock(cli, columns, formula, code):
    frame("bomberger", **columns).to_csv("t.csv", index=False)
    result = cli("derive", "t.csv", "--policy", "continuous", "--against", formula, "--json")
    assert (result.code, result.json["wrong_units"]) == (code, [])


def test_the_cases_are_those_of_the_effective_rates(cli, tmp_path):
    (tmp_path / "slower.py").write_text(
        "from optfpr import Phase\n"
        "def process(data, lot):\n"
        "    run, oven = lot / data['production_rate'], lot / 1000\n"
        "    return [Phase('production', (run + oven + abs(run - oven)) / 2, good=lot)]\n"
    )
    for efficiency, slowest in ((0.6, "1000"), (0.4, "(efficiency*P1)")):
        frame("bomberger", production_rate=2000, efficiency=efficiency).head(1).to_csv("t.csv", index=False)
        arguments = "--policy", "continuous", "--variant", "slower.py", "--against", TEXTBOOK.replace("P1", slowest)
        result = cli("derive", "t.csv", *arguments, "--json")
        assert result.code == 0
        assert not any("Other cases" in note for note in result.json["notes"])


@pytest.mark.parametrize("name", ["efficiency", "safety_stock"])
@pytest.mark.parametrize(("default", "table"), [(None, ["t.csv"]), (0.5, ["t.csv"]), (None, []), (0.5, [])])
def test_a_variant_keeps_a_column_that_it_declares(cli, tmp_path, name, default, table):
    (tmp_path / "own.py").write_text(
        f"from optfpr import Phase\nCOLUMNS = {{{name!r}: {default}}}\n"
        "def process(data, lot):\n"
        f"    return [Phase('production', lot / data['production_rate'], good=lot, cost=data[{name!r}] * lot)]\n"
    )
    frame("bomberger", **{name: 1}).to_csv("t.csv", index=False)
    arguments = "derive", *table, "--policy", "continuous", "--variant", "own.py"
    assert cli(*arguments, "--against", f"{TEXTBOOK} + ({name} + CT)*λ").code == 0
    text = cli(*arguments).out
    assert f"{name} = {name}" not in text
    assert "Note" not in text


def test_a_formula_that_holds_for_one_n_is_not_the_same_function(cli):
    command = ["derive", path("one_buyer"), "--variant", fault("equal_shipments.py"), "--against"]
    wrong = cli(*command, "(K+n*K1)/T + λ*T/(2*n)*(h*(2-λ/P1)+h2)")
    assert (wrong.code, "The formula is not this cost for n = 1" in wrong.out) == (4, True)
    right = cli(*command, "(K+n*K1)/T + λ*T/(2*n)*(h*(n-1+(2-n)*λ/P1)+h2)")
    assert (right.code, "for n = 1, 2, 3, 4, 5. No other n was tried." in right.out) == (0, True)


@pytest.mark.parametrize(
    "changes",
    [{}, {"rework_rate": 5000}, {"production_rate": 1400, "rework_rate": 600, "backorder_cost": 1}],
    ids=["stock falls in rework", "stock rises in rework", "rework ends in a backlog"],
)
def test_scrap_with_a_backlog_has_the_numeric_cost(cli, changes):
    table = pd.read_csv(fault("backlog.csv")).assign(scrap_share=0.2, rework_failure=0.1, scrap_cost=20, **changes)
    table.to_csv("t.csv", index=False)
    found = cli("derive", "t.csv", "--policy", "continuous", "--json").json
    values = vars(oracle.rows_of(table)[0])
    z1, z2, z3 = (eval(found[z], dict(values)) for z in ("z1", "z2", "z3"))
    for cycle in (0.3, 2):
        plan = optfpr.solve(problem(table, policy="continuous", cycle=cycle))
        assert z1 + z2 / cycle + z3 * cycle == pytest.approx(plan.cost, rel=1e-12)
    assert all(eval(condition, dict(values)) for condition in found["conditions"])
    assert found["notes"] == []


@pytest.mark.parametrize(
    "text",
    [
        "a/(1 - x) - b/(x - 1)**2 + 1/2",
        "2*a + 4*b",
        "(a**2 - b**2)/(a + b) - a + b",
        "expand((a*x + b)**2*(a - x*b)*(1 - x)*a/3)",
        "expand((a**2 + b**2 + 1)*(a**2 - b**2 + 3))",
        "(sqrt(x) + 1)**2*a - a - 2*a*sqrt(x) + b*x",
    ],
)
def test_factors_are_those_of_sympy(text):
    assert factored(sympy.sympify(text)) == sympy.factor(text)
