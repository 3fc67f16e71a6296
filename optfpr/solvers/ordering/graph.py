"""What the search needs to know of graphs: products that are alike, cuts, and the tours in a set of arcs."""

import numpy as np


def alike(*matrices: np.ndarray) -> np.ndarray:
    """Numbers the products so that two share a number only if swapping them changes no matrix. It compares hashes."""
    count, random = len(matrices[0]), np.random.default_rng(0)
    same = np.ones((count, count), bool)
    for matrix in matrices:
        codes = np.unique(matrix, return_inverse=True)[1].reshape(count, count)
        marks = random.integers(2**64, size=codes.max() + 1, dtype=np.uint64)[codes]
        np.fill_diagonal(marks, 0)
        same &= codes == codes.T
        for own in (marks, marks.T):
            weighted = own * (random.integers(2**64, size=count, dtype=np.uint64) | np.uint64(1))
            others = weighted.sum(axis=1)[:, None] - weighted
            same &= others == others.T
    return np.unique(same.argmax(axis=1), return_inverse=True)[1]


def reached(arcs: np.ndarray, start: int) -> np.ndarray:
    seen = fresh = np.arange(len(arcs)) == start
    while fresh.any():
        fresh = arcs[fresh].any(axis=0) & ~seen
        seen = seen | fresh
    return seen


def components(arcs: np.ndarray) -> list[np.ndarray]:
    left, found, both = np.ones(len(arcs), bool), [], arcs | arcs.T
    while left.any():
        found.append(reached(both, int(left.argmax())))
        left &= ~found[-1]
    return found


def thin_cuts(flow: np.ndarray) -> list[np.ndarray]:
    """Groups that a balanced flow leaves less than once, by Stoer and Wagner's minimum cuts."""
    if len(parts := components(flow > 1e-6)) > 1:
        return parts
    groups = np.array(components(flow > 1 - 1e-6))
    weights, found = groups @ (flow + flow.T) @ groups.T, []
    while len(groups) > 1:
        np.fill_diagonal(weights, 0)
        pull, last, before = np.zeros(len(groups)), 0, 0
        for _ in range(len(groups) - 1):
            pull += weights[last]
            pull[last] = -np.inf
            before, last = last, int(pull.argmax())
        if weights[last].sum() < 2 - 1e-3:
            found.append(groups[last].copy())
        groups[before] |= groups[last]
        weights[before] += weights[last]
        weights[:, before] += weights[:, last]
        groups, weights = np.delete(groups, last, 0), np.delete(np.delete(weights, last, 0), last, 1)
    return found


def tours(flow: np.ndarray, node_of: np.ndarray) -> list[np.ndarray]:
    """The closed walks of a whole flow (Hierholzer), with each visit to a node given to one of its products."""
    onward = [np.repeat(np.arange(len(row)), row).tolist() for row in flow.round().astype(int)]
    waiting, found = [np.flatnonzero(node_of == node).tolist() for node in range(len(flow))], []
    for first in range(len(flow)):
        path, walk = [first], []
        while path:
            if onward[path[-1]]:
                path.append(onward[path[-1]].pop())
            else:
                walk.append(path.pop())
        if len(walk) > 1:
            found.append(np.array([waiting[node].pop(0) for node in walk[:0:-1]]))
    return found
