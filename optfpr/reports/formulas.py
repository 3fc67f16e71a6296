"""A derivation as text, as a LaTeX document, and as JSON fields."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import sympy
from sympy import Expr
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from optfpr.domain.columns import COLUMNS
from optfpr.domain.wording import printable
from optfpr.reports.summary import COST_LABELS
from optfpr.reports.text import table_text, wrapped
from optfpr.studies.derivation.comparison import Comparison
from optfpr.studies.derivation.derive import Derivation
from optfpr.studies.derivation.notation import in_order, notation_of, symbol

_TITLES = {"z1": "whatever the cycle", "z2": "per cycle", "z3": "growing with the cycle"}
_SPECIAL = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
}
_LINE = 150  # characters of LaTeX, after which a sum goes on in the next line
_ALIGNED = 75  # characters of text; a longer formula does not push the other rows' remarks aside


class _Text(StrPrinter):
    def _print_Symbol(self, name: sympy.Symbol) -> str:
        return notation_of(name.name).text

    def _as_ordered_terms(self, expression: Expr, order: Any = None) -> list[Expr]:
        return _ordered(expression)


class _Latex(LatexPrinter):
    def _print_Symbol(self, name: sympy.Symbol, style: str = "plain") -> str:
        return notation_of(name.name).latex

    def _as_ordered_terms(self, expression: Expr, order: Any = None) -> list[Expr]:
        return _ordered(expression)


def _ordered(expression: Expr) -> list[Expr]:
    """Short terms first, and never a minus sign in front if that can be helped."""
    terms = sorted(
        expression.as_ordered_terms(), key=lambda term: sympy.count_ops(term.as_coeff_Mul()[1]) - term.is_number
    )
    first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return [first, *(term for term in terms if term is not first)]


class Section(NamedTuple):
    title: str
    rows: list[tuple[Expr | None, str, Expr, str]]  # the left side, the relation, the right side, and a remark


def _sections(found: Derivation) -> Iterator[Section]:
    """What follows the tables of phases and shipments."""
    yield Section(
        "Areas under the stock curves, over one cycle", [(None, "", area, name) for name, area in found.areas.items()]
    )
    yield Section("Stock levels", [(None, "", level, name) for name, level in found.levels.items()])
    for z, kinds in found.costs.items():
        parts = list(kinds.items()) or [("", sympy.Integer(0))]
        rows = [
            (None if i else symbol(z), "+" if i else "=", part, COST_LABELS.get(kind, kind))
            for i, (kind, part) in enumerate(parts)
        ]
        yield Section(f"Costs {_TITLES[z]}", rows)
    yield Section("These hold while", [(smaller, "<=", larger, "") for smaller, larger in found.conditions])


def _definitions(found: Derivation) -> Section:
    rows = [(symbol("Q"), "=", found.lot_size, "the lot")]
    phases = {phase["time"] / symbol("T"): phase["name"] for phase in found.phases}
    remarks = {"y": "good share of the lot", "u": "share of the cycle in all the phases"}
    for short, value in found.abbreviations.items():
        rows.append((short, "=", value, remarks.get(short.name) or f"share of the cycle in {phases[short]}"))
    return Section("Definitions", list(rows))


def _tables(
    found: Derivation, show: Callable[[Expr], str], words: Callable[[str], str]
) -> Iterator[tuple[str, dict[str, list[str]]]]:
    names = [words(phase["name"] + " (off the machine)" * (not phase["on_machine"])) for phase in found.phases]
    columns = {
        key.capitalize(): [show(phase[key]) for phase in found.phases] for key in ("time", "good", "defective", "cost")
    }
    yield "Phases", {"Phase": names} | columns
    if found.shipments:
        yield (
            "Shipments",
            {
                key.capitalize(): [show(series[key]) for series in found.shipments]
                for key in ("count", "units", "time", "every")
            },
        )


def _columns(found: Derivation) -> list[sympy.Symbol]:
    shown = [found.cost, *map(found.in_columns, (*found.areas.values(), *found.abbreviations))]
    return [name for name in in_order(set().union(*(part.free_symbols for part in shown))) if name.name in COLUMNS]


def _notes(found: Derivation, comparison: Comparison | None) -> list[str]:
    zeros = comparison.taken_as_zero if comparison else []
    return [*found.notes, *[f"The formula has no {', '.join(zeros)}, so the comparison takes them as 0."] * bool(zeros)]


def _verdict(comparison: Comparison) -> Iterator[Section]:
    if not comparison.same:
        yield Section(
            "The formula is not this cost. The derived cost exceeds it by", [(None, "", comparison.difference, "")]
        )
    if comparison.wrong_units:
        rows = [(None, "", term, f"has {units}") for term, units in comparison.wrong_units]
        yield Section("Its units are wrong: every term should be money/time, but", list(rows))


def derivation_text(found: Derivation, comparison: Comparison | None) -> str:
    show = _Text().doprint

    def section(title: str, rows: list[Any]) -> str:
        lefts = ["" if row[0] is None else show(row[0]) for row in rows]
        indent = max(2, *map(len, lefts))
        sides = [
            f"{left:>{indent}} {relation} {show(right)}" if relation else show(right)
            for left, (_, relation, right, _) in zip(lefts, rows, strict=True)
        ]
        width = max((len(side) for side in sides if len(side) <= _ALIGNED), default=0)
        return "\n".join(
            [
                title,
                *(f"  {side:{width}}   {printable(row[3])}".rstrip() for side, row in zip(sides, rows, strict=True)),
            ]
        )

    if comparison is not None:
        blocks = [section(*part) for part in _verdict(comparison)] or [
            "The formula is the same function as the derived cost."
        ]
    else:
        key = ", ".join(f"{show(name)}\x00=\x00{name}" for name in _columns(found))
        blocks = [
            wrapped(f"One product's cost per unit time is z1 + z2/T + z3*T, with {key}."),
            section(*_definitions(found)),
        ]
        for title, table in _tables(found, show, str):
            blocks.append("\n  ".join([title, *table_text(table, range(len(table))).splitlines()]))
        blocks += [section(*part) for part in _sections(found) if part.rows]
        blocks.append(
            "The best cycle, with z2 and z3 summed over the products and no limit binding\n  T* = sqrt(z2/z3)"
        )
    return "\n\n".join([*blocks, *(wrapped(printable(note), "Note  ") for note in _notes(found, comparison))])


def derivation_latex(found: Derivation, comparison: Comparison | None) -> str:
    """A whole document, each of whose displays can be pasted into another that has amsmath."""
    show = _Latex().doprint

    def words(text: str) -> str:
        return "".join(_SPECIAL.get(c, c if ord(c) < 256 else "?") for c in printable(text))

    def section(title: str, rows: list[Any]) -> str:
        lines = [
            f"  {'' if left is None else show(left)} &{relation.replace('<=', chr(92) + 'le')} {_broken(right, show)}"
            + rf" && \text{{{words(remark)}}}" * bool(remark)
            for left, relation, right, remark in rows
        ]
        return "\n".join([f"{words(title)}:", r"\begin{align*}", " \\\\\n".join(lines), r"\end{align*}"])

    key = ", ".join(f"${show(name)}$ ({words(name.name.replace('_', ' '))})" for name in _columns(found))
    blocks = [rf"One product's cost per unit time is $z_1 + z_2/T + z_3 T$, with {key}.", section(*_definitions(found))]
    for title, table in _tables(found, lambda value: rf"$\displaystyle {show(value)}$", words):
        head, *rows = (" & ".join(cells) for cells in (table, *zip(*table.values(), strict=True)))
        body = [
            rf"\begin{{tabular}}{{{'l' * len(table)}}}",
            rf"{head} \\ \hline",
            *(rf"{row} \\" for row in rows),
            r"\end{tabular}",
        ]
        blocks.append(
            "\n".join([f"{title}:", r"\begin{center}\renewcommand{\arraystretch}{2.2}", *body, r"\end{center}"])
        )
    blocks += [section(*part) for part in _sections(found) if part.rows]
    blocks.append(
        "With $z_2$ and $z_3$ summed over the products and no limit binding, the best cycle is\n"
        r"\[ T^* = \sqrt{z_2/z_3}. \]"
    )
    if comparison is not None:
        blocks += [section(*part) for part in _verdict(comparison)] or [
            "The formula is the same function as the derived cost."
        ]
    blocks += map(words, _notes(found, comparison))
    opening = (
        r"\documentclass{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{amsmath}",
        r"\allowdisplaybreaks",
        r"\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}",
        r"\begin{document}",
    )
    return "\n".join([*opening, "", "\n\n".join(blocks), "", r"\end{document}"])


def _broken(expression: Expr, show: Callable[[Expr], str]) -> str:
    """A factor times a sum is written as that, and a long sum goes over several lines."""
    factors = sympy.Mul.make_args(expression)
    inside = max(factors, key=lambda factor: factor.is_Add * sympy.count_ops(factor))
    if not inside.is_Add or (len(show(inside)) < 50 and not inside.atoms(sympy.Pow)):
        return show(expression)
    lines = [""]
    for term in _ordered(inside):
        text = f"- {show(-term)}" if term.could_extract_minus_sign() else f"+ {show(term)}"
        lines += [""] * (bool(lines[-1]) and len(lines[-1] + text) > _LINE)
        lines[-1] += f" {text}"
    body = " \\\\\n    &\\qquad".join(lines).removeprefix(" + ")
    outside = sympy.Mul(*(factor for factor in factors if factor is not inside))
    return body if outside == 1 else rf"{show(outside)} \Biggl[ {body} \Biggr]"


def derivation_fields(found: Derivation, comparison: Comparison | None) -> dict[str, Any]:
    """Every formula is Python arithmetic in the column names, `n` and `T`."""

    def python(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: python(part) for key, part in value.items()}
        if not isinstance(value, sympy.Basic):
            return value
        written = found.in_columns(value.xreplace({symbol("Q"): found.lot_size}))
        return _Python().doprint(written)

    fields = {z: python(found.z(z)) for z in found.costs} | {
        "cycle_time": f"(({python(found.z('z2'))})/({python(found.z('z3'))}))**0.5",
        "n": int(found.shipment_count) if found.shipment_count.is_number else None,
        "lot_size": python(found.lot_size),
        "phases": list(map(python, found.phases)),
        "shipments": list(map(python, found.shipments)),
        "areas": python(found.areas),
        "costs": python(found.costs),
        "conditions": [f"{python(smaller)} <= {python(larger)}" for smaller, larger in found.conditions],
        "notes": _notes(found, comparison),
    }
    if comparison is None:
        return fields
    wrong = [{"term": python(term), "units": units} for term, units in comparison.wrong_units]
    return fields | {"same": comparison.same, "difference": python(comparison.difference), "wrong_units": wrong}


class _Python(StrPrinter):
    def _print_Pow(self, power: Expr, rational: bool = True) -> str:
        return str(super()._print_Pow(power, rational=True))  # a root as a power, which needs no import
