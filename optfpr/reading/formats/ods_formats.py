"""Writes the number formats of an OpenDocument spreadsheet in Excel's notation, for `number_formats` to interpret."""

import math
import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from optfpr.reading.formats.number_formats import PERCENT_FORMAT
from optfpr.reading.numbers import parse_number

STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_CODES_BY_PART = {
    "scientific-number": "0.0E+0",
    "fraction": "# ?/?",
    "year": "yyyy",
    "quarter": "yyyy",
    "week-of-year": "yyyy",
    "month": "mmm",
    "day": "dd",
    "day-of-week": "ddd",
    "hours": "[h]",
    "minutes": "[m]",
    "seconds": "[s]",
}
# The number within the text that a cell shows, or the dash that stands for 0.
_SHOWN_NUMBER = re.compile(r"[-+−(]?\d[\d\s.,'’/]*(?<!/)(?:[eE][-+]?\d+)?\)?|(?<![\w/])-(?!\w)")


def codes_by_style(roots: Iterable[Element]) -> dict[str, str]:
    """Return the format's code for each cell style in these documents. A style may inherit it from its parent."""
    number_styles = {}
    cell_styles = {}
    for root in roots:
        for style in root.iterfind(f"*/*[@{STYLE}name]"):
            if style.tag.startswith(_NUMBER):
                number_styles[style.attrib[f"{STYLE}name"]] = style
            elif style.get(f"{STYLE}family") == "table-cell":
                cell_styles[style.attrib[f"{STYLE}name"]] = style

    codes = {}
    for name in cell_styles:
        number_style = number_styles.get(_number_style_name(name, cell_styles))
        if number_style is not None:
            codes[name] = _code(number_style, number_styles)
    return codes


def _number_style_name(name: str, cell_styles: dict[str, Element]) -> str:
    """Return the name of the number style that a cell style has or inherits, or "" if there is none."""
    seen = set()
    while name in cell_styles and name not in seen:
        seen.add(name)
        style = cell_styles[name]
        if own := style.get(f"{STYLE}data-style-name"):
            return own
        name = style.get(f"{STYLE}parent-style-name", "")
    return ""


def _code(style: Element, number_styles: dict[str, Element]) -> str:
    """Return the code of a number style. It may refer to other styles, each for the values that meet a condition."""
    sections: list[str] = []
    for reference in style.iterfind(f"{STYLE}map"):
        other = number_styles.get(reference.get(f"{STYLE}apply-style-name", ""))
        if other is None:
            continue
        condition = reference.get(f"{STYLE}condition", "").removeprefix("value()").replace(" ", "").replace("!=", "<>")
        if not sections and condition in (">0", ">=0"):  # the rest is for negative numbers, for zero and for text
            return _section_code(other)
        sections.append(f"[{condition}]{_section_code(other)}")
    return ";".join([*sections, _section_code(style)])


def _section_code(style: Element) -> str:
    """Return the code of a number style's own parts."""
    code = ""
    for part in style:
        kind = part.tag.removeprefix(_NUMBER)
        if kind == "number":
            code += _digits_code(part)
        elif kind in ("text", "currency-symbol"):
            code += _literal(part.text or "", keeps_percent=style.tag == f"{_NUMBER}percentage-style")
        else:
            code += _CODES_BY_PART.get(kind, "")
    return code


def _digits_code(number: Element) -> str:
    """Return the placeholders of a number, with a comma at the end for each thousand that it is divided by."""
    code = "0" * min(max(int(number.get(f"{_NUMBER}min-integer-digits", 1)), 1), 100)
    if number.get(f"{_NUMBER}grouping") == "true":
        code = f"#,{code}"
    if number.get(f"{_NUMBER}decimal-places", "0") != "0":
        code += ".0"
    divisor = max(float(number.get(f"{_NUMBER}display-factor", 1)), 1)
    return code + "," * round(math.log(divisor, 1000))


def _literal(text: str, keeps_percent: bool) -> str:
    """Return the code that shows a text as it is. With `keeps_percent`, a percent sign still multiplies by 100."""
    return "".join("%" if character == "%" and keeps_percent else f"\\{character}" for character in text)


def code_as_shown(shown: str, value: float, is_percentage: bool) -> str:
    """Return the code under which a number would be shown so. It serves a cell whose style does not tell."""
    if re.fullmatch("0[0-9]+", shown):  # an article number such as 007
        return "0" * len(shown)
    beside_number = _SHOWN_NUMBER.sub(" ", shown, count=1).strip("#").strip()
    if is_percentage:
        return PERCENT_FORMAT + _literal(beside_number.replace("%", ""), keeps_percent=False)
    if not beside_number:
        return ""
    return "0" + "," * _thousands_left_out(shown, value) + _literal(beside_number, keeps_percent=False)


def _thousands_left_out(shown: str, value: float) -> int:
    """Return how often a number was divided by a thousand to be shown so, under the decimal mark that needs least."""
    digits = _SHOWN_NUMBER.search(shown)
    readings = parse_number(digits[0]).values.values() if digits else ()
    counts = [round(math.log(abs(value / reading), 1000)) for reading in readings if reading and value]
    return min((count for count in counts if count >= 0), default=0)
