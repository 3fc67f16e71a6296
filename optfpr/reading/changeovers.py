"""Changeovers from lists, with families and wildcards, and from square matrices."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.domain.changeovers import MOST_ORDERED, Changeovers
from optfpr.domain.columns import Kind
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.products import Products
from optfpr.domain.table_rules import LARGEST
from optfpr.domain.wording import listing, printable
from optfpr.reading.cells import reading_of
from optfpr.reading.conversion import Basis
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.grid import Grid, is_empty, text_of
from optfpr.reading.headers import Vocabulary
from optfpr.reading.table import Options, Table, unknown_name

KINDS: dict[str, Kind] = {
    "from": "text",
    "to": "text",
    "setup_cost": "money",
    "setup_time": "time",
    "setup_hours": "time",
}
QUANTITIES = ("setup_cost", "setup_time")


class Rules(NamedTuple):
    """One file's rows. A value is NaN where the row does not give it, and infinite where the pair is forbidden."""

    faults: Faults
    origins: np.ndarray
    targets: np.ndarray
    values: dict[str, np.ndarray]


def with_changeovers(
    products: Products, sources: Sequence[Source], options: Options, basis: Basis, elsewhere: Collection[str]
) -> Products:
    """The names `elsewhere` are products and families on other machines."""
    if len(products) > MOST_ORDERED:
        raise InputError(
            f"--changeovers takes at most {MOST_ORDERED:,} products, which is the limit. Plan one --machine at a time."
        )
    words, notes, files = Vocabulary("changeovers", KINDS, ["from", "to"], options.chosen), list[str](), []
    for source in sources:
        for grid in open_grids(source, words, options.decimal, options.encoding):
            own = replace(basis, faults=[], notes=[])
            files.append(_rules(grid, words, options, own))
            notes += [f"{grid.source}: {note}" for note in (*grid.notes, *own.notes)]
    members = _members(products, elsewhere)
    for rules in files:
        _check_names(rules, members)
    (cost, cost_scores), (time, time_scores) = (_matrix(products, files, members, quantity) for quantity in QUANTITIES)
    name = " and ".join(dict.fromkeys(rules.faults.source for rules in files))
    giving, forbidding = np.maximum(cost_scores, time_scores)
    # A matrix often bars its diagonal, but a lone product has nothing else to follow.
    barred = (((forbidding >= giving) & (forbidding >= 0)) | np.eye(len(products), dtype=bool)) & (len(products) > 1)
    for quantity, matrix in zip(QUANTITIES, (cost, time), strict=True):
        lacking = np.argwhere(np.isnan(matrix) & ~barred)
        stated = any(np.isfinite(rules.values.get(quantity, np.nan)).any() for rules in files)
        if len(lacking) and (quantity == "setup_cost" or (stated and quantity not in products.given)):
            pairs = [
                f"{printable(products.names[i], 30)} to {printable(products.names[j], 30)}" for i, j in lacking[:3]
            ]
            more = f" and {len(lacking) - 3:,} more" * (len(lacking) > 3)
            raise InputError(
                f"{name} gives no {quantity} from {', '.join(pairs)}{more}. Add those, or a row from * to *, or give "
                f"each product its own {quantity} in {products.source}."
            )
    cost, time = (np.where(barred, np.inf, np.nan_to_num(matrix)) for matrix in (cost, time))
    return replace(products, changeovers=Changeovers(name, cost, time), notes=(*products.notes, *notes))


def _rules(grid: Grid, words: Vocabulary, options: Options, basis: Basis) -> Rules:
    if not words.known(grid.headers) >= {"from", "to"}:
        grid = _listed(grid, words)
    barred = np.zeros(len(grid.rows), bool)
    for i in (
        i for i, header in enumerate(grid.headers) if words.is_numeric(header) and grid.columns[i].dtype == object
    ):
        here = np.array(
            [isinstance(cell, str) and cell.strip().casefold() == "forbidden" for cell in grid.columns[i]], bool
        )
        grid.columns[i], barred = np.where(here, np.inf, grid.columns[i]), barred | here
    table = Table(grid, words, options)
    values = {name: basis.converted(column) for name, column in table.stated.items()}
    if not values:
        basis.faults.append("there is no column setup_cost and no setup time; add one")
    grid.notes += [f"Ignored {listing(list(table.layout.unknown.values()))}."] * bool(table.layout.unknown)
    origins, targets = (np.array([text.strip() for text in table.texts.get(end, ())], object) for end in ("from", "to"))
    names = None if table.layout.faults else origins + " to " + targets
    faults = table.faults(basis, np.arange(len(grid.rows)), names)
    for name, own in values.items():
        faults.flag(own < 0, name, "is negative; enter 0 or more")
        faults.flag((own > LARGEST) & ~barred, name, "is too large; to bar the pair, write forbidden")
    if not len(grid.rows):
        faults.add("there are no changeovers: add a row for each below the header")
    faults.raise_if_any()
    return Rules(faults, origins, targets, values)


def _listed(grid: Grid, words: Vocabulary) -> Grid:
    """A matrix as a list, with a row for each cell."""
    corner = next(i for i, header in enumerate(grid.headers) if header)
    if not words.is_numeric(grid.headers[corner]):
        raise InputError(
            f"{grid.source} is neither a list with the columns from and to, nor a matrix whose corner cell says what "
            "it holds. Add the column that it lacks, or write setup_cost or 'Setup time (min)' in place of "
            f"{grid.quoted(corner)}."
        )
    used = [
        i for i in range(corner + 1, len(grid.headers)) if grid.headers[i] or not all(map(is_empty, grid.columns[i]))
    ]
    origins = np.repeat(np.array([text_of(cell).strip() for cell in grid.columns[corner]], object), len(used))
    targets = np.tile(np.array([grid.headers[i] for i in used], object), len(grid.rows))
    cells = np.array([grid.columns[i] for i in used], object).T.ravel()
    for i in np.flatnonzero(origins == targets).tolist():  # a mark such as x; a number may be for a family
        cells[i] = cells[i] if reading_of(cells[i]).values or str(cells[i]).casefold() == "forbidden" else None
    columns, rows = [origins, targets, cells], np.repeat(grid.rows, len(used))
    return replace(grid, headers=["from", "to", grid.headers[corner]], columns=columns, rows=rows)


def _members(products: Products, elsewhere: Collection[str]) -> dict[str, tuple[int, np.ndarray]]:
    """By name: how much it counts, and the products that it stands for."""
    members = {name.strip(): (0, np.zeros(0, int)) for name in elsewhere}
    if "family" in products.labels:
        families = np.array([text.strip() for text in products.labels["family"]], object)
        members |= {name: (1, np.flatnonzero(families == name)) for name in set(families)}
    members |= {name.strip(): (2, np.array([i])) for i, name in enumerate(products.names.tolist())}
    members.pop("", None)
    return members | {"*": (0, np.arange(len(products)))}


def _check_names(rules: Rules, members: dict[str, tuple[int, np.ndarray]]) -> None:
    for end, names in (("from", rules.origins), ("to", rules.targets)):
        firsts = dict(zip(names[::-1].tolist(), range(len(names) - 1, -1, -1), strict=True))
        unknown = [i for name, i in firsts.items() if name not in members][-30:]
        rules.faults.flag_cells(
            end, {i: unknown_name(names[i], members.keys() - {"*"}, "product or family") for i in unknown}
        )
    rules.faults.raise_if_any()


def _pairs(
    rules: Rules, members: dict[str, tuple[int, np.ndarray]], given: np.ndarray
) -> Iterator[tuple[np.ndarray, ...]]:
    """The rows `given`, spelt out: each pair of products, the row's score, and the row."""
    origins, targets = ([members[name] for name in names[given].tolist()] for names in (rules.origins, rules.targets))
    exact = np.array([a[0] + b[0] == 4 for a, b in zip(origins, targets, strict=True)], bool)
    ends = (
        np.array([own[0] for (_, own), wanted in zip(side, exact, strict=True) if wanted], int)
        for side in (origins, targets)
    )
    yield *ends, np.full(exact.sum(), 4), given[exact]
    for i in np.flatnonzero(~exact).tolist():
        rows, columns = (end.ravel() for end in np.meshgrid(origins[i][1], targets[i][1]))
        yield rows, columns, np.full(len(rows), origins[i][0] + targets[i][0]), np.full(len(rows), given[i])


def _matrix(
    products: Products, files: list[Rules], members: dict[str, tuple[int, np.ndarray]], quantity: str
) -> tuple[np.ndarray, np.ndarray]:
    """For each pair the number in the matching row with the highest score; or else the product's own, or NaN.

    With it come the highest scores of the rows that give a number, and of those that forbid the pair.
    """
    count, parts = len(products), []
    for number, rules in enumerate(files):
        own = rules.values.get(quantity, np.full(len(rules.origins), np.nan))
        for origin, target, score, row in _pairs(rules, members, np.flatnonzero(~np.isnan(own))):
            wanted = (origin != target) | (count == 1)
            parts.append(
                np.array([origin * count + target, score, own[row], np.full(len(row), number), row])[:, wanted]
            )
    found = np.hstack(parts)
    found = found[:, np.lexsort((-found[1], found[0]))]
    _, firsts, pair = np.unique(found[0], return_index=True, return_inverse=True)
    winners = found[:, firsts[pair]]
    if len(rivals := np.flatnonzero((found[1] == winners[1]) & ~np.isclose(found[2], winners[2], 1e-12, 0))):
        places = [
            f"{files[int(file)].faults.source}, row {files[int(file)].faults.rows[int(row)]}"
            for file, row in (winners[3:, rivals[0]], found[3:, rivals[0]])
        ]
        first, second = (printable(products.names[i], 40) for i in divmod(int(found[0, rivals[0]]), count))
        raise InputError(
            f"{places[0]} and {places[1]} match {first} to {second} equally well, but disagree on its {quantity}. "
            "Make them agree, or add a row that names the pair more exactly."
        )
    matrix = np.tile(products.given.get(quantity, np.full(count, np.nan)), (count, 1))
    scores, numbers = np.full((2, count * count), -1.0), found[:, np.isfinite(found[2])]
    np.maximum.at(scores, (np.isinf(found[2]) * 1, found[0].astype(int)), found[1])
    pairs, firsts = np.unique(numbers[0].astype(int), return_index=True)
    matrix.flat[pairs] = numbers[2, firsts]
    return matrix, scores.reshape(2, count, count)
