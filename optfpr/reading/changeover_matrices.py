"""Turns changeover rules into a matrix over all pairs of products. For each pair the most specific rule wins.

A name's *specificity* is 2 for a product, 1 for a family and 0 for *. A rule's is the sum of those of its two names,
and a half more if the rule is for one machine.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.products import Products
from optfpr.domain.wording import printable
from optfpr.reading.changeover_rules import Rules
from optfpr.reading.plant import Plant, spellings_of

_WILDCARD, _FAMILY, _PRODUCT = range(3)  # the specificities
_FOR_ONE_MACHINE = 0.5


class Members(NamedTuple):
    """The products that a name in a rule stands for."""

    specificity: int
    positions: np.ndarray


class PairValues(NamedTuple):
    """What the rules say of one quantity. Each matrix has a row for the product before, and a column for the next."""

    values: np.ndarray  # from the most specific rule that gives a number; or else the next product's own, or NaN
    giving: np.ndarray  # the specificity of that rule, or -1
    forbidding: np.ndarray  # the specificity of the most specific rule that forbids the pair, or -1


class _Matches(NamedTuple):
    """The rules spelt out, with an entry in each array for each rule and each pair of products that it matches."""

    pair: np.ndarray  # the position in the flattened matrix
    specificity: np.ndarray
    value: np.ndarray
    table: np.ndarray  # which table the rule is from
    rule: np.ndarray  # its position there

    def take(self, index: np.ndarray) -> "_Matches":
        return _Matches(*(array[index] for array in self))


def members_by_name(products: Products, plant: Plant) -> dict[str, Members]:
    """Return what each name that a rule may use stands for. Other machines' names are allowed, and match nothing."""
    members = {name.strip(): Members(_WILDCARD, np.zeros(0, int)) for name in plant.elsewhere}
    if "family" in products.labels:
        families = np.array([text.strip() for text in products.labels["family"]], object)
        for family in dict.fromkeys(families):
            members |= dict.fromkeys(
                {family, *spellings_of(family)}, Members(_FAMILY, np.flatnonzero(families == family))
            )
    own_names = {spelling for name in products.names.tolist() for spelling in spellings_of(name.strip())}
    for name, position in plant.positions_by_name(products.names).items():
        if name in own_names or name not in members:
            members[name] = Members(_PRODUCT, np.array([position]))
    members.pop("", None)
    members["*"] = Members(_WILDCARD, np.arange(len(products)))
    return members


def pair_values(
    products: Products, tables: Sequence[Rules], members: Mapping[str, Members], quantity: str
) -> PairValues:
    """Return the "setup_cost" or the "setup_time" of every pair, or raise if equally specific rules disagree."""
    count = len(products)
    matches = _sorted_matches(tables, members, quantity, count)
    _require_agreement(matches, tables, products, quantity)

    is_number = np.isfinite(matches.value)
    giving = _first_of_each_pair(matches.take(is_number))
    forbidding = _first_of_each_pair(matches.take(~is_number))
    own_values = products.given.get(quantity, np.full(count, np.nan))
    values = np.tile(own_values, (count, 1))
    values.flat[giving.pair] = giving.value
    return PairValues(values, _specificities(giving, count), _specificities(forbidding, count))


def _sorted_matches(tables: Sequence[Rules], members: Mapping[str, Members], quantity: str, count: int) -> _Matches:
    """Return all the matches for a quantity, by pair and then with the most specific rule first."""
    parts = [_Matches(*[np.zeros(0, int)] * len(_Matches._fields))]
    for number, rules in enumerate(tables):
        values = rules.values.get(quantity, np.full(len(rules.origins), np.nan))
        for origin, target, specificity, rule in _spelt_out(rules, members, np.flatnonzero(~np.isnan(values))):
            applies = (origin != target) | (count == 1)  # a product follows itself only if there is no other
            if rules.on_machine is not None:
                applies &= rules.on_machine[origin] & rules.on_machine[target]
                specificity = specificity + _FOR_ONE_MACHINE
            part = _Matches(origin * count + target, specificity, values[rule], np.full(len(rule), number), rule)
            parts.append(part.take(applies))
    matches = _Matches(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
    return matches.take(np.lexsort((-matches.specificity, matches.pair)))


def _spelt_out(rules: Rules, members: Mapping[str, Members], given: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield the pairs that the rules at `given` match, in batches: origins, targets, specificities and rules."""
    origins = [members[name] for name in rules.origins[given].tolist()]
    targets = [members[name] for name in rules.targets[given].tolist()]
    specificities = np.array([a.specificity + b.specificity for a, b in zip(origins, targets, strict=True)], int)

    # A matrix of products has very many rules of one pair each, so those make one batch.
    is_one_pair = specificities == 2 * _PRODUCT
    one_pair = np.flatnonzero(is_one_pair).tolist()
    yield (
        np.array([origins[i].positions[0] for i in one_pair], int),
        np.array([targets[i].positions[0] for i in one_pair], int),
        specificities[is_one_pair],
        given[is_one_pair],
    )
    for i in np.flatnonzero(~is_one_pair).tolist():
        origin, target = np.meshgrid(origins[i].positions, targets[i].positions)
        yield origin.ravel(), target.ravel(), np.full(origin.size, specificities[i]), np.full(origin.size, given[i])


def _first_of_each_pair(matches: _Matches) -> _Matches:
    _, firsts = np.unique(matches.pair, return_index=True)
    return matches.take(firsts)


def _specificities(matches: _Matches, count: int) -> np.ndarray:
    """Return the matrix of the specificities of these matches, one for each pair at most, with -1 elsewhere."""
    matrix = np.full((count, count), -1.0)
    matrix.flat[matches.pair] = matches.specificity
    return matrix


def _require_agreement(matches: _Matches, tables: Sequence[Rules], products: Products, quantity: str) -> None:
    """Raise if the most specific rules for some pair give different values."""
    _, firsts, pair_numbers = np.unique(matches.pair, return_index=True, return_inverse=True)
    winners = firsts[pair_numbers]  # for each match, the one that wins its pair
    is_tied = matches.specificity == matches.specificity[winners]
    agrees = np.isclose(matches.value, matches.value[winners], rtol=1e-12, atol=0)
    rivals = np.flatnonzero(is_tied & ~agrees)
    if not len(rivals):
        return

    def place(match: int) -> str:
        faults = tables[matches.table[match]].faults
        return f"{faults.source}, row {faults.rows[matches.rule[match]]}"

    rival = rivals[0]
    origin, target = divmod(int(matches.pair[rival]), len(products))
    pair = f"{printable(products.names[origin], 40)} to {printable(products.names[target], 40)}"
    raise InputError(
        f"{place(winners[rival])} and {place(rival)} match {pair} equally well, but disagree on its {quantity}. "
        "Make them agree, or add a row that names the pair more exactly."
    )
