import re

import pytest
import sympy

import optfpr
from tests import oracle
from tests.studies.test_derive import EQUATION_16, TEXTBOOK
from tests.support import fault, frame, path, problem


@pytest.fixture(scope="module")
def formulas():
    return optfpr.derive(problem("five_products"))


def test_values_are_put_in_by_name(formulas):
    p = oracle.rows_of(frame("five_products"))[2]
    values = {name: value for name, value in vars(p).items() if name != "product"} | {"n": 4, "T": 0.7}
    z1, z2, z3 = oracle.coefficients(p, 4, "n+1")
    found = [float(getattr(formulas, name).subs(values)) for name in ("z1", "z2", "z3", "cost", "cycle_time")]
    assert found == pytest.approx([z1, z2, z3, oracle.cost(p, 0.7, 4), (z2 / z3) ** 0.5])
    assert formulas.z2.diff(sympy.Symbol("n")) == sympy.Symbol("shipment_cost")


def test_the_error_in_equation_16_is_found(formulas):
    check = formulas.compare(EQUATION_16)
    expected = "holding_cost*demand**2*defect_rate*(production_rate + n)*T/(2*production_rate*rework_rate*n)"
    assert not check
    assert sympy.cancel(check.difference - sympy.sympify(expected)) == 0
    assert [units for _, units in check.wrong_units] == ["money/units"]
    assert "is not this cost" in repr(check)
    assert r"\text{has money/units}" in check._repr_markdown_()
    assert formulas.compare(f"{EQUATION_16} + {check.difference}").same
    assert formulas.compare(formulas.cost).same


def test_formulas_display_as_mathematics_or_as_the_commands_text(formulas, cli):
    assert repr(formulas) == cli("derive", path("five_products")).out.rstrip()
    text = formulas._repr_markdown_()
    assert len(re.findall(r"\$\$\n\\begin\{aligned\}\n[^$]*\\end\{aligned\}\n\$\$", text)) > 4
    assert r"z_{2} &= K" in text


def test_a_policy_that_needs_a_number_is_compared_for_several():
    formulas = optfpr.derive(
        optfpr.Problem(optfpr.read_products(path("one_buyer")), variant=fault("equal_shipments.py"))
    )
    assert "is not this cost for n = 1" in repr(formulas.compare("(K+n*K1)/T + λ*T/(2*n)*(h*(2-λ/P1)+h2)"))


def test_an_option_that_the_formulas_leave_out_is_noted():
    formulas = optfpr.derive(problem("bomberger", policy="continuous", formula="exact"))
    assert 'not of "exact"' in formulas.compare(TEXTBOOK)._repr_markdown_()


def test_mistakes_are_named_in_pythons_terms(formulas):
    with pytest.raises(optfpr.InputError, match=r"The formula has the unknown name holdng_cost\. Did you mean"):
        formulas.compare("holdng_cost")
    with pytest.raises(optfpr.InputError, match="as text or as a SymPy expression"):
        formulas.compare(None)
    with pytest.raises(optfpr.InputError, match=r"derive takes an optfpr\.Problem"):
        optfpr.derive(frame("bomberger"))
