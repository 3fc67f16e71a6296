"""How names and numbers appear in messages."""

import difflib
import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence

_CONTROL_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")  # Unicode's controls, surrogates, and line and paragraph separators
_NON_CHARACTERS = "\ufffe\uffff"


def printable(text: str, width: int | None = None) -> str:
    """Spell out control characters, which a terminal or an XML file would act on, and cut to `width`."""
    if not text.isprintable():
        text = "".join(_escaped(character) if _is_control(character) else character for character in text)
    if width is None or len(text) <= width:
        return text
    return text[: width - 3] + "..."


def _is_control(character: str) -> bool:
    reorders_text = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    return reorders_text or character in _NON_CHARACTERS or unicodedata.category(character) in _CONTROL_CATEGORIES


def _escaped(character: str) -> str:
    """Return a character as Python would write it in a string, without the quotes."""
    return ascii(character)[1:-1]


def figure(value: float, digits: int = 4) -> str:
    """Write a number with at least so many significant digits, thousands separators and, within reason, no exponent."""
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    magnitude = math.floor(math.log10(abs(value)))
    decimals = max(0, digits - 1 - magnitude)
    return f"{value:,.{decimals}f}"


def roughly(value: float, direction: Callable[[float], int] = round, digits: int = 2) -> str:
    """Write a number rounded to a few significant digits. One that is not above 0 is written as 0."""
    if value > 0:
        return figure(rounded(value, direction, digits), digits)
    return "0"


def rounded(value: float, direction: Callable[[float], int], digits: int) -> float:
    """Round a positive number to so many significant digits. `direction` is `round`, `math.floor` or `math.ceil`."""
    magnitude = math.floor(math.log10(value))
    step = 10.0 ** (magnitude + 1 - digits)
    on_step = direction(value / step) * step
    return float(f"{on_step:.{digits}g}")  # without the binary noise of the multiplication


def gap_text(share: float) -> str:
    """Write a gap in per cent. One too small for two decimals, yet too wide for a proof, must not read as none."""
    if 1e-6 < share < 1e-4:
        return f"{share:.4%}"
    return f"{share:.2%}"


def listing(names: Sequence[str], most: int = 5, width: int = 40) -> str:
    """List the first few names, and count the rest."""
    shown = ", ".join(printable(str(name), width) for name in names[:most])
    if len(names) <= most:
        return shown
    return f"{shown} and {len(names) - most:,} more"


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that is most like an unknown one, if any is like it."""
    by_plain_form = {_plain_form(candidate): candidate for candidate in known}
    matches = difflib.get_close_matches(_plain_form(name[:100]), by_plain_form, n=1, cutoff=0.4)
    return by_plain_form[matches[0]] if matches else None


def _plain_form(name: str) -> str:
    """Return a name without the differences that do not count: case, surrounding spaces and leading zeros."""
    return name.casefold().strip().lstrip("0")


def flag(option: str) -> str:
    """Return the command-line spelling of a keyword argument."""
    return "--" + option.replace("_", "-")
