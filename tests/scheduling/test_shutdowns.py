"""Shutdowns that outlast the stock that the limits allow."""

from pathlib import Path

import pandas as pd
import pytest

from tests.scheduling.test_from_stock import scheduled

THREE = pd.DataFrame(
    {
        "product": ["A", "B", "C"],
        "Weekly demand": [4000, 3000, 2000],
        "Run rate (units/h)": [300, 200, 100],
        "Setup time (h)": [2, 3, 1],
        "setup_cost": [400, 300, 200],
        "Holding cost (per week)": [0.03, 0.04, 0.05],
        "on_hand": [3000, 1500, 4000],
    }
)
SHUTDOWN = {"closed": "2027-03-08..2027-03-16", "until": "2027-03-28"}


@pytest.mark.parametrize(
    ("table", "on_hand"), [(THREE[:1].assign(max_stock=4000), -6000), (THREE.assign(shelf_life=[1, None, None]), 3000)]
)
def test_one_run_clears_the_backlog_after_it(table, on_hand):
    schedule = scheduled(table.assign(on_hand=[on_hand, *table["on_hand"][1:]]), **SHUTDOWN)
    # A full store lasts five of the seven days. The other 1,600 units take 6.4 hours at 300 less 50 an hour.
    (shortage,) = schedule.shortages[schedule.shortages["end"] > "2027-03-08"].to_dict("records")
    assert shortage["most_units"] == pytest.approx(1600, abs=5)
    assert shortage["end"] < pd.Timestamp("2027-03-17 12:30")
    assert len(schedule.calendar) <= 5 * len(table)
    (note,) = (each for each in schedule.notes if "allows less stock" in each)
    assert note.startswith(table.columns[-1])
    assert "A (5,600 units until 2027-03-17)" in note


def test_with_no_news_the_added_week_gets_a_run_of_its_own_before_any_lot_changes():
    """The stored schedule ends on 18 April with B nearly out, and with a run of A that max_stock holds in its place."""
    table = THREE.assign(
        on_hand=[7000, 7252, 4677],
        pack_size=[250, 48, None],
        min_lot=[2000, None, 1500],
        max_lot=[7000, None, None],
        max_stock=[7000, 9000, 5000],
        scrap_rate=[0.05, 0.1, None],
        safety_stock=[500, None, 300],
    )
    dates = {"start": "2027-03-15", "until": "2027-04-25", "closed": "2027-03-15..2027-03-26"}
    schedule = scheduled(table, previous=Path(__file__).with_name("before_shutdown.json"), **dates)
    assert set(schedule.changes["change"]) <= {"added", "moved"}
    assert set(schedule.shortages["product"]) == {"A"}
