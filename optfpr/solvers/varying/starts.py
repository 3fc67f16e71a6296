"""Makes the first population: evenly spaced runs at the lower bound's frequencies, for patterns of rising length."""

import math

import numpy as np

from optfpr.solvers.varying.sequences import padded
from optfpr.solvers.varying.timing import SequenceEvaluator, TimedSequences


def first_population(
    evaluator: SequenceEvaluator,
    ideal_cycles: np.ndarray,
    known: list[np.ndarray],
    most_runs: int,
    effort: float,
    random: np.random.Generator,
) -> TimedSequences:
    """Return new sequences, and the `known` ones with their repetitions, the cheapest first.

    `ideal_cycles` are the times between each product's runs in the bound. With changeovers, the first known sequence
    is the best common cycle.
    """
    product_count = len(ideal_cycles)
    runs = _runs_by_pattern(evaluator, ideal_cycles, most_runs, effort)
    offsets: np.ndarray = np.asarray(random.random(runs.shape))
    if known and evaluator.terms.limits.products.changeovers is not None:
        offsets = _keeping_to_order(known[0], runs, offsets)
    rows = [_evenly_spaced(counts, offset) for counts, offset in zip(runs, offsets, strict=True)]
    for sequence in known:
        rows += [np.tile(sequence, times) for times in (1, 2, 3, 4) if times * len(sequence) <= most_runs]

    population = evaluator.timed(np.array([padded(row, most_runs, product_count) for row in rows]))
    return population.take(np.argsort(population.costs, kind="stable"))


def _runs_by_pattern(
    evaluator: SequenceEvaluator, ideal_cycles: np.ndarray, most_runs: int, effort: float
) -> np.ndarray:
    """Return how often each product runs, with a row for each length of pattern. The first is the common cycle."""
    limits = evaluator.terms.limits
    finite_cycles = ideal_cycles[(ideal_cycles > 0) & (ideal_cycles < math.inf)]
    if len(finite_cycles):
        cycles = np.clip(ideal_cycles, finite_cycles.min(), finite_cycles.max())
    else:
        cycles = np.ones(len(ideal_cycles))

    longest = most_runs / (1 / cycles).sum()
    shortest = min(cycles.max() / 2, longest / 8)
    pattern_count = int(np.clip(1e5 * effort / most_runs, 12, 300))
    lengths = np.clip(np.geomspace(shortest, longest, pattern_count)[:, None], *limits.cycle_range)

    # The cheapest whole number of runs is the least m with m(m + 1) ≥ ideal². Every third pattern takes powers of two.
    ideal_runs = lengths / cycles
    runs = np.ceil(np.sqrt(ideal_runs**2 + 0.25) - 0.5)
    runs[::3] = 2 ** np.log2(ideal_runs[::3]).round().clip(0)
    with np.errstate(divide="ignore"):
        most_for_floors = np.floor(lengths / limits.lots.floors(evaluator.shipments))
        fewest_for_ceilings = np.ceil(lengths / limits.lots.ceilings(evaluator.shipments))
    runs = np.maximum(np.minimum(runs, most_for_floors), fewest_for_ceilings).clip(1)
    is_short_enough = runs.sum(axis=1) <= most_runs
    return np.vstack([np.ones(len(cycles)), runs[is_short_enough]]).astype(int)


def _keeping_to_order(order: np.ndarray, runs: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Move the offsets so that each pattern goes through this order again and again, and only skips some products."""
    rounds = runs.max(axis=1, keepdims=True)
    first_round = np.floor(offsets * rounds / runs)
    place_in_round = np.argsort(order) / len(order)
    return (first_round + place_in_round) * runs / rounds % 1


def _evenly_spaced(runs: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the sequence with so many runs of each product, at even distances.

    A product's offset is the time of its first run, as a share of the distance between two.
    """
    product = np.repeat(np.arange(len(runs)), runs)
    number_within_product = np.arange(len(product)) - np.repeat(runs.cumsum() - runs, runs)
    times = (number_within_product + offsets[product]) / runs[product]
    return product[np.argsort(times, kind="stable")]
