"""Answers the search's questions about directed graphs.

Arcs and flows are square matrices, from rows to columns. A set of vertices is a vector of booleans.
"""

import numpy as np


def alike(*matrices: np.ndarray) -> np.ndarray:
    """Number the products so that two share a number only if swapping them changes no matrix. It compares hashes."""
    count = len(matrices[0])
    random = np.random.default_rng(0)
    are_alike = np.ones((count, count), bool)
    for matrix in matrices:
        distinct_values, codes = np.unique(matrix, return_inverse=True)
        codes = codes.reshape(count, count)
        are_alike &= codes == codes.T  # between the two themselves, both directions must be the same

        value_hashes = random.integers(2**64, size=len(distinct_values), dtype=np.uint64)[codes]
        np.fill_diagonal(value_hashes, 0)
        for rows in (value_hashes, value_hashes.T):
            odd_weights = random.integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)
            terms = rows * odd_weights
            row_hashes = terms.sum(axis=1)[:, None] - terms  # at [i, j]: of row i, without the columns i and j
            are_alike &= row_hashes == row_hashes.T
    first_alike = are_alike.argmax(axis=1)
    _, numbers = np.unique(first_alike, return_inverse=True)
    return numbers


def reached(arcs: np.ndarray, start: int) -> np.ndarray:
    """Return the set of vertices to which some path leads from `start`, that one included."""
    seen = frontier = np.arange(len(arcs)) == start
    while frontier.any():
        frontier = arcs[frontier].any(axis=0) & ~seen
        seen = seen | frontier
    return seen


def components(arcs: np.ndarray) -> list[np.ndarray]:
    """Return the sets of vertices that are connected, whatever the directions of the arcs."""
    edges = arcs | arcs.T
    unassigned = np.ones(len(arcs), bool)
    sets = []
    while unassigned.any():
        component = reached(edges, int(unassigned.argmax()))
        sets.append(component)
        unassigned &= ~component
    return sets


def violated_subtours(flow: np.ndarray) -> list[np.ndarray]:
    """Return sets of vertices that a balanced flow leaves less than once, by Stoer and Wagner's minimum cuts."""
    disconnected = components(flow > 1e-6)
    if len(disconnected) > 1:
        return disconnected

    # No such cut crosses an arc with a whole unit of flow, so those arcs are contracted first.
    groups = np.array(components(flow > 1 - 1e-6))  # group, vertex
    weights = groups @ (flow + flow.T) @ groups.T
    violated = []
    while len(groups) > 1:
        np.fill_diagonal(weights, 0)
        last_but_one, last = _last_two_by_adjacency(weights)
        if weights[last].sum() < 2 - 1e-3:  # the flow in and the flow out
            violated.append(groups[last].copy())

        # Merge the two.
        groups[last_but_one] |= groups[last]
        weights[last_but_one] += weights[last]
        weights[:, last_but_one] += weights[:, last]
        groups = np.delete(groups, last, axis=0)
        weights = np.delete(np.delete(weights, last, axis=0), last, axis=1)
    return violated


def _last_two_by_adjacency(weights: np.ndarray) -> tuple[int, int]:
    """Visit all vertices, always next the one most tightly connected to those visited, and return the last two."""
    connection = np.zeros(len(weights))
    last_but_one = last = 0
    for _ in range(len(weights) - 1):
        connection += weights[last]
        connection[last] = -np.inf
        last_but_one = last
        last = int(connection.argmax())
    return last_but_one, last


def closed_walks(flow: np.ndarray, vertex_of: np.ndarray) -> list[np.ndarray]:
    """Split an integer flow into closed walks (Hierholzer), and give each visit to a vertex to one of its products."""
    vertices = np.arange(len(flow))
    unused_arcs = [np.repeat(vertices, row).tolist() for row in flow.round().astype(int)]
    unplaced_products = [np.flatnonzero(vertex_of == vertex).tolist() for vertex in vertices]
    walks = []
    for first in range(len(flow)):
        path = [first]
        backwards = []
        while path:
            onward = unused_arcs[path[-1]]
            if onward:
                path.append(onward.pop())
            else:
                backwards.append(path.pop())
        visits = backwards[1:][::-1]  # without the return to the first vertex
        if visits:
            walks.append(np.array([unplaced_products[vertex].pop(0) for vertex in visits]))
    return walks
