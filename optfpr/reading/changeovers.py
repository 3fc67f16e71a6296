"""Gives products their changeovers, from lists with families and wildcards and from square matrices."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from optfpr.domain.changeovers import MOST_ORDERED, Changeovers
from optfpr.domain.errors import InputError
from optfpr.domain.products import Products
from optfpr.domain.wording import printable
from optfpr.reading.changeover_matrices import PairValues, members_by_name, pair_values
from optfpr.reading.changeover_rules import CHANGEOVER_KINDS, Rules, read_rules
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.headers import Vocabulary
from optfpr.reading.table import ReadingOptions, unknown_name_fault

_MOST_UNKNOWN_NAMES = 30  # in one column, that a near match is sought for
_MOST_PAIRS_SHOWN = 3


def with_changeovers(
    products: Products,
    sources: Sequence[Source],
    options: ReadingOptions,
    plan_units: PlanUnits,
    elsewhere: Collection[str],
) -> Products:
    """Return the products with the changeovers in these files. Rules for the names `elsewhere` are passed over."""
    if len(products) > MOST_ORDERED:
        raise InputError(
            f"--changeovers takes at most {MOST_ORDERED:,} products, which is the limit. Plan one --machine at a time."
        )
    tables, notes = _read_tables(sources, options, plan_units)
    members = members_by_name(products, elsewhere)
    for rules in tables:
        _require_known_names(rules, members.keys())
    cost = pair_values(products, tables, members, "setup_cost")
    time = pair_values(products, tables, members, "setup_time")
    forbidden = _forbidden_pairs(cost, time)

    source = " and ".join(dict.fromkeys(rules.faults.source for rules in tables))
    _require_every_pair(np.isnan(cost.values) & ~forbidden, "setup_cost", products, source)
    # A setup takes no time by default. But if only the rules give times, a pair without one is an oversight.
    rules_give_times = any(np.isfinite(rules.values.get("setup_time", np.nan)).any() for rules in tables)
    if rules_give_times and "setup_time" not in products.given:
        _require_every_pair(np.isnan(time.values) & ~forbidden, "setup_time", products, source)

    changeovers = Changeovers(
        source,
        np.where(forbidden, np.inf, np.nan_to_num(cost.values)),
        np.where(forbidden, np.inf, np.nan_to_num(time.values)),
    )
    return replace(products, changeovers=changeovers, notes=(*products.notes, *notes))


def _read_tables(
    sources: Sequence[Source], options: ReadingOptions, plan_units: PlanUnits
) -> tuple[list[Rules], list[str]]:
    """Return the rules of each file, or of each sheet in it that holds some; and the notes on reading them."""
    vocabulary = Vocabulary("changeovers", CHANGEOVER_KINDS, ["from", "to"], options.chosen)
    tables = []
    notes = []
    for source in sources:
        for grid in open_grids(source, vocabulary, options.decimal, options.encoding):
            units = plan_units.with_no_messages()
            tables.append(read_rules(grid, vocabulary, options, units))
            notes += [f"{grid.source}: {note}" for note in (*grid.notes, *units.notes)]
    return tables, notes


def _require_known_names(rules: Rules, known: Collection[str]) -> None:
    """Raise if rules use names that are no product and no family. Each is reported at its first rule."""
    suggestions = [name for name in known if name != "*"]
    for column, names in (("from", rules.origins), ("to", rules.targets)):
        # Going up from the last rule leaves each name with its first.
        first_rules = dict(zip(reversed(names.tolist()), reversed(range(len(names))), strict=True))
        unknown = [rule for name, rule in first_rules.items() if name not in known][-_MOST_UNKNOWN_NAMES:]
        faults = {rule: unknown_name_fault(names[rule], suggestions, "product or family") for rule in unknown}
        rules.faults.flag_cells(column, faults)
    rules.faults.raise_if_any()


def _forbidden_pairs(cost: PairValues, time: PairValues) -> np.ndarray:
    """Return a mask of the pairs that a rule forbids and no more specific one allows, and of each product twice."""
    count = len(cost.values)
    if count == 1:  # a matrix often forbids its diagonal, but a lone product has nothing else to follow
        return np.zeros((1, 1), bool)
    giving = np.maximum(cost.giving, time.giving)
    forbidding = np.maximum(cost.forbidding, time.forbidding)
    by_rule = (forbidding >= 0) & (forbidding >= giving)
    return by_rule | np.eye(count, dtype=bool)


def _require_every_pair(is_lacking: np.ndarray, quantity: str, products: Products, source: str) -> None:
    """Raise if any pair in a mask lacks this quantity, and name the first few."""
    lacking = np.argwhere(is_lacking)
    if not len(lacking):
        return
    pairs = ", ".join(
        f"{printable(products.names[origin], 30)} to {printable(products.names[target], 30)}"
        for origin, target in lacking[:_MOST_PAIRS_SHOWN]
    )
    if len(lacking) > _MOST_PAIRS_SHOWN:
        pairs += f" and {len(lacking) - _MOST_PAIRS_SHOWN:,} more"
    raise InputError(
        f"{source} gives no {quantity} from {pairs}. Add those, or a row from * to *, or give each product its own "
        f"{quantity} in {products.source}."
    )
