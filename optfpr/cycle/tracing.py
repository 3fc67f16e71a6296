"""Runs a description on numbers, to record the cases that it is then to take on symbols. algebra.py explains them."""

from optfpr.cycle.algebra import CaseRecorder
from optfpr.cycle.data import Data
from optfpr.cycle.description import Description, cycle_costs
from optfpr.cycle.parts import Value
from optfpr.cycle.rules import whole_lots


def record_cases(description: Description, data: Data, n: Value, shape: tuple[int, int]) -> CaseRecorder:
    """Record the case of every step that symbols may come to. `shape` counts the trials and the products in `data`."""
    recorder = CaseRecorder(shape)
    cycle = description.cycle(data.but(recorder), 1.0 * data.reference_length)
    stock = description.stock(cycle, n)
    # Only the steps on the way to these values matter, and not the values themselves.
    cycle_costs(stock)
    _ = stock.buyer_area, stock.peak, stock.total_peak, stock.largest
    for whole_lot in () if description.is_smooth and not data.buyers else whole_lots(stock):
        _ = whole_lot.before_early, whole_lot.levels
    recorder.stock = stock
    return recorder
