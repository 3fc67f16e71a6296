"""Holds many sequences of runs in one array, and writes other schedules as sequences.

Each row of such an array is a sequence of products. Short rows are filled up at the end with the padding, a dummy
product that takes no time, whose number is the count of the real products.
"""

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.schedule import Schedule


def padded(sequence: np.ndarray, width: int, padding: int) -> np.ndarray:
    """Return one sequence as a row of this width."""
    return np.pad(sequence, (0, width - len(sequence)), constant_values=padding)


def run_counts(sequences: np.ndarray, padding: int) -> np.ndarray:
    """Return the number of real runs in each row."""
    return (sequences < padding).sum(axis=1)


def row_product_keys(sequences: np.ndarray, padding: int) -> np.ndarray:
    """Give each run a number for its row and product, so that all the rows can be treated as one long sequence."""
    return sequences + (padding + 1) * np.arange(len(sequences))[:, None]


def as_sequence(terms: Terms, schedule: Schedule, order: np.ndarray | None = None) -> Schedule:
    """Return a common cycle or multiples run by run, with the whole pattern as its cycle.

    Within a cycle the products run in this `order`, which by default is that of rising multiples.
    """
    if order is None:
        order = np.argsort(schedule.multiples, kind="stable")
    _, setups_in_order = terms.limits.products.setups(order)
    setup_times = np.empty(len(order))
    setup_times[order] = setups_in_order
    run_times = terms.limits.loads * schedule.own_cycles
    starts_within_cycle = schedule.starts(setup_times + run_times, order) + setup_times

    sequence = []
    starts = []
    for cycle in range(schedule.pattern_length):
        running = order[schedule.runs_in(cycle)[order]]
        sequence.append(running)
        starts.append(starts_within_cycle[running] + cycle * schedule.cycle_time)
    pattern_time = schedule.pattern_length * schedule.cycle_time
    return Schedule.varying(pattern_time, schedule.shipments, np.concatenate(sequence), np.concatenate(starts))
