"""The product table, held as columns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from optfpr.cycle.geometry import Rates, Value
from optfpr.domain.columns import COLUMNS, MAX_PRODUCTS, REQUIRED
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.table_rules import check_cells, check_rates

NUMERIC = tuple(name for name in COLUMNS if name not in ("product", "setup_hours"))
DEFECT_COLUMNS = ("defect_rate", "defect_min", "defect_mode", "defect_max")


@dataclass(frozen=True, eq=False, repr=False)
class Products:
    """A validated product table. `read_products` and `generate` make one.

    `products["demand"]` is a column, as a read-only array with the defaults filled in.
    """

    names: np.ndarray
    given: Mapping[str, np.ndarray]  # as the user wrote them; NaN is an empty cell
    rows: np.ndarray  # where each product stands in its source, for messages
    source: str = "the table"
    notes: tuple[str, ...] = ()
    time_unit: str | None = None

    @classmethod
    def checked(cls, given: Mapping[str, np.ndarray], faults: Faults, **rest: Any) -> "Products":
        """Validate the columns, and raise with all that is wrong, including what `faults` holds already."""
        count = len(faults.rows)
        if count == 0:
            faults.add("there are no products: add one row for each below the header")
        if count > MAX_PRODUCTS:
            raise too_many_products(faults.source)
        names = np.asarray(range(1, count + 1) if faults.names is None else faults.names, dtype=object)
        if faults.names is None:
            names = names.astype(str).astype(object)
        products = cls(_frozen(names), {k: _frozen(v) for k, v in given.items()}, faults.rows, faults.source, **rest)
        with np.errstate(all="ignore"):  # faulty cells are still in the columns
            check_cells(given, faults)
            if all(column in given for column in REQUIRED):
                check_rates(products.rates(products["max_outsource"]), faults)
        faults.raise_if_any()
        return products

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, column: str) -> np.ndarray:
        return self._columns[column]

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        def filled(column: str, default: Value) -> np.ndarray:
            if column not in self.given:
                return np.broadcast_to(default, len(self))
            values = self.given[column]
            empty = np.isnan(values)
            return _frozen(np.where(empty, default, values)) if empty.any() else values

        columns = {name: filled(name, 0.0) for name in NUMERIC}
        low, high = (filled(end, columns["defect_rate"]) for end in ("defect_min", "defect_max"))
        mode = filled("defect_mode", np.nan)
        mean = np.where(np.isnan(mode), (low + high) / 2, (low + mode + high) / 3)
        # Without defects any positive rework rate gives the same plan.
        rework_rate = np.where(columns["rework_rate"] > 0, columns["rework_rate"], columns["production_rate"])
        return columns | {
            "defect_min": low,
            "defect_mode": mode,
            "defect_max": high,
            "defect_rate": _frozen(mean),
            "rework_rate": _frozen(rework_rate),
            "rework_holding_cost": filled("rework_holding_cost", columns["holding_cost"]),
            "max_shipment": filled("max_shipment", np.inf),
        }

    def rates(self, outsourced: Value = 0.0, defects: str = "defect_rate") -> Rates:
        """The rates when a share of demand is bought in, at the mean defect rate or that of another column."""
        return Rates(self["demand"] * (1 - outsourced), self["production_rate"], self["rework_rate"], self[defects])

    @property
    def varies(self) -> bool:
        """Whether any defect rate is random."""
        return bool(np.any(self["defect_max"] > self["defect_min"]))

    def faults(self) -> Faults:
        return Faults(self.source, self.rows, self.names)

    def scaled(self, column: str, factor: Value) -> "Products":
        """A copy with one column multiplied by `factor`. `defect_rate` scales the whole distribution."""
        given = dict(self.given)
        if column == "rework_holding_cost":
            given[column] = self[column]
        targets = [name for name in (DEFECT_COLUMNS if column == "defect_rate" else [column]) if name in given]
        if not targets:
            raise InputError(f"{self.source} has no column {column} to scale. It has {', '.join(given)}.")
        given |= {name: given[name] * factor for name in targets}
        return Products.checked(given, self.faults(), notes=self.notes, time_unit=self.time_unit)

    def overridden(self, values: Mapping[str, np.ndarray]) -> "Products":
        """A copy with the inputs as a solved model has them. The model's constraints vouch for these."""
        mean, spread = self["defect_rate"], self["defect_max"] > self["defect_min"]
        given = dict(self.given) | {k: v for k, v in values.items() if not np.array_equal(v, self[k])}
        if not np.array_equal(values["defect_rate"], mean):
            ratio = values["defect_rate"] / np.where(spread, mean, np.nan)
            given |= {name: self[name] * ratio for name in DEFECT_COLUMNS[1:]}
            given["defect_rate"] = np.where(spread, np.nan, values["defect_rate"])
        return replace(self, given=given)

    def to_frame(self) -> pd.DataFrame:
        """The table as it was read, in standard columns. `read_products` takes it back."""
        return pd.DataFrame({"product": self.names} | {k: self.given[k] for k in NUMERIC if k in self.given})

    def __repr__(self) -> str:
        return f"Products from {self.source}\n{self.to_frame()!r}"

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(index=False, max_rows=60, na_rep=""))


def too_many_products(source: str) -> InputError:
    return InputError(f"{source} has more than {MAX_PRODUCTS:,} products, which is the limit. Split it by machine.")


def _frozen(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values
