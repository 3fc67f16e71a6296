"""Sums of terms such as c·T²/n, held as plain dictionaries so that like terms are collected.

An atom is a variable, or any expression that is not multiplied out. Here it is known only by its number.
"""

Monomial = tuple[tuple[int, int], ...]  # (atom, power) pairs, in the order of the atoms; a power may be negative
Terms = dict[Monomial, float]  # each monomial with its coefficient
CONSTANT: Monomial = ()  # the monomial of the constant term

# What is left of two terms that all but cancel is rounding. Kept, it would make a model look nonlinear.
_CANCELLED = 4e-15  # as a share of the first term


def sum_of(values: list[float | Terms]) -> float | Terms:
    """Add numbers and sums of terms, and collect like terms. The result is a number if no atom is left in it."""
    total: Terms = {}
    for value in values:
        terms = value.items() if isinstance(value, dict) else [(CONSTANT, value)]
        for monomial, coefficient in terms:
            before = total.get(monomial)
            if before is None:
                if coefficient:
                    total[monomial] = coefficient
            elif abs(before + coefficient) < _CANCELLED * abs(before):
                del total[monomial]
            else:
                total[monomial] = before + coefficient
    if total.keys() <= {CONSTANT}:
        return total.get(CONSTANT, 0.0)
    return total


def product_of(first: Monomial, second: Monomial) -> Monomial:
    """Multiply two monomials by adding their powers. An atom whose powers cancel is dropped."""
    if not first:
        return second
    if not second:
        return first
    powers = dict(first)
    for atom, power in second:
        powers[atom] = powers.get(atom, 0) + power
    return tuple(sorted((atom, power) for atom, power in powers.items() if power))
