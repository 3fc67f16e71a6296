"""Runs a description on symbols, in the cases that it takes on numbers."""

from optfpr.cycle.algebra import Witness
from optfpr.cycle.data import Data
from optfpr.cycle.description import Description, cycle_costs
from optfpr.cycle.parts import Value


def witnessed(description: Description, data: Data, n: Value, shape: tuple[int, int]) -> Witness:
    """The cases of every step that symbols may come to, for the products and trials in `data`."""
    witness = Witness(shape)
    stock = description.stock(description.cycle(data.but(witness), 1.0), n)
    cycle_costs(stock)
    _ = stock.buyer_area, stock.peak, stock.total_peak, stock.largest
    return witness
