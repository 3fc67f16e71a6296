"""Says how the things that numbers count relate to each other: tonnes to kilograms, or the B of BPH to bottles."""

from optfpr.reading.units import Unit
from optfpr.reading.words import WORDS, word_set

_PACKS = word_set("unit_words", "packs")
_PIECES = word_set("unit_words", "pieces")
_INITIALS_OF_ANY = ("u", "e")  # units and eaches


def is_sized(measure: str | None) -> bool:
    """Return whether a measure is a mass or a volume of a known size."""
    return measure in WORDS["masses"] or measure in WORDS["volumes"]


def measure_ratio(measure: str, other: str) -> float | None:
    """Return how many of the other measure make one of the first, or None if they do not convert."""
    if measure == other:
        return 1.0
    for family in (WORDS["masses"], WORDS["volumes"]):
        if measure in family and other in family:
            size, _ = family[measure]
            other_size, _ = family[other]
            return size / other_size
    return None


def size_in(unit: Unit, measure: str, is_cost: bool) -> float | None:
    """Return how many of a measure make one of what a unit counts, or None if that is not known.

    A cost per "unit" is per whatever is counted. A rate such as BPH counts pieces, or anything with its initial.
    """
    if unit.measure is None:
        is_piece = unit.initial == "p" and (measure == "lb" or not is_sized(measure))  # the p may be for pounds
        fits = measure == "unit" or unit.initial in (*_INITIALS_OF_ANY, measure[0]) or is_piece
        return 1.0 if fits else None
    if size := measure_ratio(unit.measure, measure):
        return size
    is_either_ton = unit.initial == "t" and measure == "ton"
    return 1.0 if is_either_ton or (is_cost and unit.measure == "unit") else None


def size_in_row(unit: Unit, measure: str, is_cost: bool) -> float | None:
    """Return `size_in` for a row that has its own measure.

    One header has to serve all such rows, so "units" are any of them, and "pieces" are bottles, bags and the like.
    """
    both = {unit.measure, measure}
    if unit.says_units or ("unit" in both and both <= _PIECES):
        return 1.0
    return size_in(unit, measure, is_cost)


def may_mean_pieces(unit: Unit, measure: str) -> bool:
    """Return whether "units" or UPH, if taken for a pack or a weight, could as well mean the pieces in it."""
    is_for_pieces = unit.initial == "p" and measure != "lb"
    is_plain = unit.says_units or (unit.measure is None and (unit.initial in _INITIALS_OF_ANY or is_for_pieces))
    return is_plain and (measure in _PACKS or is_sized(measure))


def counted_by(unit: Unit) -> str:
    """Return what a unit counts, for a message."""
    return unit.measure or f"something that begins with {unit.initial}"
