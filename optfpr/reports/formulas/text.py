"""Writes a derivation as text for the terminal."""

from sympy import Expr

from optfpr.domain.wording import printable
from optfpr.reports.formulas import sections
from optfpr.reports.formulas.printers import TextNotation
from optfpr.reports.terminal import NO_BREAK, table_text, wrapped
from optfpr.studies.derivation.comparison import FormulaComparison
from optfpr.studies.derivation.derive import Derivation

_LONGEST_ALIGNED = 75  # characters; a longer formula does not push the other lines' remarks aside


def derivation_text(derivation: Derivation, comparison: FormulaComparison | None) -> str:
    """Return the whole derivation or, if a formula was compared with it, only how they compare."""
    if comparison is None:
        blocks = _derivation_blocks(derivation)
    else:
        blocks = [_section(section) for section in sections.disagreements(comparison)] or [
            sections.agreement(comparison)
        ]
    blocks += [wrapped(printable(note), "Note  ") for note in sections.derivation_notes(derivation, comparison)]
    return "\n\n".join(blocks)


def _derivation_blocks(derivation: Derivation) -> list[str]:
    key = [f"{_formula(column)}{NO_BREAK}={NO_BREAK}{column}" for column in sections.used_columns(derivation)]
    opening = "One product's cost per unit time is z1 + z2/T + z3*T" if derivation.scales else sections.NOT_SCALING
    blocks = [
        wrapped(f"{opening}, with {', '.join(key)}."),
        _section(sections.definitions(derivation)),
    ]
    for title, columns in sections.cycle_tables(derivation, _formula, str).items():
        table = table_text(columns, left=range(len(columns)))
        blocks.append("\n  ".join([title, *table.splitlines()]))
    blocks += [_section(section) for section in sections.derived_sections(derivation)]
    if derivation.scales:
        title = "The best cycle, with z2 and z3 summed over the products and no limit binding"
        blocks.append(f"{title}\n  T* = sqrt(z2/z3)")
    return blocks


def _section(section: sections.Section) -> str:
    """Lay out a section with its relations in one column, and its remarks in another."""
    left_sides = ["" if line.left is None else _formula(line.left) for line in section.lines]
    left_width = max([2, *(len(side) for side in left_sides if len(side) <= _LONGEST_ALIGNED)])
    formulas = []
    for left_side, line in zip(left_sides, section.lines, strict=True):
        formula = _formula(line.right)
        if line.relation:
            formula = f"{left_side:>{left_width}} {line.relation} {formula}"
        formulas.append(formula)

    width = max((len(formula) for formula in formulas if len(formula) <= _LONGEST_ALIGNED), default=0)
    rows = [section.title]
    for formula, line in zip(formulas, section.lines, strict=True):
        rows.append(f"  {formula:{width}}   {printable(line.remark)}".rstrip())
    return "\n".join(rows)


def _formula(expression: Expr) -> str:
    return str(TextNotation().doprint(expression))
