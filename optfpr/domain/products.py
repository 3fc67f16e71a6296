"""The product table, held as columns."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from optfpr.cycle.data import SAFETY_STOCK, Data
from optfpr.cycle.description import Description
from optfpr.cycle.parts import ABSENT, Value, times
from optfpr.cycle.policies import after_rework
from optfpr.domain.changeovers import Changeovers
from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, EMPTY_VALUES, MAX_PRODUCTS, REQUIRED, SCRAP_COLUMNS
from optfpr.domain.cycle_rules import check_rates
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.history import History
from optfpr.domain.ignored_columns import SourceColumn
from optfpr.domain.own_columns import Spare, with_own_columns
from optfpr.domain.table_rules import check_cells
from optfpr.domain.working_time import WorkingTime

NUMERIC = tuple(name for name, column in COLUMNS.items() if column.kind != "text" and name != "setup_hours")
DEFECT_COLUMNS = ("defect_rate", "defect_min", "defect_mode", "defect_max")
EFFICIENCY_APPLIES_TO = ("production_rate", "rework_rate")


@dataclass(frozen=True, eq=False, repr=False)
class Products:
    """A validated product table. `read_products` and `generate` make one.

    `products["demand"]` is a column, as a read-only array with the defaults filled in.

    >>> import optfpr
    >>> optfpr.generate(2)["scrap_cost"].tolist()
    [0.0, 0.0]
    """

    names: np.ndarray
    given: Mapping[str, np.ndarray]  # as the user wrote them; NaN is an empty cell
    rows: np.ndarray  # where each product stands in its source, for messages
    source: str = "the table"
    notes: tuple[str, ...] = ()
    time_unit: str | None = None
    spare: tuple[Spare, ...] = ()
    any_process: bool = False  # if so, it is for `Problem` to hold the rates against its process
    history: History | None = None  # it takes the place of the defect columns
    labels: Mapping[str, np.ndarray] = field(default_factory=dict)  # the columns of text, other than the names
    working_time: WorkingTime = field(default_factory=WorkingTime)
    warnings: tuple[str, ...] = ()
    turned: bool = False
    required: tuple[str, ...] = REQUIRED
    changeovers: Changeovers | None = None  # they take the place of the setup columns
    # The claimable columns that the table has, each also kept unread, in case a variant or an extension claims it.
    claimable: Mapping[str, Spare] = field(default_factory=dict)
    claimed: frozenset[str] = frozenset()  # the claimable names that a variant or an extension has for its own
    machine_cost: float = 0.0  # for each unit of setup time; the column setup_cost includes it
    # By limit and product: the units by which a wheel keeps clear of the limit, to leave room for a later stage.
    clearances: Mapping[str, np.ndarray] = field(default_factory=dict)
    ignored: tuple[SourceColumn, ...] = ()  # the columns of numbers, in any of the files, that `warnings` tells of
    # By name: the table's known columns of numbers, but for those that a variant or an extension has in its COLUMNS.
    undeclared: Mapping[str, SourceColumn] = field(default_factory=dict)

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
            built_in = {name: values for name, values in given.items() if name not in products.claimed}
            check_cells(built_in, products.required, faults)
            if all(column in given for column in products.required) and not products.any_process:
                products.check_rework(faults)
                check_rates(Description(policy=after_rework), products.data(products["max_outsource"]), faults)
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

        columns = {name: filled(name, EMPTY_VALUES.get(name, 0.0)) for name in NUMERIC}
        if "scrap_rate" in self.given:
            columns["defect_rate"] = columns["defect_rate"] + columns["scrap_rate"]
            columns["scrap_share"] = _frozen(np.where(np.isnan(self.given["scrap_rate"]), columns["scrap_share"], 1.0))
        low, high = (filled(end, columns["defect_rate"]) for end in ("defect_min", "defect_max"))
        mode = filled("defect_mode", np.nan)
        mean = np.where(np.isnan(mode), (low + high) / 2, (low + mode + high) / 3)
        if (history := self.history) is not None:
            past = history.quantile(slice(None), 0.0), np.nan, history.quantile(slice(None), 1.0), history.mean
            low, mode, high, mean = np.where(history.counts, np.broadcast_arrays(*past), [low, mode, high, mean])
        if self.changeovers is not None:
            columns["setup_cost"], columns["setup_time"] = self.changeovers.by_product()
        elif self.machine_cost:
            columns["setup_cost"] = _frozen(columns["setup_cost"] + self.machine_cost * columns["setup_time"])
        # Without defects any positive rework rate gives the same plan.
        rework_rate = np.where(columns["rework_rate"] > 0, columns["rework_rate"], columns["production_rate"])
        return (
            {name: self.given[name] for name in self.own_columns}
            | columns
            | {
                "defect_min": low,
                "defect_mode": mode,
                "defect_max": high,
                "defect_rate": _frozen(mean),
                "rework_rate": _frozen(rework_rate),
                "rework_holding_cost": filled("rework_holding_cost", columns["holding_cost"]),
            }
        )

    @property
    def own_columns(self) -> list[str]:
        """The names of the columns that belong to variants and extensions."""
        return [name for name in self.given if name not in COLUMNS or name in self.claimed]

    def built_in(self, column: str) -> np.ndarray:
        """Return a column in its built-in meaning. If a variant or an extension has claimed it, it counts as empty."""
        if column in self.claimed:
            return np.broadcast_to(EMPTY_VALUES.get(column, 0.0), len(self))
        return self[column]

    def data(self, outsourced: Value = 0.0, defects: Value = None, index: np.ndarray | slice = slice(None)) -> Data:
        """What a description is given for the products at `index`. Shares and defect rates are for the whole table."""

        def fetch(column: str) -> Value:
            if column in SCRAP_COLUMNS and not self.has_column(column):
                return ABSENT
            if column in ("demand", "bought_in"):
                share = outsourced[index] if np.ndim(outsourced) else outsourced
                return times(self["demand"][index], 1 - share if column == "demand" else share)
            if column == "defect_rate" and defects is not None:
                return defects[index]
            if column in ("short_share", "backorder_cost"):
                holding, short = self["holding_cost"][index], self["backorder_cost"][index]
                if column == "backorder_cost":
                    return np.where(np.isinf(short), 0, short)  # nothing is ever short there
                return holding / (holding + short) if self.has_backorders else 0
            if column == SAFETY_STOCK:
                return self["safety_stock"][index] if self.has_column("safety_stock") else ABSENT
            if column in EFFICIENCY_APPLIES_TO and self.has_column("efficiency"):
                return self[column][index] * self["efficiency"][index]
            if column not in self._cycle_columns:
                raise NoSuchColumn(column, self)
            return self[column][index]

        return Data(fetch, self._cycle_columns)

    @cached_property
    def _cycle_columns(self) -> list[str]:
        """The columns that a process or a policy can read. To read a claimable one, it has to claim it."""
        return [name for name in self._columns if name not in CLAIMABLE_COLUMNS or name in self.claimed]

    def has_column(self, column: str) -> bool:
        """Whether the table has this column, in its built-in meaning."""
        if column == "scrap_share" and "scrap_rate" in self.given:
            return True
        return column in self.given and column not in self.claimed

    @cached_property
    def has_backorders(self) -> bool:
        return "backorder_cost" in self.given and bool(np.isfinite(self["backorder_cost"]).any())

    @property
    def has_scrap(self) -> bool:
        return bool(np.any((self["scrap_share"] + self["rework_failure"] > 0) & (self["defect_rate"] > 0)))

    def check_rework(self, faults: Faults) -> None:
        lacking = (
            (self["defect_max"] > 0) & (self["scrap_share"] < 1) & ~(self.given.get("rework_rate", np.zeros(1)) > 0)
        )
        text = "the product has defects, so give a rework rate above 0, or a scrap_share of 1 if they are scrapped"
        faults.flag(lacking, "rework_rate", text)

    def with_columns(self, columns: Mapping[str, float | None]) -> "Products":
        """A copy that has these columns too: from the table, or else their defaults. None means required."""
        return with_own_columns(self, columns)

    def with_machine_cost(self, machine_cost: float) -> "Products":
        """Return the table with this cost for each unit of setup time, in place of the one that it had."""
        if machine_cost == self.machine_cost:
            return self
        changeovers = self.changeovers and self.changeovers.with_machine_cost(machine_cost)
        return replace(self, machine_cost=machine_cost, changeovers=changeovers)

    @property
    def remarks(self) -> list[str]:
        """What there is to say about how the table was read."""
        return [*(f"Warning: {text}" for text in self.warnings), *(f"Note: {text}" for text in self.notes)]

    @property
    def varies(self) -> bool:
        """Whether any defect rate is random."""
        return bool(np.any(self["defect_max"] > self["defect_min"]))

    def faults(self) -> Faults:
        return Faults(self.source, self.rows, self.names, self.turned)

    def scaled(self, column: str, factor: Value) -> "Products":
        """A copy with one column multiplied by `factor`. `defect_rate` scales the whole distribution."""
        given = dict(self.given)
        if column == "rework_holding_cost":
            given[column] = self[column]
        targets = [
            name for name in ((*DEFECT_COLUMNS, "scrap_rate") if column == "defect_rate" else [column]) if name in given
        ]
        history = self.history and self.history.scaled(factor if column == "defect_rate" else 1)
        if history and history.rates.max() >= 1:
            raise InputError(f"That factor takes a defect rate of {history.source} to 100% or more.")
        if self.changeovers is not None and column in ("setup_cost", "setup_time"):
            given |= {name: given[name] * factor for name in targets}
            return self.revised(given, changeovers=self.changeovers.scaled(column, factor))
        if not targets and not (history and column == "defect_rate"):
            raise InputError(f"{self.source} has no column {column} to scale. It has {', '.join(given)}.")
        given |= {name: given[name] * factor for name in targets}
        return self.revised(given, history=history)

    def revised(self, given: Mapping[str, np.ndarray] | None = None, **changes: Any) -> "Products":
        """`replace`, with the checks."""
        rest = {part.name: getattr(self, part.name) for part in fields(self)[4:]}
        return Products.checked(given or self.given, self.faults(), **rest | changes)

    def overridden(self, values: Mapping[str, np.ndarray]) -> "Products":
        """A copy with the inputs as a solved model has them. The model's constraints vouch for these."""
        mean, spread = self["defect_rate"], self["defect_max"] > self["defect_min"]
        given, changeovers = dict(self.given), self.changeovers
        changeovers = changeovers and changeovers.overridden(values["setup_cost"], values["setup_time"])
        if given.pop("scrap_rate", None) is not None:  # written out, so that its two parts can change separately
            given |= {"defect_rate": np.where(spread, np.nan, mean), "scrap_share": self["scrap_share"]}
        given |= {name: column for name, column in values.items() if not np.array_equal(column, self[name])}
        if not np.array_equal(values["defect_rate"], mean):
            ratio = values["defect_rate"] / np.where(spread, mean, np.nan)
            given |= {name: self[name] * ratio for name in DEFECT_COLUMNS[1:]}
            given["defect_rate"] = np.where(spread, np.nan, values["defect_rate"])
            history = self.history and self.history.scaled(values["defect_rate"] / np.where(mean, mean, 1))
            return replace(self, given=given, history=history, changeovers=changeovers)
        return replace(self, given=given, changeovers=changeovers)

    @property
    def order(self) -> np.ndarray | None:
        """Of the products in a common cycle, where it is not the table's."""
        return None if self.changeovers is None else self.changeovers.order

    def in_order(self, order: np.ndarray) -> "Products":
        assert self.changeovers is not None
        return replace(self, changeovers=replace(self.changeovers, order=order))

    def setups(self, sequence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each run's setup cost and time."""
        if self.changeovers is None:
            return self["setup_cost"][sequence], self["setup_time"][sequence]
        return self.changeovers.along(sequence)

    def by_run(self, sequence: np.ndarray) -> "Products":
        """A table with a row for each run."""
        given = {name: values[sequence] for name, values in self.given.items()}
        given["setup_cost"], given["setup_time"] = self.setups(sequence)
        history = self.history and self.history.take(sequence)
        names = self.names[sequence]
        return Products(names, given, self.rows[sequence], self.source, history=history, claimed=self.claimed)

    def to_frame(self) -> pd.DataFrame:
        """The table as it was read, in standard columns. `read_products` takes it back."""
        return pd.DataFrame(
            {"product": self.names, **self.labels}
            | {k: self.given[k] for k in (*NUMERIC, *self.own_columns) if k in self.given}
        )

    def __repr__(self) -> str:
        return f"Products from {self.source}\n{self.to_frame()!r}"

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(index=False, max_rows=60, na_rep=""))


class NoSuchColumn(InputError, KeyError):
    def __init__(self, column: str, products: Products) -> None:
        self.column = column
        built_in = [name for name in COLUMNS if name not in CLAIMABLE_COLUMNS]
        known = [*built_in, *products.own_columns, *(spare.header for spare in products.spare)]
        close = "".join(f" Did you mean {match}?" for match in difflib.get_close_matches(str(column), known, 1))
        super().__init__(f"there is no column {column!r}.{close} A column of your own goes into COLUMNS and the table.")


def too_many_products(source: str) -> InputError:
    return InputError(f"{source} has more than {MAX_PRODUCTS:,} products, which is the limit. Split it by machine.")


def _frozen(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values
