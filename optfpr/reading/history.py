"""A table of past lots, from which the products take their defect rates."""

from collections.abc import Collection

import numpy as np

from optfpr.domain.columns import Kind
from optfpr.domain.history import History
from optfpr.domain.products import Products
from optfpr.domain.wording import listing
from optfpr.reading.conversion import Basis
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.headers import Vocabulary
from optfpr.reading.summaries import label_of
from optfpr.reading.table import Options, Table, positions_of, unknown_name

KINDS: dict[str, Kind] = {"product": "text", "made": "quantity", "defective": "quantity", "defect_rate": "share"}


def with_history(
    products: Products, source: Source, options: Options, elsewhere: Collection[str], any_process: bool
) -> Products:
    """The products `elsewhere` are on other machines."""
    words = Vocabulary("history", KINDS, ["product"], options.chosen)
    table = Table(open_grids(source, words, options.decimal, options.encoding)[0], words, options)
    grid, basis = table.grid, Basis(products.working_time)
    basis.settle(table.stated)
    columns = {name: basis.converted(column) for name, column in table.stated.items()}
    if not ({"made", "defective"} <= columns.keys() or "defect_rate" in columns):
        basis.faults.append(
            'give the columns made and defective, or defect_rate; or name their headers, as in --column "HEADER=made"'
        )
    names = table.texts.get("product", np.full(len(grid.rows), "", object))
    owners = positions_of(names, products.names)
    unknown = np.flatnonzero(owners < 0).tolist()
    summaries = [i for i in unknown if len(names[i].split()) <= 2 and label_of(names[i]) and names[i] not in elsewhere]
    kept = np.delete(np.arange(len(names)), summaries + [i for i in unknown if names[i] in elsewhere])
    names, owners, faults = names[kept], owners[kept], table.faults(basis, kept, names[kept])
    if table.layout.faults or basis.faults:
        faults.raise_if_any()
    if not len(kept):
        faults.add("there are no lots of these products: add one row for each below the header")
    firsts = np.isin(np.arange(len(kept)), np.unique(names, return_index=True)[1])
    faults.flag((owners < 0) & firsts, "product", lambda i: unknown_name(names[i], products.names.tolist(), "product"))

    made, defective, rate = (columns.get(name, np.full(len(grid.rows), np.nan))[kept] for name in list(KINDS)[1:])
    counted = np.isnan(rate) if "made" in columns and "defective" in columns else np.zeros(len(kept), bool)
    faults.flag(counted & ~((made > 0) & (made < np.inf)), "made", "must be a number above 0")
    faults.flag(counted & ~(defective >= 0), "defective", "must be a number, 0 or more")
    faults.flag(
        counted & (made > 0) & (defective >= made),
        "defective",
        "must be below made; leave out a lot that was lost whole",
    )
    faults.flag(
        ~counted & ~((rate >= 0) & (rate < 1)), "defect_rate", "must be in [0, 1); write 5 percent as 0.05 or 5%"
    )
    with np.errstate(all="ignore"):
        share = defective / made
    faults.flag(
        np.abs(share - rate) > 0.0051, "defect_rate", "is not defective / made; correct one, or clear this cell"
    )
    faults.raise_if_any()

    history = History.of(grid.source, len(products), owners, np.where(np.isfinite(share), share, rate))
    notes = [*grid.notes, *basis.notes]
    notes += [f"Skipped {listing([grid.place(i) for i in summaries])}, a summary."] * bool(summaries)
    return products.revised(
        history=history, any_process=any_process, notes=(*products.notes, *(f"{grid.source}: {note}" for note in notes))
    )
