"""Places a sequence's idle time where it keeps the stock lowest, for many sequences at once.

The times τ that the lots cover are linear in the gaps between the runs. So the holding cost Σ z3·τ² is a convex
quadratic in the shares x of the idle time that follow each run, which are at least 0 and add up to 1.
"""

import numpy as np

ROUNDS = 7  # of the active-set method; the best feasible point so far will do if it has not ended by then


def best_idle_shares(
    following: np.ndarray, loads: np.ndarray, z3: np.ndarray, setups: np.ndarray, idle: np.ndarray, even: np.ndarray
) -> np.ndarray:
    """Return the share of the idle time to put after each run.

    The axes are sequence and run, and times are shares of T. `following` gives each run's next one of the same product,
    `setups` the setup time after it, and `idle` each sequence's total. `even` is the even spread, with 0 for padding.
    """
    is_real = even > 0
    hessian = _hessian(following, loads, z3, is_real)
    linear = _applied(hessian, setups / idle)
    return _minimised_on_simplex(hessian, linear, is_real, even)


def _hessian(following: np.ndarray, loads: np.ndarray, z3: np.ndarray, is_real: np.ndarray) -> np.ndarray:
    """Return for each sequence the matrix H with Σ z3·τ² in proportion to gapsᵀ·H·gaps, scaled to at most 1."""
    width = following.shape[1]
    place = np.arange(width)
    distance = (place - place[:, None]) % width  # from one run forward to another
    distance_to_last = (following - place - 1) % width  # to the last run before the product's next
    covers = (distance <= distance_to_last[..., None]) & is_real[..., None]  # sequence, lot, run that it outlasts

    # Each τ is the sum of the runs u·τ and of the gaps that it covers.
    effects = np.linalg.solve(np.eye(width) - covers * loads[:, None], covers.astype(float))  # of each gap on each τ
    hessian = effects.mT @ (effects * z3[..., None])
    hessian /= hessian.max(axis=(1, 2), keepdims=True) + 1e-300
    return hessian


def _minimised_on_simplex(hessian: np.ndarray, linear: np.ndarray, is_real: np.ndarray, even: np.ndarray) -> np.ndarray:
    """Minimise xᵀ·H·x + 2·linearᵀ·x over the shares x, by a few rounds of an active-set method."""
    best_shares = even
    best_values = np.full(len(even), np.inf)
    identity = np.eye(even.shape[1])
    is_free = is_real  # the others are held at 0
    for _ in range(ROUNDS):
        # The free shares solve H·x + linear = multiplier, for the multiplier that makes them add up to 1.
        free_hessian = np.where(is_free[:, None] & is_free[..., None], hessian, 0)
        system = free_hessian + identity * np.where(is_free, 1e-6, 1)[:, None]
        right_sides = np.stack([np.where(is_free, -linear, 0), is_free.astype(float)], axis=-1)
        at_zero, per_multiplier = np.linalg.solve(system, right_sides).transpose(2, 0, 1)
        multiplier = (1 - at_zero.sum(axis=1, keepdims=True)) / per_multiplier.sum(axis=1, keepdims=True)
        shares = at_zero + multiplier * per_multiplier

        clipped = np.maximum(shares, 0)
        feasible = clipped / clipped.sum(axis=1, keepdims=True)
        values = ((2 * linear + _applied(hessian, feasible)) * feasible).sum(axis=1)
        best_shares = np.where((values < best_values)[:, None], feasible, best_shares)
        best_values = np.minimum(values, best_values)

        would_gain = is_real & (_applied(hessian, shares) + linear < multiplier - 1e-9)
        next_free = np.where(is_free, shares > 0, would_gain)
        if np.array_equal(next_free, is_free):
            break
        is_free = next_free
    return best_shares


def _applied(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Multiply each sequence's matrix by its vector."""
    return (matrices @ vectors[..., None])[..., 0]
