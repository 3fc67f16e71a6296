"""Writes a derivation as a LaTeX document."""

from collections.abc import Callable

import sympy
from sympy import Expr

from optfpr.domain.wording import printable
from optfpr.reports.formulas import sections
from optfpr.reports.formulas.printers import LatexNotation, ordered_terms
from optfpr.studies.derivation.comparison import FormulaComparison
from optfpr.studies.derivation.derive import Derivation

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath}
\allowdisplaybreaks
\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}
\begin{document}"""
_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
}
_LONGEST_LINE = 150  # characters of LaTeX, after which a sum goes on in the next line
_SHORT_SUM = 50  # characters of LaTeX


def derivation_latex(derivation: Derivation, comparison: FormulaComparison | None) -> str:
    """Return a whole document, each of whose displays can be pasted into another that has amsmath."""
    key = []
    for column in sections.used_columns(derivation):
        key.append(f"${latex_formula(column)}$ ({_words(column.name.replace('_', ' '))})")
    opening = "One product's cost per unit time is $z_1 + z_2/T + z_3 T$" if derivation.scales else sections.NOT_SCALING
    blocks = [
        _PREAMBLE,
        f"{opening}, with {', '.join(key)}.",
        _section(sections.definitions(derivation)),
    ]
    for title, columns in sections.cycle_tables(derivation, _formula_in_table, _words).items():
        blocks.append(_table(title, columns))
    blocks += [_section(section) for section in sections.derived_sections(derivation)]
    if derivation.scales:
        blocks.append(
            "With $z_2$ and $z_3$ summed over the products and no limit binding, the best cycle is\n"
            r"\[ T^* = \sqrt{z_2/z_3}. \]"
        )
    if comparison is not None:
        blocks += [_section(section) for section in sections.disagreements(comparison)] or [
            sections.agreement(comparison)
        ]
    blocks += [_words(note) for note in sections.derivation_notes(derivation, comparison)]
    blocks.append(r"\end{document}")
    return "\n\n".join(blocks)


def _section(section: sections.Section) -> str:
    """Write a section as its title and one display."""
    return "\n".join([f"{_words(section.title)}:", r"\begin{align*}", aligned_rows(section, _words), r"\end{align*}"])


def aligned_rows(section: sections.Section, show_words: Callable[[str], str]) -> str:
    """Return the rows of a section's display, aligned at their relations and at their remarks."""
    rows = []
    for line in section.lines:
        left_side = "" if line.left is None else latex_formula(line.left)
        relation = r"\le" if line.relation == "<=" else line.relation
        row = f"  {left_side} &{relation} {_formula_over_lines(line.right)}"
        if line.remark:
            row += rf" && \text{{{show_words(line.remark)}}}"
        rows.append(row)
    return " \\\\\n".join(rows)


def _table(title: str, columns: dict[str, list[str]]) -> str:
    alignment = "l" * len(columns)
    lines = [
        f"{title}:",
        r"\begin{center}\renewcommand{\arraystretch}{2.2}",
        rf"\begin{{tabular}}{{{alignment}}}",
        " & ".join(columns) + r" \\ \hline",
    ]
    for cells in zip(*columns.values(), strict=True):
        lines.append(" & ".join(cells) + r" \\")
    return "\n".join([*lines, r"\end{tabular}", r"\end{center}"])


def _words(text: str) -> str:
    """Escape text for LaTeX. A character beyond Latin-1 becomes a question mark."""
    characters = (character if ord(character) < 256 else "?" for character in printable(text))
    return "".join(_ESCAPES.get(character, character) for character in characters)


def latex_formula(expression: Expr) -> str:
    """Return a formula as LaTeX, in the paper's symbols."""
    return str(LatexNotation().doprint(expression))


def _formula_in_table(expression: Expr) -> str:
    return rf"$\displaystyle {latex_formula(expression)}$"


def _formula_over_lines(expression: Expr) -> str:
    """Write a factor times a sum as that, and not as one fraction, so that a long sum can go over several lines."""
    factors = sympy.Mul.make_args(expression)
    sums = [factor for factor in factors if factor.is_Add]
    if not sums:
        return latex_formula(expression)
    longest_sum = max(sums, key=sympy.count_ops)
    if len(latex_formula(longest_sum)) < _SHORT_SUM and not longest_sum.atoms(sympy.Pow):
        return latex_formula(expression)

    inside = _sum_over_lines(longest_sum)
    outside = sympy.Mul(*(factor for factor in factors if factor is not longest_sum))
    if outside == 1:
        return inside
    return rf"{latex_formula(outside)} \Biggl[ {inside} \Biggr]"


def _sum_over_lines(expression: Expr) -> str:
    lines = [""]
    for term in ordered_terms(expression):
        text = f"- {latex_formula(-term)}" if term.could_extract_minus_sign() else f"+ {latex_formula(term)}"
        if lines[-1] and len(lines[-1] + text) > _LONGEST_LINE:
            lines.append("")
        lines[-1] += f" {text}"
    return " \\\\\n    &\\qquad".join(lines).removeprefix(" + ")
