"""Recognises the names that announce a summary row, such as "Total" or "Line 1 average"."""

import re
from collections.abc import Sequence

from optfpr.reading.words import WORDS, meanings_of

_KINDS_BY_WORD = meanings_of(WORDS["summaries"])
# For a quick search it is enough to have the words that contain no other.
_SHORTEST_WORDS = [
    word for word in _KINDS_BY_WORD if not any(other in word and other != word for other in _KINDS_BY_WORD)
]
_ANY_WORD = re.compile("|".join(_SHORTEST_WORDS))


def summary_kind_of(name: str) -> str | None:
    """Return the kind of summary that a name's first or last word announces, if any.

    The kinds are "total", "mean", "other" for a least, greatest or middle value, and "certain" for a word such as
    "subtotal", which no product has in its name.
    """
    text = re.sub(r"\b(sub|grand)[ -]", r"\1", name[:100].casefold())
    words = re.findall(r"[^\W_]+", text)
    if not words:
        return None
    return _KINDS_BY_WORD.get(words[0]) or _KINDS_BY_WORD.get(words[-1])


def summary_kinds_of(names: Sequence[str]) -> dict[int, str]:
    """Return the kinds of summary that these names announce, by position. Most tables need only one search."""
    if not _ANY_WORD.search("\n".join(names).casefold()):
        return {}
    kinds = {}
    for position, name in enumerate(names):
        if _ANY_WORD.search(name.casefold()) and (kind := summary_kind_of(name)):
            kinds[position] = kind
    return kinds
