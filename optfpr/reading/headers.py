"""What a header means: which column it names, and in which units."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, LATER_COLUMNS, Kind
from optfpr.reading.units import BREAK, PER, PER_TIME, WORDS, is_harmless, is_unit, key_of, unit_of, words_of

CHOSEN, OWN_NAME, DRESSED_NAME, OTHER_NAME = range(4)  # how well a header names its column; the best one is used
_VAGUE = set(map(key_of, WORDS["vague"]["names"]))
_LETTER, _DIGIT = re.compile(r"[^\W\d_eE]"), re.compile(r"\d")  # a row of numbers needs no closer look
_SYMBOLS = {column.symbol.casefold(): name for name, column in COLUMNS.items() if column.symbol} | {"λ": "demand"}
_DESCRIPTIONS = {key_of(name): place for place, name in enumerate(WORDS["description"]["names"])}
# These may stand beside other names, but beside a limit's they make it another thing, as in "Min run time".
_NOT_BESIDE_LIMITS = {"time", "times", "rates", "values", "setup", "setups", "changeover", "shipment", "delivery"}


class Heading(NamedTuple):
    column: str
    units: str = ""  # the rest of the header
    rank: int = OWN_NAME
    vague: bool = False  # it means nothing without units


class Vocabulary:
    """The columns of one kind of table."""

    def __init__(
        self, name: str, kinds: Mapping[str, Kind], required: Collection[str], chosen: Mapping[str, str] | None = None
    ) -> None:
        """`chosen` maps headers to columns, perhaps with units; "" ignores one."""
        self.name, self.kinds, self.required = name, kinds, required
        self._chosen = {key_of(header) or header: target for header, target in (chosen or {}).items()}
        self._symbols = {symbol: column for symbol, column in _SYMBOLS.items() if name == "products"}
        self._names = {
            key_of(other): (column, OTHER_NAME + place * (kinds[column] == "text"))
            for column in kinds
            for place, other in enumerate([*WORDS["products"].get(column, ()), *WORDS[name].get(column, ())])
        }
        own = {key_of(column): column for column in kinds} | dict.fromkeys(("productname", "products"), "product")
        own.pop("description", None)  # it is first of all a word for the product's name
        self._names |= {key: (column, OWN_NAME) for key, column in own.items() if column in kinds}
        self.heading = lru_cache(maxsize=4096)(self._heading)

    def known(self, row: Iterable[Any]) -> set[str]:
        return {heading.column for cell in row if isinstance(cell, str) and (heading := self.heading(cell))}

    def fit(self, row: Sequence[Any]) -> int:
        """How surely a row is this kind of table's header; 0 if it is not."""
        known, own = (
            self.known(row),
            {
                heading.column
                for cell in row
                if isinstance(cell, str) and (heading := self.heading(cell)) and heading.rank <= OWN_NAME
            },
        )
        if self.name == "history":
            return (
                int("product" in known and ("defective" in known or "defect_rate" in known))
                * (1 + ("made" in known))
                * (1 + all(key_of(str(cell)) != "demand" for cell in row))
            )
        if self.name == "changeovers":  # a list, or a matrix with the quantity in its corner
            filled = [cell for cell in row if cell not in (None, "")]
            return int(
                known >= {"from", "to"} or (len(filled) > 2 and len(known) == 1 and bool(self.known(filled[:1])))
            )
        return sum(len(names.intersection(self.required)) >= len(self.required) - 1 for names in (known, own))

    def is_numeric(self, text: str) -> bool:
        return (heading := self.heading(text)) is not None and self.kinds[heading.column] != "text"

    def chosen_for(self, text: str) -> str | None:
        """What `--column` says of a header, which it may name without the brackets."""
        keys = (key_of(text) or text, key_of(_split(text)[0])) if self._chosen else ()
        return next((self._chosen[key] for key in keys if key in self._chosen), None)

    def _heading(self, text: str) -> Heading | None:
        if len(text) > 200 or not text.strip():
            return None
        if (target := self.chosen_for(text)) is None:
            return self._named(text) if 3 * len(_LETTER.findall(text)) >= len(_DIGIT.findall(text)) else None
        if own_heading(target, "description"):
            return Heading("description", "", CHOSEN) if "description" in self.kinds else None
        if (found := self._named(target)) is None:
            return None
        if "(" in target or found.units or self.kinds[found.column] == "text":
            return found._replace(rank=CHOSEN)
        words = words_of(_split(text)[0])  # the header's own units still count
        units = [
            word
            for lead, word in zip(["", *words], words, strict=False)
            if lead in PER
            or (is_unit(word) and (len(word) > 1 or not word.isalpha()) and word not in ("unit", "item", "part", "min"))
        ]
        return Heading(found.column, " | ".join([" ".join(units), *_split(text)[1:]]), CHOSEN)

    def _named(self, text: str) -> Heading | None:
        """The longest known name in it, with nothing around it but units and words such as "annual"."""
        outside, *brackets = _split(text)
        words = words_of(outside)[:12]
        for length in range(len(words), 0, -1):
            for first in range(len(words) - length + 1):
                before, rest = words[:first], words[first + length :]
                key = "".join(word for word in words[first : first + length] if word not in ("/", BREAK))
                column, rank = self._names.get(key) or (self._symbols.get(key), OWN_NAME)
                if column is None or words[first + length - 1] in ("/", BREAK):
                    continue
                if column in CLAIMABLE_COLUMNS and not _names_a_limit(words[first : first + length], before + rest):
                    continue
                rest = rest[1:] if rest and _SYMBOLS.get(rest[0]) == column and len(rest[0]) > 1 else rest
                leads = [word for word in before if word != "%" and word not in PER_TIME]
                loose = [w for lead, w in zip(["", *rest], rest, strict=False) if not (is_unit(w) or lead in PER)]
                counted = [w for w in loose if not (w.isdigit() and not PER.isdisjoint(rest))]
                if not all(map(is_harmless, leads + counted)) or "cost" in " ".join(leads + loose):
                    continue
                if self.kinds[column] == "text":
                    return None if before or rest else Heading(column, "", rank)
                # "Holding cost (h)" repeats the symbol; it is not in hours. "Setup time (s)" is in seconds.
                remarks = [part for part in brackets if not self._repeats(column, part.strip(")] "), text)]
                units = " | ".join(filter(None, [" ".join(before), " ".join(rest), *remarks]))
                if key in _VAGUE and column == "setup_time" and unit_of(units, "money").currency:
                    column = "setup_cost"
                return Heading(column, units, max(rank, DRESSED_NAME) if leads or loose else rank, key in _VAGUE)
        return None

    def _repeats(self, column: str, remark: str, header: str) -> bool:
        symbol = COLUMNS[column].symbol if column in COLUMNS else None
        if column in CLAIMABLE_COLUMNS and self._names.get(key_of(remark), ("",))[0] == column:
            return True  # as in "Efficiency (OEE)"
        if remark.casefold() == "s":
            return remark == symbol and not header.isupper()
        return remark == symbol or (
            remark != "k" and (key_of(remark) == key_of(column) or _SYMBOLS.get(key_of(remark)) == column)
        )

    def likely_meant(self, text: str, absent: Collection[str]) -> str | None:
        """The absent column that an unknown header resembles, if any."""
        words = [word for word in words_of(_split(text)[0][:200]) if word.isalnum()]
        plain = [w for w in words if w in ("min", "unit", "setup", "shipment", "time", "hours") or not is_unit(w)]
        spellings = {"".join(words), "".join(plain), "".join(reversed(plain))}

        def likeness(column: str) -> float:
            if column in CLAIMABLE_COLUMNS:  # tables were free to have headers like these before they had a meaning
                return 0
            parts = column.split("_")
            close = max(difflib.SequenceMatcher(None, spelling, "".join(parts)).ratio() for spelling in spellings)
            if column in (*LATER_COLUMNS, "price_unit"):
                return close if close >= 0.9 and self.kinds[column] != "text" and column in COLUMNS else 0
            has_every_part = self.kinds[column] != "text" and all(
                any(w.startswith(part) for w in words) for part in parts
            )
            is_shortened = len(parts) > 2 and words == parts[:-1]
            return max(close, 0.8 + 0.01 * len(parts) if has_every_part or is_shortened else 0)

        best = max(map(likeness, self.kinds))
        if candidates := [column for column in absent if likeness(column) >= max(0.8, best - 0.05)]:
            return max(candidates, key=likeness)
        about_defects = any(w.startswith("defect") for w in words) and not any(w.startswith("cost") for w in words)
        return "defect_rate" if about_defects and {"defect_rate", "defect_max"} <= set(absent) else None


def _names_a_limit(name: list[str], others: list[str]) -> bool:
    """Return whether words that spell a limit's name mean it. In "min/batch" and "Min run time" they do not."""
    return "/" not in name and BREAK not in name and _NOT_BESIDE_LIMITS.isdisjoint(others)


def description_rank(text: str) -> int | None:
    """Return the place of a header among the words for a description, or None if it is not one of them."""
    return _DESCRIPTIONS.get(key_of(_split(text[:200])[0]))


def _split(text: str) -> list[str]:
    """What stands before the brackets, and what in each."""
    return re.split(r"(?<!/)[(\[]", unicodedata.normalize("NFKC", text))


def own_heading(text: str, name: str) -> Heading | None:
    """For a column of a variant or an extension: its name in any spelling, perhaps with units in brackets."""
    outside, *brackets = _split(text[:200])
    return Heading(name, " | ".join(brackets)) if key_of(outside) == key_of(name) else None
