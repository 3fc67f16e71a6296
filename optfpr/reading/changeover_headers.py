"""Knows the header of a table of changeovers: a list's by its words, and a matrix's by the products' names in it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from optfpr.domain.columns import Kind
from optfpr.reading.cells import parse_cell
from optfpr.reading.grid import Rows, text_of
from optfpr.reading.headers import SYNONYM, Heading, Vocabulary
from optfpr.reading.words import word_set, words_of

CHANGEOVER_KINDS: dict[str, Kind] = {
    "from": "text",
    "to": "text",
    "machine": "text",
    "setup_cost": "money",
    "setup_time": "time",
    "setup_hours": "time",
}
_ENDS = {"from", "to"}
_END_BY_WORD = {word: end for end in _ENDS for word in word_set("matrix", end)}
_LAST_RANK = SYNONYM + 100


class ChangeoverVocabulary(Vocabulary):
    """The vocabulary of changeovers. `names` are those of the products and the families."""

    def __init__(self, chosen: Mapping[str, str] | None = None, names: Collection[str] = ()) -> None:
        super().__init__("changeovers", CHANGEOVER_KINDS, ["from", "to"], chosen)
        self.names = names

    def columns_named(self, row: Iterable[Any]) -> set[str]:
        """Return the columns that a row would stand for. The header of a matrix stands for both ends of each pair."""
        cells = list(row)
        named = super().columns_named(cells)
        if not named >= _ENDS and self._lists_names(cells):
            return set(_ENDS)
        return named

    def heads_list(self, row: Iterable[Any]) -> bool:
        """Return whether a row is the header of a list."""
        return super().columns_named(cell for cell in row if cell not in self.names) >= _ENDS

    def matrix_header(self, rows: Rows) -> tuple[int, list[str]] | None:
        """Return the row that has the products' names across, unless the table is a list.

        The readers of files want a known header, so a corner that says nothing gets the word "from".
        """
        texts_by_row = [[text_of(cell).strip() for cell in row] for row in rows]
        candidates = [position for position, texts in enumerate(texts_by_row) if self._lists_names(texts)]
        if not candidates or any(map(self.heads_list, texts_by_row[: candidates[0] + 1])):
            return None
        main = candidates[0]
        is_below_families = main + 1 in candidates and not any(map(_is_number, texts_by_row[main + 1]))
        if is_below_families and not any(map(self.is_numeric, texts_by_row[main])):
            main += 1
        texts = texts_by_row[main]
        corner = self.first_name_in(texts) - 1
        if not any(map(self.heading, texts[: corner + 1])):
            texts[corner] = "from"
        return main, texts

    def first_name_in(self, texts: Sequence[str]) -> int:
        """Return the position of the first product or family in a row, or the row's length if it has none."""
        return next((position for position, text in enumerate(texts) if text in self.names), len(texts))

    def _lists_names(self, row: Sequence[Any]) -> bool:
        """Return whether a row has a corner, and after it mostly products or families and no other number."""
        if not self.names:
            return False
        texts = [text_of(cell).strip() for cell in row]
        first = self.first_name_in(texts)
        if first == 0:
            return False
        names = [text for text in texts[first:] if text in self.names]
        others = [text for text in texts[first:] if text and text not in self.names]
        return len(set(names)) >= 2 and len(names) > len(others) and not any(map(_is_number, others))

    def _heading_by_name(self, header: str) -> Heading | None:
        """Find a known name in a header, or else take one such as "From recipe" for an end of the changeover."""
        if heading := super()._heading_by_name(header):
            return heading
        words = words_of(header)
        ends = {_END_BY_WORD[word] for word in words if word in _END_BY_WORD}
        if 2 <= len(words) <= 3 and len(ends) == 1 and (words[0] in _END_BY_WORD or words[-1] in _END_BY_WORD):
            return Heading(ends.pop(), "", _LAST_RANK)
        return None


def _is_number(text: str) -> bool:
    return bool(parse_cell(text).values)
