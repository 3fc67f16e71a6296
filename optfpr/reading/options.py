"""Holds the options that apply to all of a problem's files, and keeps track of the columns that those files have."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from optfpr.domain.errors import InputError
from optfpr.domain.ignored_columns import SourceColumn
from optfpr.domain.wording import listing, nearest, printable
from optfpr.domain.working_time import each_of
from optfpr.reading.choices import choice_key, keys_of_address, keys_of_header
from optfpr.reading.headers import TableKind, own_heading


class FileColumn(NamedTuple):
    """A column of one of the files. Its address may yet turn out to mean a column of another file too."""

    table_kind: TableKind
    column: SourceColumn


@dataclass
class ReadingOptions:
    """The options that hold for all of a problem's files, and what the files read so far have shown."""

    decimal: str | None = None
    encoding: str | None = None
    chosen: Mapping[str, str] = field(default_factory=dict)  # from --column: the target of each address
    ignored: list[FileColumn] = field(default_factory=list)  # the columns to warn of
    _headers: list[tuple[TableKind, str]] = field(default_factory=list)
    _headers_in_use: list[tuple[TableKind, str]] = field(default_factory=list)

    def chosen_among(self, columns: Collection[str]) -> dict[str, str]:
        """Return the choices that concern a table with these columns. "Scrap=defective" is for the history alone."""
        return {address: target for address, target in self.chosen.items() if _is_target(target, columns)}

    def loosely_matched(self, headers: Sequence[str]) -> list[str]:
        """Return the addresses that mean some of the product table's headers, but only without their brackets."""
        keys = [keys_of_header("products", header) for header in headers]
        exact = {key for _, key, _ in keys}
        loose = {key for _, _, key in keys}
        return [address for address in self.chosen if choice_key(address) in loose - exact]

    def confine(self, addresses: Collection[str], table_kind: TableKind, headers: Sequence[str]) -> None:
        """Let each of these addresses mean only another file's header, if that is exactly what it spells."""
        exact = {choice_key(header) for header in headers}
        self.chosen = {
            f"{table_kind}:{address}" if address in addresses and choice_key(address) in exact else address: target
            for address, target in self.chosen.items()
        }

    def record_headers(self, table_kind: TableKind, headers: Iterable[str], in_use: Iterable[str] = ()) -> None:
        """Remember a file's headers, and which of them stand for something."""
        self._headers += [(table_kind, header) for header in headers]
        self._headers_in_use += [(table_kind, header) for header in in_use]

    def require_chosen_headers(self) -> None:
        """Raise if `--column` names a header that none of the files so far has."""
        keys = {key for table_kind, header in self._headers for key in keys_of_header(table_kind, header)}
        for address in self.chosen:
            if keys.isdisjoint(keys_of_address(address)):
                seen = listing(list(dict.fromkeys(repr(header) for _, header in self._headers if header)), 30)
                raise InputError(
                    f"--column: there is no header {printable(repr(address), 60)}. The headers are {seen}."
                )

    def singled_out(self, file_column: FileColumn, is_in_use: bool = False) -> SourceColumn:
        """Return a column with an address that means no other column which is in use, in any file."""
        table_kind, column = file_column
        key = choice_key(column.address)
        meant = sum(key in keys_of_header(kind, header) for kind, header in self._headers_in_use)
        if meant > is_in_use:
            return column._replace(address=f"{table_kind}:{column.address}")
        return column


def chosen_headers(option: Mapping[str, str] | Sequence[str] | None, known: Sequence[str]) -> dict[str, str]:
    """Return what `--column` maps each address to: a `known` column, perhaps with units, or "" to leave it out."""
    if isinstance(option, Mapping):
        texts = [f"{header}={target or ''}" for header, target in option.items()]
    else:
        texts = [str(text) for text in each_of(option)]
    chosen = {}
    targets_by_key: dict[str, str] = {}
    for text in texts:
        address, equals_sign, target = (part.strip() for part in text.rpartition("="))
        if not equals_sign or not address:
            raise InputError(f'--column {printable(text, 60)}: write HEADER=COLUMN, as in --column "Qty=demand".')
        if not _is_target(target, known):
            match = None if target == "COLUMN" else nearest(target, known)
            hint = f"Did you mean {match}?" if match else f"The columns are {', '.join(dict.fromkeys(known))}."
            raise InputError(f"--column {printable(text, 60)}: there is no such column. {hint}")
        if targets_by_key.setdefault(choice_key(address), target) != target:
            raise InputError(f"--column gives {printable(repr(address), 60)} two meanings. Keep one.")
        chosen[address] = target
    return chosen


def _is_target(target: str, columns: Collection[str]) -> bool:
    """Return whether `--column` may map a header to this: nothing, a column, or the units of a row or of a column."""
    if target in ("", "unit", "currency"):
        return True
    return any(own_heading(target, name) or own_heading(target, f"{name} unit") for name in columns)
