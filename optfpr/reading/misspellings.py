"""Guesses which column an unknown header was meant for, since ignoring a misspelt one would change the plan."""

import difflib
from collections.abc import Collection, Mapping

from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, LATER_COLUMNS, Kind
from optfpr.reading.choices import LONGEST_HEADER, split_brackets
from optfpr.reading.words import is_unit_word, words_of

_LIKELY = 0.8  # the likeness, from 0 to 1, at which a header is taken for a misspelling
_VERY_LIKELY = 0.9  # the same for the columns that older tables were free to resemble
_NEARLY_BEST = 0.05  # by which an absent column may be less like the header than the best of all columns
_UNIT_WORDS_IN_NAMES = ("min", "unit", "setup", "shipment", "time", "hours")


def likely_meant(header: str, kinds: Mapping[str, Kind], absent: Collection[str]) -> str | None:
    """Return the absent column that an unknown header resembles, if any."""
    name = split_brackets(header)[0][:LONGEST_HEADER]
    words = [word for word in words_of(name) if word.isalnum()]
    without_units = [word for word in words if word in _UNIT_WORDS_IN_NAMES or not is_unit_word(word)]
    spellings = {"".join(words), "".join(without_units), "".join(reversed(without_units))}

    likeness = {column: _likeness(words, spellings, column, kind) for column, kind in kinds.items()}
    threshold = max(_LIKELY, max(likeness.values()) - _NEARLY_BEST)
    candidates = [column for column in absent if likeness[column] >= threshold]
    if candidates:
        return max(candidates, key=likeness.__getitem__)

    is_about_defects = _has_word_starting("defect", words) and not _has_word_starting("cost", words)
    if is_about_defects and "defect_rate" in absent and "defect_max" in absent:
        return "defect_rate"
    return None


def _likeness(words: list[str], spellings: set[str], column: str, kind: Kind) -> float:
    """Return how like a column's name a header is, from 0 to 1, by its spellings or by its words."""
    if column in CLAIMABLE_COLUMNS:  # tables were free to have headers like these before they had a meaning
        return 0
    parts = column.split("_")
    by_spelling = max(difflib.SequenceMatcher(None, spelling, "".join(parts)).ratio() for spelling in spellings)
    if column in (*LATER_COLUMNS, "price_unit"):
        counts = by_spelling >= _VERY_LIKELY and kind != "text" and column in COLUMNS
        return by_spelling if counts else 0

    has_every_part = kind != "text" and all(_has_word_starting(part, words) for part in parts)
    lacks_only_last_part = len(parts) > 2 and words == parts[:-1]
    if has_every_part or lacks_only_last_part:
        return max(by_spelling, _LIKELY + 0.01 * len(parts))  # of two such names, the longer is the likelier
    return by_spelling


def _has_word_starting(start: str, words: list[str]) -> bool:
    return any(word.startswith(start) for word in words)
