"""Follows how each expression of a described cycle depends on the size of the lot.

A user's function is run once on `Scaled` values in place of arrays. Each knows its terms in powers of the lot, so what
comes out is known to be proportional to the lot, or not, for every size at once. No sample of sizes could tell that:
a discount may begin beyond the last one.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Phase, Shipment, Value

_CANCELLED = 1e-13  # a sum this small, as a share of its terms, is what rounding has left of 0
# Multiplying all the arguments of one of these by c > 0 multiplies its result by c.
_PROPORTIONAL = {np.absolute, np.fabs, np.maximum, np.minimum, np.fmax, np.fmin, np.hypot, np.clip, np.copy, np.real}
# And it leaves the result of one of these as it is.
_UNAFFECTED = {np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal, np.sign, np.isfinite}
_OF_THE_SHAPE = {np.zeros_like, np.ones_like, np.shape, np.ndim, np.size}
_POWERS = {np.sqrt: 0.5, np.cbrt: 1 / 3, np.square: 2.0, np.reciprocal: -1.0}


class Scaled(NDArrayOperatorsMixin):
    """A quantity when the lot is c times its usual size: Σ coefficient·c^power, with a coefficient for each product.

    For the products marked `irregular` it is no such sum, as after abs(lot − 1000) or exp(lot).
    """

    def __init__(self, terms: Mapping[float, Value], irregular: Value = False) -> None:
        self.terms = terms
        self.irregular = irregular

    @property
    def value(self) -> Value:
        """The quantity at the usual size."""
        return sum(self.terms.values())

    def departs_from(self, power: float) -> Value:
        """Tell for each product whether the quantity is anything but a multiple of c to this power."""
        others = (np.not_equal(coefficient, 0) for own, coefficient in self.terms.items() if own != power)
        return reduce(np.logical_or, others, self.irregular)

    def __array_ufunc__(self, function: np.ufunc, method: str, *arguments: Any, **settings: Any) -> Any:
        settings.pop("out", None)  # `a += b` makes a new value, as it does for Pyomo's and SymPy's
        operands = [scaled(argument) for argument in arguments]
        if method != "__call__":
            return _in_general(getattr(function, method), operands, settings)
        if function in _ARITHMETIC:
            return _ARITHMETIC[function](*operands)
        if function in _POWERS:
            return _power(operands[0], scaled(_POWERS[function]))
        return _applied(function, operands, settings)

    def __array_function__(self, function: Any, types: Any, arguments: Any, settings: dict[str, Any]) -> Any:
        if function in _OF_THE_SHAPE or (function is np.full_like and not isinstance(arguments[1], Scaled)):
            return function(self.value, *arguments[1:], **settings)
        if function is np.where:
            condition, if_true, if_false = map(scaled, arguments)
            chosen = _sum(_masked(if_true, condition.value), _masked(if_false, np.logical_not(condition.value)))
            return Scaled(chosen.terms, chosen.irregular | condition.departs_from(0))
        if function in _PROPORTIONAL and not settings:
            given = [-np.inf if argument is None else argument for argument in arguments[:2]]
            given += [np.inf if argument is None else argument for argument in arguments[2:]]
            return _applied(function, [scaled(argument) for argument in given], settings)
        return _in_general(function, arguments, settings)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.value)

    def __bool__(self) -> bool:
        if np.any(self.departs_from(0)):
            raise TypeError("the truth value of this expression depends on the size of the lot")
        return bool(self.value)


def scaled(value: Value) -> Scaled:
    """Return a value as a `Scaled`. A plain number or a column does not depend on the lot."""
    return value if isinstance(value, Scaled) else Scaled({0.0: value})


def proportional(value: Value) -> Scaled:
    """Return the quantity that has this value at the usual size, and grows in proportion to the lot."""
    return Scaled({1.0: value})


def scales(part: Phase | Shipment) -> bool:
    """Tell whether a phase or a series of shipments, made of `Scaled` values, is in proportion to the lot."""
    if isinstance(part, Phase):
        growing = [part.time, part.good, part.defective, part.cost]
        constant = [] if part.holding is None else [part.holding]
    else:
        growing = [part.time, part.units, part.every]
        constant = [part.count, part.cost]
    departures = [scaled(value).departs_from(1) for value in growing]
    departures += [scaled(value).departs_from(0) for value in constant]
    return not any(np.any(departure) for departure in departures)


def _collected(terms: Iterable[tuple[float, Value]]) -> dict[float, Value]:
    """Add up the coefficients of each power."""
    sums: dict[float, Value] = {}
    for power, coefficient in terms:
        power = round(power, 9)
        if power in sums:
            total = sums[power] + coefficient
            coefficient = total * (np.abs(total) >= _CANCELLED * np.abs(coefficient))
        sums[power] = coefficient
    return sums


def _sum(first: Scaled, second: Scaled) -> Scaled:
    if len(first.terms) == 1 and first.terms.keys() == second.terms.keys():  # as nearly always, and quicker
        (power,) = first.terms
        return Scaled({power: first.terms[power] + second.terms[power]}, first.irregular | second.irregular)
    return Scaled(_collected([*first.terms.items(), *second.terms.items()]), first.irregular | second.irregular)


def _negative(operand: Scaled) -> Scaled:
    return Scaled({power: -1.0 * coefficient for power, coefficient in operand.terms.items()}, operand.irregular)


def _is_zero(operand: Scaled) -> Value:
    """Tell for each product whether the quantity is 0 at every size."""
    return np.logical_not(operand.departs_from(np.nan))


def _product(first: Scaled, second: Scaled) -> Scaled:
    terms = _collected((p + q, a * b) for p, a in first.terms.items() for q, b in second.terms.items())
    irregular = first.irregular | second.irregular
    if np.any(irregular):  # a discount of 0 is no discount
        irregular = irregular & ~(_is_zero(first) | _is_zero(second))
    return Scaled(terms, irregular)


def _masked(operand: Scaled, keep: Value) -> Scaled:
    """Return the quantity for the products to keep, and 0 for the others."""
    terms = {power: np.where(keep, coefficient, 0.0) for power, coefficient in operand.terms.items()}
    return Scaled(terms, np.logical_and(operand.irregular, keep))


def _by_power(operands: list[Scaled], value: Value, power_of_result: Callable[[float], float]) -> Scaled:
    """Return the result of a function that has a known power for the products whose operands all have one power."""
    powers = dict.fromkeys(power for operand in operands for power in operand.terms)
    terms = []
    undecided: Value = np.True_
    for power in powers:
        # An infinite operand, as in minimum(lot, inf), is the same at every size, and so goes with any power.
        departures = [operand.departs_from(power) & np.isfinite(operand.value) for operand in operands]
        has_power = undecided & np.logical_not(reduce(np.logical_or, departures))
        undecided = undecided & ~has_power
        if np.any(has_power):
            terms.append((power_of_result(power), value if np.all(has_power) else np.where(has_power, value, 0.0)))
    if np.any(undecided):
        terms.append((0.0, np.where(undecided, value, 0.0)))
    return Scaled(_collected(terms), undecided)


def _power(base: Scaled, exponent: Scaled) -> Scaled:
    exponents = np.unique(exponent.value)
    if np.any(exponent.departs_from(0)) or len(exponents) > 1:
        return _in_general(np.float_power, [base, exponent], {})
    number = float(exponents[0])
    if number in (2, 3, 4):
        return reduce(_product, [base] * int(number))
    return _by_power([base], np.float_power(base.value, number), lambda power: power * number)


def _quotient(dividend: Scaled, divisor: Scaled) -> Scaled:
    if len(divisor.terms) > 1:
        return _product(dividend, _power(divisor, scaled(-1.0)))
    ((power, coefficient),) = divisor.terms.items()
    return _product(dividend, Scaled({-power: np.divide(1.0, coefficient)}, divisor.irregular))


def _applied(function: Any, operands: list[Scaled], settings: dict[str, Any]) -> Scaled:
    """Apply a function that is not arithmetic."""
    if function not in _PROPORTIONAL and function not in _UNAFFECTED:
        return _in_general(function, operands, settings)
    value = function(*(operand.value for operand in operands), **settings)
    return _by_power(operands, value, lambda power: power if function in _PROPORTIONAL else 0.0)


def _in_general(function: Any, arguments: Iterable[Any], settings: dict[str, Any]) -> Scaled:
    """Apply a function of which nothing is known. It is regular only where no argument depends on the lot."""
    departures: list[Value] = [False]

    def plain(argument: Any) -> Any:
        if isinstance(argument, list | tuple):
            return [plain(entry) for entry in argument]
        if isinstance(argument, Scaled):
            departures.append(argument.departs_from(0))
            return argument.value
        return argument

    value = function(*map(plain, arguments), **{name: plain(setting) for name, setting in settings.items()})
    return Scaled({0.0: value}, reduce(np.logical_or, departures))


_ARITHMETIC: dict[Any, Callable[..., Scaled]] = {
    np.add: _sum,
    np.subtract: lambda first, second: _sum(first, _negative(second)),
    np.negative: _negative,
    np.positive: lambda operand: operand,
    np.multiply: _product,
    np.true_divide: _quotient,
    np.power: _power,
    np.float_power: _power,
}


class ScaledCycle:
    """What a policy is given to find out whether it scales: a cycle whose times and units are all proportional."""

    def __init__(self, cycle: Cycle) -> None:
        self.data = cycle.data
        self.phases = [
            replace(
                phase,
                time=proportional(phase.time),
                good=proportional(phase.good),
                defective=proportional(phase.defective),
                cost=proportional(phase.cost),
            )
            for phase in cycle.phases
        ]
        self._cycle = cycle

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._cycle, name)
        return [proportional(entry) for entry in value] if isinstance(value, list) else proportional(value)

    def ready(self, units: Value) -> Scaled:
        """Return the time at which so many good units have been made. It is proportional to the lot if they are."""
        units = scaled(units)
        return Scaled({1.0: self._cycle.ready(units.value)}, units.departs_from(1))
