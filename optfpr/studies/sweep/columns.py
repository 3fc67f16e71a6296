"""Gives every product of a table one value of a column."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from optfpr.domain.buyers import Buyers
from optfpr.domain.columns import EMPTY_VALUES
from optfpr.domain.errors import InputError
from optfpr.domain.products import DEFECT_COLUMNS, Products
from optfpr.domain.wording import listing

_DISTRIBUTION = ("defect_min", "defect_mode", "defect_max", "scrap_rate")  # these follow when defect_rate is swept


def require_settable(products: Products, column: str) -> None:
    """Refuse a column whose place another file has taken."""
    for machine in products.machines:
        require_settable(machine.products, column)
    if products.changeovers is not None and column in ("setup_cost", "setup_time"):
        raise InputError(
            f"Cannot set {column}: the setups come from {products.changeovers.source}, and differ by pair of products. "
            f"--vary {column}=... multiplies them all."
        )
    if products.history is not None and column in _DISTRIBUTION:
        raise InputError(
            f"Cannot set {column}: the defect rates come from the lots in {products.history.source}. "
            "--set defect_rate=... gives their mean."
        )


def require_independent(names: Collection[str]) -> None:
    """Refuse to sweep the defect rate together with a column that it moves."""
    for column in _DISTRIBUTION:
        if column in names and "defect_rate" in names:
            raise InputError(f"defect_rate moves the whole distribution, {column} included. Sweep one of the two.")


def with_values(products: Products, values: Mapping[str, float]) -> Products:
    """Return a table in which each of these columns has its value throughout, for each buyer too.

    It is not checked, since it may be sound only together with a change that is still to come.
    """
    products = products.with_machine_tables(lambda table: with_values(table, values))
    for column, value in values.items():
        if column == "defect_rate":
            products = _with_mean_defect_rate(products, value)
            continue
        is_own = column in products.own_columns
        is_no_limit = not is_own and value == EMPTY_VALUES.get(column) == np.inf
        if is_own and not np.isfinite(value):
            raise InputError(f"The column {column} takes finite numbers.")
        cells = np.full(len(products), np.nan if is_no_limit else float(value))
        products = replace(products, given={**products.given, column: cells}, buyers=_without(products.buyers, column))
    return products


def _without(buyers: Buyers | None, column: str) -> Buyers | None:
    """Drop the buyers' own values of a column, so that each has its product's."""
    if buyers is None:
        return None
    return replace(buyers, given={name: cells for name, cells in buyers.given.items() if name != column})


def _with_mean_defect_rate(products: Products, mean: float) -> Products:
    """Scale each product's defect rates, stated or past, to this mean. One without defects gets it as a fixed rate."""
    if not 0 <= mean < 1:
        raise InputError(f"A defect_rate of {mean:g} is not in [0, 1); write 5 percent as 0.05.")
    old_means = products["defect_rate"]
    has_defects = old_means > 0
    factors = mean / np.where(has_defects, old_means, 1)

    given = dict(products.given)
    for column in (*DEFECT_COLUMNS, "scrap_rate"):
        if column in given:
            given[column] = np.where(has_defects, given[column] * factors, np.nan)
    empty = np.full(len(products), np.nan)
    scraps_all = ~np.isnan(products.given.get("scrap_rate", empty))
    for column, takes_the_rate in (("scrap_rate", scraps_all), ("defect_rate", ~scraps_all)):
        is_fixed_anew = takes_the_rate & ~has_defects
        if is_fixed_anew.any():
            given[column] = np.where(is_fixed_anew, mean, given.get(column, empty))

    history = products.history
    if history is not None:
        flawless = products.names[(history.counts > 0) & ~has_defects].tolist()
        if flawless and mean > 0:
            raise InputError(f"The lots of {listing(flawless)} in {history.source} have no defects to scale to a mean.")
        history = history.scaled(factors)
        if history.rates.max() >= 1:
            raise InputError(f"That mean takes a defect rate of {history.source} to 100% or more.")
    return replace(products, given=given, history=history)
