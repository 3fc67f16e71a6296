"""Writes a derivation as Markdown with displayed mathematics, for a notebook."""

import re

from sympy import Expr

from optfpr.domain.wording import printable
from optfpr.reports.formulas import sections
from optfpr.reports.formulas.latex import aligned_rows, latex_formula
from optfpr.studies.derivation.comparison import FormulaComparison
from optfpr.studies.derivation.derive import Derivation

_MARKUP = re.compile(r"[\\`*_{}\[\]<>|$&#~!]")
_NOT_FOR_MATHEMATICS = re.compile(r"[\\`_{}<>$&#~%^]")  # notebooks do not agree on how to escape these in \text


def derivation_markdown(derivation: Derivation, comparison: FormulaComparison | None) -> str:
    """Return the whole derivation or, if a formula was compared with it, only how they compare."""
    if comparison is None:
        blocks = _derivation_blocks(derivation)
    elif comparison.same:
        blocks = [sections.agreement(comparison)]
    else:
        blocks = [_section(section) for section in sections.disagreements(comparison)]
    blocks += [f"Note: {_words(note)}" for note in sections.derivation_notes(derivation, comparison)]
    return "\n\n".join(blocks)


def _derivation_blocks(derivation: Derivation) -> list[str]:
    key = [f"{_inline(column)} = `{column}`" for column in sections.used_columns(derivation)]
    opening = "One product's cost per unit time is $z_1 + z_2/T + z_3 T$" if derivation.scales else sections.NOT_SCALING
    blocks = [
        f"{opening}, with {', '.join(key)}.",
        _section(sections.definitions(derivation)),
    ]
    for title, columns in sections.cycle_tables(derivation, _inline, _words).items():
        blocks.append(_table(title, columns))
    blocks += [_section(section) for section in sections.derived_sections(derivation)]
    if derivation.scales:
        blocks.append("**The best cycle**, with $z_2$ and $z_3$ summed over the products and no limit binding")
        blocks.append(r"$$T^{\ast} = \sqrt{z_2/z_3}$$")
    return blocks


def _section(section: sections.Section) -> str:
    rows = aligned_rows(section, _words_in_mathematics)
    return "\n".join([f"**{_words(section.title)}**", "", "$$", r"\begin{aligned}", rows, r"\end{aligned}", "$$"])


def _table(title: str, columns: dict[str, list[str]]) -> str:
    rows = [list(columns), [":--"] * len(columns), *zip(*columns.values(), strict=True)]
    return "\n".join([f"**{title}**", "", *(f"| {' | '.join(cells)} |" for cells in rows)])


def _inline(expression: Expr) -> str:
    return f"${latex_formula(expression)}$"


def _words(text: str) -> str:
    """Escape text, so that no name of a product or a phase is taken for markup."""
    return _MARKUP.sub(r"\\\g<0>", printable(text))


def _words_in_mathematics(text: str) -> str:
    return _NOT_FOR_MATHEMATICS.sub(" ", printable(text))
