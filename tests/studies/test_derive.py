import re

import pytest
import sympy

from tests import oracle
from tests.support import ROOT, frame, path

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
    "formula", ["open('made', 'w')", "T.real", "9**9**9", "K/0", "2 T", "holdng_cost", "[K for K in T]"]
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
