"""Says what a header means: which column it names, and in which units."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, Literal, NamedTuple, get_args

from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, DEVIATION_COLUMNS, Kind
from optfpr.reading.choices import LONGEST_HEADER, keys_of_address, keys_of_header, split_brackets
from optfpr.reading.units import unit_of
from optfpr.reading.words import (
    BREAK,
    PER,
    PER_TIME,
    RATES,
    WORDS,
    is_harmless,
    is_unit_word,
    joined_words,
    key_of,
    word_set,
    words_of,
)

# The ranks say how well a header names its column. Of two headers for one column, the lower rank wins.
CHOSEN = 0  # --column says so
OWN_NAME = 1  # the column's name or its symbol, perhaps with units
QUALIFIED_NAME = 2  # the same with a word such as "average"
SYNONYM = 3  # a planner's word. For a column of text, the word's place in words.toml is added

_MOST_WORDS = 12  # among which a name is sought
_VAGUE_NAMES = set(map(key_of, WORDS["vague"]["names"]))
_DESCRIPTION_RANKS = {key_of(name): place for place, name in enumerate(WORDS["description"]["names"])}
_SYMBOLS = {column.symbol.casefold(): name for name, column in COLUMNS.items() if column.symbol} | {"λ": "demand"}
# These may stand beside other names, but beside a limit's they make it another thing, as in "Min run time".
_NOT_BESIDE_LIMITS = {"time", "times", "rates", "values", "setup", "setups", "changeover", "shipment", "delivery"}
_BESIDE_DEVIATIONS = word_set("deviations", "beside")
_LETTER = re.compile(r"[^\W\d_eE]")
_DIGIT = re.compile(r"\d")

DatedKind = Literal["demand-history", "forecast", "orders"]
TableKind = Literal["products", "history", "changeovers", "buyers", DatedKind]
DATED_TABLES = get_args(DatedKind)


class Heading(NamedTuple):
    """The meaning of a header."""

    column: str
    units: str = ""  # the rest of the header
    rank: int = OWN_NAME
    vague: bool = False  # it means nothing without units


def stored_as(column: str) -> str:
    """Return the name under which a column's values are kept. `setup_hours` is `setup_time` in another unit."""
    return "setup_time" if column == "setup_hours" else column


class Vocabulary:
    """The columns of one kind of table, and the headers that stand for them.

    `chosen` is what `--column` says: it maps a header to a column, perhaps with units, or to "" to leave it out.
    """

    def __init__(
        self,
        table_kind: TableKind,
        kinds: Mapping[str, Kind],
        required: Collection[str],
        chosen: Mapping[str, str] | None = None,
    ) -> None:
        self.table_kind = table_kind
        self.kinds = kinds
        self.required = required
        self._chosen = {key: target for address, target in (chosen or {}).items() for key in keys_of_address(address)}
        self._names = _names_of(table_kind, kinds)
        self.heading = lru_cache(maxsize=4096)(self._heading)

    def columns_named(self, row: Iterable[Any]) -> set[str]:
        """Return the columns that a row's cells would stand for, if it were the header."""
        return {heading.column for heading in self._headings_in(row)}

    def header_fit(self, row: Sequence[Any]) -> int:
        """Return how surely a row is the header of this kind of table, and not of another; 0 if it is not."""
        named = self.columns_named(row)
        if self.table_kind == "history":
            return _history_fit(row, named)
        if self.table_kind == "buyers":
            return _buyers_fit(row, named, self.kinds)
        if self.table_kind == "changeovers":
            filled = [cell for cell in row if cell not in (None, "")]
            is_list = named >= {"from", "to"}
            # A matrix names one quantity, in its corner.
            is_wide = len(filled) > 2 or (len(filled) == 2 and "\\" in str(filled[0]))  # as in "from \ to"
            is_matrix = is_wide and len(named) == 1 and self.columns_named(filled[:1])
            return 1 if is_list or is_matrix else 0
        by_own_name = {heading.column for heading in self._headings_in(row) if heading.rank <= OWN_NAME}
        if self._lacks_at_most_one(by_own_name):
            return 2
        return 1 if self._lacks_at_most_one(named) else 0

    def matrix_header(self, rows: Sequence[Sequence[Any]]) -> tuple[int, list[str]] | None:
        """Return the position and the texts of the row that heads a matrix, if any. Only changeovers may be one."""
        return None

    def is_numeric(self, header: str) -> bool:
        """Return whether a header stands for a column of numbers."""
        heading = self.heading(header)
        return heading is not None and self.kinds[heading.column] != "text"

    def chosen_for(self, header: str) -> str | None:
        """Return what `--column` says of a header, which it may name without the brackets."""
        if not self._chosen:
            return None
        for key in keys_of_header(self.table_kind, header):
            if key in self._chosen:
                return self._chosen[key]
        return None

    def _headings_in(self, row: Iterable[Any]) -> list[Heading]:
        return [heading for cell in row if isinstance(cell, str) and (heading := self.heading(cell))]

    def _lacks_at_most_one(self, columns: set[str]) -> bool:
        return len(set(self.required) - columns) <= 1

    def _heading(self, header: str) -> Heading | None:
        """Return what a header means, or None if it stands for no column. `heading` is this with a cache."""
        if len(header) > LONGEST_HEADER or not header.strip():
            return None
        target = self.chosen_for(header)
        if target is not None:
            return self._chosen_heading(header, target)
        if 3 * len(_LETTER.findall(header)) < len(_DIGIT.findall(header)):
            return None  # a row of numbers needs no closer look
        if self.table_kind == "products" and _is_only_a_rate(header):
            return Heading("production_rate", header, SYNONYM + 1)
        return self._heading_by_name(header)

    def _chosen_heading(self, header: str, target: str) -> Heading | None:
        """Return the meaning that `--column` gives a header. If the target states no units, the header's count."""
        if own_heading(target, "description"):
            return Heading("description", "", CHOSEN) if "description" in self.kinds else None
        heading = self._heading_by_name(target)
        if heading is None:
            return None
        if "(" in target or heading.units or self.kinds[heading.column] == "text":
            return heading._replace(rank=CHOSEN)
        return Heading(heading.column, _units_in_unknown_header(header), CHOSEN)

    def _heading_by_name(self, header: str) -> Heading | None:
        """Find the longest known name in a header that has nothing around it but units and words such as "annual"."""
        outside, *brackets = split_brackets(header)
        words = words_of(outside)[:_MOST_WORDS]
        for length in range(len(words), 0, -1):
            for start in range(len(words) - length + 1):
                match = self._match(words, start, start + length)
                if match is None:
                    continue
                if self.kinds[match.column] != "text":
                    return self._numeric_heading(match, brackets, header)
                if match.before or match.after:  # text has no units, so this header is about something else
                    return None
                return Heading(match.column, "", match.rank)
        return None

    def _match(self, words: list[str], start: int, end: int) -> "_NameMatch | None":
        """Return the name that some of a header's words spell, unless the other words give it another meaning."""
        name = words[start:end]
        key = joined_words(name)
        if key not in self._names or name[-1] in ("/", BREAK):
            return None
        column, rank = self._names[key]
        before = words[:start]
        after = words[end:]
        if column in DEVIATION_COLUMNS:  # as in "Std dev of weekly demand"
            before = [word for word in before if word not in _BESIDE_DEVIATIONS]
            after = [word for word in after if word not in _BESIDE_DEVIATIONS]
        if column in CLAIMABLE_COLUMNS and not _names_a_limit(name, before + after):
            return None
        if after and _SYMBOLS.get(after[0]) == column and len(after[0]) > 1:  # as in "Production rate P1"
            after = after[1:]

        qualifiers_before = [word for word in before if word != "%" and word not in PER_TIME]
        qualifiers_after = [
            word for previous, word in pairwise(["", *after]) if not is_unit_word(word) and previous not in PER
        ]
        qualifiers = qualifiers_before + qualifiers_after
        if "cost" in " ".join(qualifiers):
            return None
        if not PER.isdisjoint(after):  # a number then belongs to the unit
            qualifiers_after = [word for word in qualifiers_after if not word.isdigit()]
        if not all(map(is_harmless, qualifiers_before + qualifiers_after)):
            return None
        if qualifiers:
            rank = max(rank, QUALIFIED_NAME)
        return _NameMatch(column, rank, key in _VAGUE_NAMES, before, after)

    def _numeric_heading(self, match: "_NameMatch", brackets: list[str], header: str) -> Heading:
        """Return the meaning of a header that names a column of numbers. All the rest of it is taken for units."""
        column = match.column
        rank = match.rank
        remarked = [self._names.get(key_of(part), ("", 0))[0] for part in brackets]
        if column == "demand" and (deviations := [name for name in remarked if name in DEVIATION_COLUMNS]):
            column = deviations[0]  # as in "Demand (std dev)"
            rank = SYNONYM
        in_brackets = [part for part in brackets if not self._repeats_name(column, part.strip(")] "), header)]
        parts = [" ".join(match.before), " ".join(match.after), *in_brackets]
        units = " | ".join(part for part in parts if part)
        if match.vague and column == "setup_time" and unit_of(units, "money").currency:
            column = "setup_cost"
        return Heading(column, units, rank, match.vague)

    def _repeats_name(self, column: str, remark: str, header: str) -> bool:
        """Return whether a remark in brackets only names the column again.

        "Holding cost (h)" repeats the symbol, and is not in hours. But "Setup time (s)" is in seconds, and "Setup
        cost (k)" in thousands.
        """
        key = key_of(remark)
        if column in CLAIMABLE_COLUMNS and key in self._names and self._names[key][0] == column:
            return True  # as in "Efficiency (OEE)"
        symbol = COLUMNS[column].symbol if column in COLUMNS else None
        if remark.casefold() == "s":
            return remark == symbol and not header.isupper()
        if remark == symbol:
            return True
        return remark != "k" and (key == key_of(column) or _SYMBOLS.get(key) == column)


class _NameMatch(NamedTuple):
    """A known name within a header, with the words on either side of it."""

    column: str
    rank: int
    vague: bool
    before: list[str]
    after: list[str]


def _names_of(table_kind: TableKind, kinds: Mapping[str, Kind]) -> dict[str, tuple[str, int]]:
    """Return the column and the rank of each name in one kind of table, by the name's key."""
    names = {}
    if table_kind in ("products", "buyers"):
        names = {symbol: (column, OWN_NAME) for symbol, column in _SYMBOLS.items() if column in kinds}
    own_words = WORDS["dated" if table_kind in DATED_TABLES else table_kind]
    for column, kind in kinds.items():
        synonyms = [*WORDS["products"].get(column, ()), *own_words.get(column, ())]
        for place, synonym in enumerate(synonyms):
            names[key_of(synonym)] = (column, SYNONYM + place if kind == "text" else SYNONYM)
    for column in kinds:
        if column != "description":  # that is first of all a word for the product's name
            names[key_of(column)] = (column, OWN_NAME)
    if "product" in kinds:
        names |= dict.fromkeys(("productname", "products"), ("product", OWN_NAME))
    return names


def _is_only_a_rate(header: str) -> bool:
    """Return whether a header is a machine's rate such as BPH, with no name. PPM alone is a defect rate."""
    key = key_of(header)
    return key in RATES and key != "ppm" and RATES[key][0] in ("hour", "minute")


def _history_fit(row: Sequence[Any], named: set[str]) -> int:
    """Return how surely a row heads past lots. A product table may have defect rates too, but it has a demand."""
    if "product" not in named or named.isdisjoint(("defective", "defect_rate")):
        return 0
    if [cell for cell in row if cell] == ["product", "defect_rate"]:  # as a plan's workbook keeps them
        return 8
    fit = 1
    if "made" in named:
        fit *= 2
    if all(key_of(str(cell)) != "demand" for cell in row):
        fit *= 2
    return fit


def _buyers_fit(row: Sequence[Any], named: set[str], own_names: Collection[str]) -> int:
    """Return how surely a row heads the buyers. A plan's workbook keeps them in our own words, and reports on them."""
    if "buyer" not in named or named.isdisjoint(("demand", "share")):
        return 0
    return 2 if all(cell in own_names for cell in row if cell) else 1


def _units_in_unknown_header(header: str) -> str:
    """Return the units of a header whose name is not known: its brackets, and the words that are surely units."""
    outside, *brackets = split_brackets(header)
    units = []
    for previous, word in pairwise(["", *words_of(outside)]):
        may_be_part_of_name = (len(word) == 1 and word.isalpha()) or word in ("unit", "item", "part", "min")
        if previous in PER or (is_unit_word(word) and not may_be_part_of_name):
            units.append(word)
    return " | ".join([" ".join(units), *brackets])


def _names_a_limit(name: list[str], others: list[str]) -> bool:
    """Return whether words that spell a limit's name mean it. In "min/batch" and "Min run time" they do not."""
    return "/" not in name and BREAK not in name and _NOT_BESIDE_LIMITS.isdisjoint(others)


def description_rank(header: str) -> int | None:
    """Return the place of a header among the words for a description, or None if it is not one of them."""
    name = split_brackets(header[:LONGEST_HEADER])[0]
    return _DESCRIPTION_RANKS.get(key_of(name))


def own_heading(header: str, name: str) -> Heading | None:
    """Return the meaning of a header that is this name in any spelling, perhaps with units in brackets; or None.

    This is all that a column of a variant or an extension is known by.
    """
    outside, *brackets = split_brackets(header[:LONGEST_HEADER])
    if key_of(outside) != key_of(name):
        return None
    return Heading(name, " | ".join(brackets))
