import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from optfpr.limits.windows import Limits
from tests.support import problem, random_table


def uniform_sum_at_most(widths, limit):
    """Inclusion and exclusion, in exact arithmetic."""
    widths, limit, count = list(map(Fraction, widths)), Fraction(limit), len(widths)
    subsets = (subset for size in range(count + 1) for subset in itertools.combinations(widths, size))
    volume = sum((-1) ** len(subset) * max(limit - sum(subset), 0) ** count for subset in subsets)
    return float(volume / (math.factorial(count) * math.prod(widths)))


def distribution(widths, **columns):
    """Each product's rework load varies from 0 to its width."""
    table = {"demand": 1, "production_rate": 1e12, "setup_cost": 1, "holding_cost": 1, "defect_max": 0.1}
    rework_rates = 0.1 / np.asarray(widths)
    return Limits(problem(pd.DataFrame(table | {"rework_rate": rework_rates} | columns))).load_without_setups()


@given(st.lists(st.floats(1e-5, 0.3), min_size=1, max_size=7), st.floats(0.001, 0.999))
def test_uniform_loads_match_the_exact_convolution(widths, place):
    limit = place * sum(widths)
    assert distribution(widths).at_most(limit) == pytest.approx(uniform_sum_at_most(widths, limit), abs=2e-5)


def test_a_triangle_is_the_sum_of_two_uniforms():
    triangles = distribution([0.2, 0.05], defect_mode=0.05)
    for limit in (0.03, 0.1, 0.2):
        assert triangles.at_most(limit) == pytest.approx(uniform_sum_at_most([0.1, 0.1, 0.025, 0.025], limit), abs=1e-6)


def test_a_skewed_triangle():
    assert distribution([0.2], defect_mode=0.0).at_most(0.05) == pytest.approx(1 - 0.75**2, abs=2e-5)


def test_many_equal_products_match_irwin_hall():
    count, limit = 400, 205
    terms = ((-1) ** k * math.comb(count, k) * (limit - k) ** count for k in range(limit + 1))
    exact = float(Fraction(sum(terms), math.factorial(count)))
    assert distribution([1e-3] * count).at_most(limit * 1e-3) == pytest.approx(exact, abs=1e-6)


def test_one_wide_product_among_thousands_is_not_taken_for_normal():
    assert distribution([0.5] + [1e-6] * 20_000).at_most(0.01 + 0.45) == pytest.approx(0.9, abs=1e-5)


@pytest.mark.parametrize("reliability", [0.6, 0.9, 0.999])
def test_reliability_is_met_exactly_where_it_binds(reliability):
    table = random_table(3, 4).assign(setup_time=0.2)
    plan = optfpr.solve(problem(table, reliability=reliability))
    assert plan.overrun_probability == pytest.approx(1 - reliability, abs=1e-6)
    assert optfpr.simulate(plan, 40_000).overrun_share == pytest.approx(1 - reliability, abs=0.01)
