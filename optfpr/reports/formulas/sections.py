"""Arranges a derivation into the sections and tables that its text and its LaTeX both show."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy
from sympy import Expr

from optfpr.domain.columns import COLUMNS
from optfpr.reports.summary import COST_LABELS
from optfpr.studies.derivation.comparison import FormulaComparison
from optfpr.studies.derivation.derive import Derivation
from optfpr.studies.derivation.notation import Q, T, in_order, notation_of, symbol

_COST_TITLES = {
    "z1": "Costs whatever the cycle",
    "z2": "Costs per cycle",
    "z3": "Costs growing with the cycle",
    "cost": "Cost per unit time",
}
NOT_SCALING = "This cycle is not in proportion to its lot, so one product's cost per unit time is a function of T"
_ABBREVIATIONS = {"y": "good share of the lot", "u": "share of the cycle in all the phases"}


class Line(NamedTuple):
    """One displayed line: an equation, an inequality, the next term of a sum, or an expression alone."""

    left: Expr | None
    relation: str  # "=", "<=", "+", or "" for an expression alone
    right: Expr
    remark: str = ""


class Section(NamedTuple):
    """Lines of formulas below a title."""

    title: str
    lines: list[Line]


def used_columns(derivation: Derivation) -> list[sympy.Symbol]:
    """Return the symbols of the table's columns that the formulas use, for a key to the notation."""
    symbols = set(derivation.cost.free_symbols)
    for expression in (*derivation.areas.values(), *derivation.abbreviations, derivation.lot_equation or Q):
        symbols |= derivation.in_columns(expression).free_symbols
    return [column for column in in_order(symbols) if column.name in COLUMNS]


def definitions(derivation: Derivation) -> Section:
    """Return the section that defines the lot and the abbreviations."""
    if derivation.good_units_of_lot is None:
        lines = [Line(Q, "=", derivation.abbreviations.get(Q, derivation.lot_size), "the lot")]
    else:
        lines = [Line(symbol("demand") * T, "=", derivation.good_units_of_lot, "the lot Q solves this")]

    remarks = {symbol(name): remark for name, remark in _ABBREVIATIONS.items()}
    for phase in derivation.phases:
        remarks[phase["time"] / T] = f"share of the cycle in {phase['name']}"
        remarks[phase["time"]] = f"time in {phase['name']}"
    for abbreviation, value in derivation.abbreviations.items():
        if abbreviation != Q:
            lines.append(Line(abbreviation, "=", value, remarks[abbreviation]))
    return Section("Definitions", lines)


def cycle_tables(
    derivation: Derivation, show_formula: Callable[[Expr], str], show_words: Callable[[str], str]
) -> dict[str, dict[str, list[str]]]:
    """Return the tables of the phases and of any shipments by title, each as its columns by heading."""
    names = []
    for phase in derivation.phases:
        name = phase["name"] if phase["on_machine"] else f"{phase['name']} (off the machine)"
        names.append(show_words(name))
    phases = {"Phase": names}
    for key in ("time", "good", "defective", "cost"):
        phases[key.capitalize()] = [show_formula(phase[key]) for phase in derivation.phases]
    if not derivation.shipments:
        return {"Phases": phases}

    shipments = {}
    for key in ("count", "units", "time", "every"):
        shipments[key.capitalize()] = [show_formula(series[key]) for series in derivation.shipments]
    return {"Phases": phases, "Shipments": shipments}


def derived_sections(derivation: Derivation) -> list[Section]:
    """Return what follows from the phases and shipments: areas, stock levels, costs, and the conditions on them."""
    areas = [Line(None, "", area, name) for name, area in derivation.areas.items()]
    levels = [Line(None, "", level, name) for name, level in derivation.levels.items()]
    conditions = [Line(smaller, "<=", larger) for smaller, larger in derivation.conditions]
    sections = [
        Section("Areas under the stock curves, over one cycle", areas),
        Section("Stock levels", levels),
        *(_cost_section(name, by_kind) for name, by_kind in derivation.costs.items()),
        Section("These hold while", conditions),
    ]
    return [section for section in sections if section.lines]


def _cost_section(name: str, by_kind: dict[str, Expr]) -> Section:
    """Write z1, z2, z3 or the whole cost as a sum with a line for each kind of cost."""
    lines: list[Line] = []
    for kind, cost in by_kind.items():
        label = COST_LABELS.get(kind, kind)
        lines.append(Line(None, "+", cost, label) if lines else Line(symbol(name), "=", cost, label))
    if not lines:
        lines.append(Line(symbol(name), "=", sympy.Integer(0)))
    return Section(_COST_TITLES[name], lines)


def agreement(comparison: FormulaComparison) -> str:
    """Say that a formula is the derived cost, and for which n if that has not been shown for all."""
    if not comparison.counts:
        return "The formula is the same function as the derived cost."
    counts = ", ".join(map(str, sorted(comparison.counts)))
    return f"The formula is the same function as the derived cost for n = {counts}. No other n was tried."


def disagreements(comparison: FormulaComparison) -> Iterator[Section]:
    """Yield what is wrong with the user's formula, which is nothing if it is the derived cost."""
    if not comparison.same:
        difference = Line(None, "", comparison.difference)
        for_n = f" for n = {comparison.counts[-1]}" if comparison.counts else ""
        yield Section(f"The formula is not this cost{for_n}. The derived cost exceeds it by", [difference])
    if comparison.wrong_units:
        terms = [Line(None, "", term, f"has {units}") for term, units in comparison.wrong_units]
        yield Section("Its units are wrong: every term should be money/time, but", terms)


def derivation_notes(derivation: Derivation, comparison: FormulaComparison | None) -> list[str]:
    """Return what the derivation and the comparison have assumed."""
    notes = [*derivation.notes, *_notes_on_namesakes(derivation)]
    if comparison is not None and comparison.taken_as_zero:
        notes.append(f"The formula has no {', '.join(comparison.taken_as_zero)}, so the comparison takes them as 0.")
    if comparison is not None and comparison.from_table:
        notes.append(f"The comparison has the table's one value of {', '.join(comparison.from_table)}, and no other.")
    return notes


def _notes_on_namesakes(derivation: Derivation) -> Iterator[str]:
    """Yield a note for each of a variant's names that is also the paper's symbol for a column in the formulas."""
    names = {name.name for name in derivation.cost.free_symbols}
    for column in used_columns(derivation):
        shown = notation_of(column.name).text
        if shown in names:
            yield f"{shown} is displayed both for {column} and for the variant's own {shown}. Rename the variant's."
