"""How names and numbers appear in messages."""

import difflib
import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence


def printable(text: str, width: int | None = None) -> str:
    """Spell out control characters, which a terminal or an XML file would act on, and cut to `width`."""
    if not text.isprintable():
        text = "".join(ascii(c)[1:-1] if _is_control(c) else c for c in text)
    return text if width is None or len(text) <= width else text[: width - 3] + "..."


def _is_control(character: str) -> bool:
    reorders_text = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    return reorders_text or character in "\ufffe\uffff" or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")


def figure(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, with thousands separators and, within reason, no exponent."""
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def roughly(value: float, direction: Callable[[float], int] = round, digits: int = 2) -> str:
    return figure(rounded(value, direction, digits), digits) if value > 0 else "0"


def rounded(value: float, direction: Callable[[float], int], digits: int) -> float:
    """To so many significant digits."""
    step = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return float(f"{direction(value / step) * step:.{digits}g}")


def gap_text(share: float) -> str:
    """A gap too small for two decimals, yet too wide for a proof, must not read as none."""
    return f"{share:.4%}" if 1e-6 < share < 1e-4 else f"{share:.2%}"


def listing(names: Sequence[str], most: int = 5, width: int = 40) -> str:
    """The first few names, and a count of the rest."""
    shown = ", ".join(printable(str(name), width) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that is most like an unknown one, if any is."""
    plain = {other.casefold().strip().lstrip("0"): other for other in known}
    found = difflib.get_close_matches(name[:100].casefold().strip().lstrip("0"), plain, 1, 0.4)
    return plain[found[0]] if found else None


def flag(option: str) -> str:
    """The command-line spelling of a keyword argument."""
    return "--" + option.replace("_", "-")
