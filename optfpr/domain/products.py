"""The product table, held as columns."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optfpr.cycle.data import Data
from optfpr.cycle.description import Description
from optfpr.cycle.parts import Value
from optfpr.cycle.policies import after_rework
from optfpr.domain.buyers import Buyers
from optfpr.domain.changeovers import Changeovers
from optfpr.domain.choices import Choices
from optfpr.domain.column_defaults import filled_columns, read_only
from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, EMPTY_VALUES, MAX_PRODUCTS, NUMERIC, REQUIRED
from optfpr.domain.cycle_data import cycle_data
from optfpr.domain.cycle_rules import check_rates
from optfpr.domain.dated_demand import DatedUnits, ReadsDatedUnits
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.history import History
from optfpr.domain.ignored_columns import SourceColumn
from optfpr.domain.own_columns import Spare, with_own_columns
from optfpr.domain.table_rules import check_cells
from optfpr.domain.working_time import WorkingTime

DEFECT_COLUMNS = ("defect_rate", "defect_min", "defect_mode", "defect_max")


class Machine(NamedTuple):
    """One machine of a plant, with every product that it can make, at its own rates, hours and changeovers."""

    name: str
    products: "Products"
    positions: np.ndarray  # of those products in the plant's table
    is_first: np.ndarray  # for each of them, whether the table names this machine first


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
    spare: tuple[Spare, ...] = ()  # the unknown columns, kept unread
    any_process: bool = False  # if so, it is for `Problem` to hold the rates against its process
    history: History | None = None  # it takes the place of the defect columns
    labels: Mapping[str, np.ndarray] = field(default_factory=dict)  # the columns of text, other than the names
    working_time: WorkingTime = field(default_factory=WorkingTime)
    warnings: tuple[str, ...] = ()
    turned: bool = False  # whether the source has a column for each product, and not a row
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
    buyers: Buyers | None = None  # without them, each product has one buyer
    past_sales_source: str | None = None  # of the demand and its deviation, if a history gave them
    choices: Choices = field(default_factory=Choices)
    # A plant's table has these. Its own rows then hold each product once, as on its first machine, with no changeovers.
    machines: tuple[Machine, ...] = ()
    # These are for a schedule from stock. The wheel takes no notice of them.
    forecast: DatedUnits | None = None
    orders: DatedUnits | None = None
    dated_reader: ReadsDatedUnits | None = None  # it reads such files by this table's units
    as_plant: "Products | str | None" = None  # the same source as `all_machines` takes it, or why it cannot

    @classmethod
    def checked(cls, given: Mapping[str, np.ndarray], faults: Faults, **rest: Any) -> "Products":
        """Validate the columns, and raise with all that is wrong, including what `faults` holds already."""
        count = len(faults.rows)
        if count == 0:
            faults.add("there are no products: add one row for each below the header")
        if count > MAX_PRODUCTS:
            raise too_many_products(faults.source)
        if faults.names is None:
            names = np.arange(1, count + 1).astype(str).astype(object)
        else:
            names = np.asarray(faults.names, dtype=object)
        cells = {column: read_only(values) for column, values in given.items()}
        products = cls(read_only(names), cells, faults.rows, faults.source, **rest)

        with np.errstate(all="ignore"):  # faulty cells are still in the columns
            built_in = {name: values for name, values in given.items() if name not in products.claimed}
            check_cells(built_in, products.required, faults)
            if all(column in given for column in products.required) and not products.any_process:
                products.check_rework(faults)
                most_bought_in = products.data(products["max_outsource"])
                check_rates(Description(policy=after_rework), most_bought_in, faults, products.rates_caveat)
        faults.raise_if_any()
        return products

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, column: str) -> np.ndarray:
        return self._columns[column]

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        """Every column by name, with the defaults filled in."""
        users_columns = {name: self.given[name] for name in self.own_columns}
        return users_columns | filled_columns(self.given, len(self), self.history, self.changeovers, self.machine_cost)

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
        """Return what a description is given for the products at `index`; by default, at their mean defect rates."""
        return cycle_data(self, outsourced, defects, index)

    @cached_property
    def cycle_columns(self) -> list[str]:
        """The columns that a process or a policy can read. To read a claimable one, it has to claim it."""
        return [name for name in self._columns if name not in CLAIMABLE_COLUMNS or name in self.claimed]

    def has_column(self, column: str) -> bool:
        """Return whether the table has this column, in its built-in meaning."""
        if column == "scrap_share" and "scrap_rate" in self.given:
            return True
        return column in self.given and column not in self.claimed

    @cached_property
    def has_backorders(self) -> bool:
        """Whether any product may be short."""
        return "backorder_cost" in self.given and bool(np.isfinite(self["backorder_cost"]).any())

    @property
    def has_scrap(self) -> bool:
        """Whether any product has defective units, and loses some of them."""
        loses_defectives = self["scrap_share"] + self["rework_failure"] > 0
        return bool(np.any(loses_defectives & (self["defect_rate"] > 0)))

    def check_rework(self, faults: Faults) -> None:
        """Flag the products that have units to rework, but no rate to rework them at."""
        needs_rework = (self["defect_max"] > 0) & (self["scrap_share"] < 1)
        has_rate = self.given.get("rework_rate", np.zeros(1)) > 0
        text = "the product has defects, so give a rework rate above 0, or a scrap_share of 1 if they are scrapped"
        faults.flag(needs_rework & ~has_rate, "rework_rate", text)

    def with_columns(self, columns: Mapping[str, float | None]) -> "Products":
        """Return a copy that has these columns too: from the table, or else their defaults. None means required."""
        return with_own_columns(self, columns)

    def with_machine_tables(self, change: "Callable[[Products], Products]") -> "Products":
        """Return a plant's table with this change made to each machine's."""
        if not self.machines:
            return self
        machines = tuple(machine._replace(products=change(machine.products)) for machine in self.machines)
        return replace(self, machines=machines)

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

    @property
    def demand_deviation(self) -> np.ndarray:
        """σ, the standard deviation of each product's demand over one time unit, from whichever column gives it."""
        return self.built_in("demand_sd") + self.built_in("forecast_error") * self["demand"]

    @property
    def demand_varies(self) -> bool:
        """Whether the table gives any product a demand that is random."""
        has_column = self.has_column("demand_sd") or self.has_column("forecast_error")
        return has_column and bool(self.demand_deviation.any())

    @property
    def rates_caveat(self) -> str:
        """The words that go before a statement about the rates, if those are not the table's own numbers."""
        return "with the rates cut by the efficiency, " if self.has_column("efficiency") else ""

    def faults(self) -> Faults:
        """Return an empty list of faults, which can say where each product stands in the source."""
        return Faults(self.source, self.rows, self.names, self.turned)

    def scaled(self, column: str, factor: Value) -> "Products":
        """Return a copy with one column multiplied by `factor`. `defect_rate` scales the whole distribution."""
        if isinstance(self.as_plant, Products):
            alone = replace(self, as_plant=None).scaled(column, factor)
            return replace(alone, as_plant=self.as_plant.scaled(column, factor))
        if self.machines:
            return self._scaled_plant(column, factor)
        given = dict(self.given)
        if column == "rework_holding_cost":  # written out, since its empty cells follow holding_cost
            given[column] = self[column]
        affected = (*DEFECT_COLUMNS, "scrap_rate") if column == "defect_rate" else (column,)
        scaled_cells = {name: given[name] * factor for name in affected if name in given}

        if self.changeovers is not None and column in ("setup_cost", "setup_time"):
            return self.revised(given | scaled_cells, changeovers=self.changeovers.scaled(column, factor))
        if self.history is not None and column == "defect_rate":
            history = self.history.scaled(factor)
            if history.rates.max() >= 1:
                raise InputError(f"That factor takes a defect rate of {history.source} to 100% or more.")
            return self.revised(given | scaled_cells, history=history)
        if self.buyers is not None and column in self.buyers.given:
            return self.revised(given | scaled_cells, buyers=self.buyers.scaled(column, factor))
        if not scaled_cells:
            raise InputError(f"{self.source} has no column {column} to scale. It has {', '.join(given)}.")
        return self.revised(given | scaled_cells)

    def scaled_on(self, machines: Collection[str], column: str, factor: float) -> "Products":
        """Return a plant's table with a column multiplied on these machines. If none is named, that is on all."""
        if not machines:
            return self.scaled(column, factor)
        return self.with_machine_tables(
            lambda table: table.scaled(column, factor) if table.labels["machine"][0] in machines else table
        )

    def _scaled_plant(self, column: str, factor: Value) -> "Products":
        """Scale a column on every machine. The plant's own rows may lack it, if changeovers give the setups."""
        factors = np.broadcast_to(factor, len(self))
        machines = []
        for machine in self.machines:
            own_factor = factors[machine.positions] if np.ndim(factor) else factor
            machines.append(machine._replace(products=machine.products.scaled(column, own_factor)))
        first_rows = replace(self, machines=())
        if column in self.given or column not in ("setup_cost", "setup_time", "defect_rate"):
            first_rows = first_rows.scaled(column, factor)
        return replace(first_rows, machines=tuple(machines))

    def revised(self, given: Mapping[str, np.ndarray] | None = None, **changes: Any) -> "Products":
        """Return a copy with other cells or fields. Unlike `dataclasses.replace`, it checks the table again."""
        set_by_checked = ("names", "given", "rows", "source")
        kept = {member.name: getattr(self, member.name) for member in fields(self) if member.name not in set_by_checked}
        return Products.checked(given or self.given, self.faults(), **(kept | changes))

    def overridden(self, values: Mapping[str, np.ndarray]) -> "Products":
        """Return a copy with the inputs as a solved model has them. The model's constraints vouch for these."""
        old_mean = self["defect_rate"]
        new_mean = values["defect_rate"]
        has_range = self["defect_max"] > self["defect_min"]  # the cell defect_rate must then stay empty

        given = dict(self.given)
        if "scrap_rate" in given:  # written out, so that its two parts can change separately
            del given["scrap_rate"]
            given["defect_rate"] = np.where(has_range, np.nan, old_mean)
            given["scrap_share"] = self["scrap_share"]
        given |= {name: column for name, column in values.items() if not np.array_equal(column, self[name])}

        history = self.history
        if not np.array_equal(new_mean, old_mean):  # the whole distribution scales with its mean
            range_factors = new_mean / np.where(has_range, old_mean, np.nan)
            given |= {name: self[name] * range_factors for name in ("defect_min", "defect_mode", "defect_max")}
            given["defect_rate"] = np.where(has_range, np.nan, new_mean)
            history = history and history.scaled(new_mean / np.where(old_mean, old_mean, 1))

        changeovers = self.changeovers and self.changeovers.overridden(values["setup_cost"], values["setup_time"])
        return replace(self, given=given, history=history, changeovers=changeovers)

    @property
    def order(self) -> np.ndarray | None:
        """The order that the products are held to in a common cycle, or None if there is none but the table's."""
        return None if self.changeovers is None else self.changeovers.order

    def in_order(self, order: np.ndarray) -> "Products":
        """Return a copy whose setups are the changeovers of this order."""
        assert self.changeovers is not None
        return replace(self, changeovers=replace(self.changeovers, order=order))

    def setups(self, sequence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each run's setup cost and setup time, in a sequence of products that repeats."""
        if self.changeovers is None:
            return self["setup_cost"][sequence], self["setup_time"][sequence]
        return self.changeovers.along(sequence)

    def take(self, index: np.ndarray) -> "Products":
        """Return a table of the products at these positions, which may repeat. Its setups are those of its columns."""
        given = {name: values[index] for name, values in self.given.items()}
        given["setup_cost"] = self["setup_cost"][index]
        given["setup_time"] = self["setup_time"][index]
        return Products(
            self.names[index],
            given,
            self.rows[index],
            self.source,
            turned=self.turned,
            history=self.history and self.history.take(index),
            claimed=self.claimed,
            clearances={column: np.broadcast_to(units, len(self))[index] for column, units in self.clearances.items()},
            buyers=self.buyers and self.buyers.take(index),
            choices=self.choices.take(index),
        )

    def only(self, index: np.ndarray) -> "Products":
        """Return the table of just the products at these positions, with their hours, labels and changeovers."""
        stated = self.with_machine_cost(0.0)
        changeovers = stated.changeovers and stated.changeovers.among(index, self.given)
        return replace(
            stated,
            names=self.names[index],
            given={name: read_only(values[index]) for name, values in self.given.items()},
            rows=self.rows[index],
            labels={name: texts[index] for name, texts in self.labels.items()},
            history=self.history.take(index) if self.history and self.history.counts[index].any() else None,
            changeovers=changeovers,
            clearances={column: np.broadcast_to(units, len(self))[index] for column, units in self.clearances.items()},
            buyers=self.buyers and self.buyers.take(index),
            choices=self.choices.take(index),
            spare=(),
            claimable={},
        ).with_machine_cost(self.machine_cost)

    def by_run(self, sequence: np.ndarray) -> "Products":
        """Return a table with a row for each run of a sequence, which has that run's own setup."""
        table = self.take(sequence)
        setup_costs, setup_times = self.setups(sequence)
        return replace(table, given={**table.given, "setup_cost": setup_costs, "setup_time": setup_times})

    def settled(self, decisions: Mapping[str, Value] | None = None, reference_cycle: Value = None) -> "Products":
        """Return the table with its choices made: as given here, and otherwise as they stand."""
        values = {**self.choices.decisions, **(decisions or {})}
        by_product = {name: np.broadcast_to(np.asarray(value, float), len(self)) for name, value in values.items()}
        cycles = self.choices.reference_cycle
        if reference_cycle is not None:
            cycles = np.broadcast_to(reference_cycle, len(self))
        return replace(self, choices=Choices(by_product, cycles, is_settled=True))

    def with_ladder(self, ladder: np.ndarray | None) -> "Products":
        """Return the table whose buyers have this `Buyers.ladder`."""
        assert self.buyers is not None
        return replace(self, buyers=replace(self.buyers, ladder=ladder))

    @property
    def ladder(self) -> np.ndarray | None:
        """The buyers' ladder, if there is one. A product's n is then a rung of it, counted from 1."""
        return None if self.buyers is None else self.buyers.ladder

    def counts_by_buyer(self, shipments: np.ndarray) -> np.ndarray:
        """Return the n of each buyer by place and product, given a schedule's. An empty place has 0."""
        if self.buyers is None:
            return shipments[None]
        if self.buyers.ladder is not None:
            shipments = self.buyers.ladder[shipments - 1, :, np.arange(len(self))].T
        return np.where(self.buyers.is_present, shipments, 0).astype(int)

    def mean_by_share(self, column: str) -> np.ndarray:
        """Return a column by product. Where buyers have their own values of it, that is their mean."""
        if self.buyers is None or column not in self.buyers.given:
            return self[column]
        return np.sum(self.buyers.share * self.by_buyer(column), axis=0)

    def by_buyer(self, column: str) -> np.ndarray:
        """Return one of `BUYER_COLUMNS` by place and product. A table without buyers has one place."""
        if self.buyers is None:
            return self[column][None]
        return self.buyers.column(column, self[column])

    def to_frame(self) -> pd.DataFrame:
        """Return the table as it was read, in standard columns. `read_products` takes it back."""
        if self.machines:
            return self._plant_frame()
        numbers = {name: self.given[name] for name in (*NUMERIC, *self.own_columns) if name in self.given}
        return pd.DataFrame({"product": self.names, **self.labels, **numbers})

    def _plant_frame(self) -> pd.DataFrame:
        """Return a row for each product and machine, by product and with its first machine first."""
        frame = pd.concat([machine.products.to_frame() for machine in self.machines], ignore_index=True)
        positions = np.concatenate([machine.positions for machine in self.machines])
        is_first = np.concatenate([machine.is_first for machine in self.machines])
        return frame.iloc[np.lexsort((~is_first, positions))].reset_index(drop=True)

    def __repr__(self) -> str:
        return f"Products from {self.source}\n{self.to_frame()!r}"

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(index=False, max_rows=60, na_rep=""))


def too_many_products(source: str) -> InputError:
    """Return the error for a table that has more than `MAX_PRODUCTS` rows."""
    return InputError(f"{source} has more than {MAX_PRODUCTS:,} products, which is the limit. Split it by machine.")
