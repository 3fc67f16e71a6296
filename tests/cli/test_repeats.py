"""No value of a repeated option is dropped in silence."""

import pytest

from tests.support import path

TABLE = path("five_products")


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", TABLE, "--history", "a.csv", "--history=b.csv"],
        ["solve", "--variant", "a.py", TABLE, "--json", "--variant", "b.py"],
        ["sweep", TABLE, "--machine", "L1", "--machine", "L2"],
        ["simulate", TABLE, "--sheet", "1", "--sheet", "2"],
        ["derive", "--against", "K/T", "--against", "h*T"],
        ["export", TABLE, "-o", "a.nl", "--output", "a.lp"],
        ["generate", "-o", "a.csv", "-o", "a.xlsx"],
        ["bench", "--report", "a.html", "--report", "a.png"],
    ],
)
def test_several_inputs_or_outputs_in_place_of_one_are_refused(cli, arguments):
    result = cli(*arguments)
    assert result.code == 2
    assert "takes one value, and was given 2" in result.err


def test_a_header_has_one_meaning(cli):
    result = cli("solve", TABLE, "--column", "rework_cost=unit_cost", "--column", "Rework_cost =")
    assert result.code == 2
    assert "two meanings" in result.err


def test_a_later_setting_overrides_with_a_warning(cli):
    result = cli("solve", TABLE, "--shipments", 2, "--shipments", 3, "--json")
    assert result.json["products"][0]["shipments"] == 3
    assert "--shipments takes one value, and was given 2: 2, 3. Only the last counts" in result.err


def test_the_same_value_twice_is_harmless(cli):
    assert cli("generate", "--products", 2, "--products", 2).err == ""
