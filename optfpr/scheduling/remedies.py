"""Tries what might end a schedule's shortages: overtime, or letting the frozen runs change."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import pandas as pd

from optfpr.domain.dated_schedule import Help
from optfpr.domain.errors import InfeasibleError
from optfpr.domain.overtime import stated_overtime
from optfpr.domain.shifts import DAY
from optfpr.domain.situation import Situation
from optfpr.scheduling.annealing import LATENESS
from optfpr.scheduling.booking import bookings_of
from optfpr.scheduling.drafts import Draft
from optfpr.scheduling.search import Search
from optfpr.scheduling.shop import Shop
from optfpr.scheduling.tables import Tables
from optfpr.solvers.task import Budget

TRIAL_EFFORT = 0.1
WORTH_SAYING = 0.95  # a remedy must leave at most this share of the lateness
MOST_DATES = 3  # of overtime that are named one by one; more become every week
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class _Trial(NamedTuple):
    """A change to try, and the options that make it."""

    text: str
    overtime: Sequence[str] = ()
    thaws: bool = False


def tried_remedies(shop: Shop, draft: Draft, shortages: pd.DataFrame, budget: Budget) -> tuple[Help, ...]:
    """Return the changes that cut the lateness, as far as the time allows. They get bolder until one ends it."""
    lateness = float(shortages["lateness"].sum())
    trials = list(_trials(shop.situation, shortages))
    remedies: list[Help] = []
    for number, trial in enumerate(trials):
        if not budget.seconds_left or (remedies and not remedies[-1].lateness and not trial.thaws):
            continue
        budget.progress(f"trying what would help: {trial.text[0].lower()}{trial.text[1:]}")
        own_budget = budget.part(budget.seconds_left / (len(trials) - number), effort=TRIAL_EFFORT * budget.effort)
        left = _lateness_with(trial, shop.situation, draft, own_budget)
        to_beat = remedies[-1].lateness if remedies and not trial.thaws else lateness
        if left <= WORTH_SAYING * to_beat:
            options: dict[str, list[str] | str] = {"frozen": "0"} if trial.thaws else {"overtime": [*trial.overtime]}
            remedies.append(Help(trial.text, options, left))
    return tuple(remedies)


def _lateness_with(trial: _Trial, situation: Situation, draft: Draft, budget: Budget) -> float:
    names = [line.name for line in situation.lines]
    extras = [stated_overtime(text, names) for text in trial.overtime]
    lines = []
    for line in situation.lines:
        own = [extra for extra in extras if extra.machine in (None, line.name)]
        lines.append(replace(line, overtime=(*line.overtime, *own)))
    shop = Shop(replace(situation, lines=tuple(lines), frozen=0.0 if trial.thaws else situation.frozen))

    hint = None
    if situation.previous is None:  # or else the search goes on from that
        lots = [route.lot(lot.first, lot.last) for lot in draft.lots if (route := shop.route(lot.product, lot.machine))]
        if len(lots) == len(draft.lots) and all(lots):
            hint = Draft.of(shop.machines, filter(None, lots))
    try:
        found = Search(shop, budget).best(LATENESS, hint)
    except InfeasibleError:
        return float("inf")
    return float(Tables(shop, bookings_of(shop, found.draft)).shortages()["lateness"].sum())


def _trials(situation: Situation, shortages: pd.DataFrame) -> Iterator[_Trial]:
    """Yield what to try, from the mildest on. Overtime is for the machines that can make what is short."""
    lines = [line for line in situation.lines if not line.rows.keys().isdisjoint(shortages["product"])]
    prefixes = [f"{line.name}=" for line in lines] if len(lines) < len(situation.lines) else [""]
    where = f" on {', '.join(line.name for line in lines)}" if prefixes[0] else ""
    last_day = shortages["end"].max().date()
    days = [day for day in situation.days.date if day <= last_day]
    working = min((line.working for line in lines), key=lambda working: working.weekly_hours)
    hours = _hours_of_a_day(working.shifts)

    def on_days(what: str, chosen: Sequence[date], texts: Sequence[str], every_week: bool = True) -> _Trial:
        if every_week and len(chosen) > MOST_DATES:
            labels = list(dict.fromkeys(_WEEKDAYS[day.weekday()][:3] for day in chosen))
            labels = ["Mon-Sun" if len(labels) == 7 else ",".join(labels)]
        else:
            labels = [day.isoformat() for day in chosen]
        values = [f"{prefix}{label} {text}" for prefix in prefixes for label in labels for text in texts]
        return _Trial(what + where, values)

    worked = {start // DAY % 7 for start, _ in working.shifts}
    free = [weekday for weekday in (5, 6, 0, 1, 2, 3, 4) if weekday not in worked]
    for count in range(1, min(len(free), 2) + 1):
        if chosen := [day for day in days if day.weekday() in free[:count]]:
            names = " and ".join(_WEEKDAYS[weekday] for weekday in free[:count])
            yield on_days(f"Work {names} shifts", chosen, hours)
    closed = [
        first + timedelta(days=offset)
        for first, last, _ in working.closures()
        for offset in range((last - first).days + 1)
    ]
    if chosen := sorted(day for day in set(closed) if day in days and day.weekday() in worked)[-10:]:
        yield on_days("Work on closed days", chosen, hours, every_week=False)
    if working.weekly_hours_when_open < 168:
        yield on_days("Work round the clock", days, ["00:00-24:00"])
    if situation.frozen:
        yield _Trial("Let the frozen runs change", thaws=True)


def _hours_of_a_day(shifts: Sequence[tuple[int, int]]) -> list[str]:
    """Return the shifts of the first working day, as they would be typed. Those that adjoin are joined."""
    spans: list[list[int]] = []
    for start, length in shifts:
        if start // DAY != shifts[0][0] // DAY:
            break
        if spans and start <= spans[-1][1]:
            spans[-1][1] = min(max(spans[-1][1], start + length), spans[-1][0] + DAY)
        else:
            spans.append([start, start + length])
    return [f"{_on_clock(start % DAY)}-{_on_clock(end % DAY or DAY)}" for start, end in spans]


def _on_clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds % 3600 // 60:02}"
