"""Holds polynomials on the interval from 0 to 1 as Bernstein control points.

The hull of the control points contains the curve. So the least of them is a lower bound, and it closes in quadratically
as the interval is halved. The first and the last lie on the curve. A place is a point of the interval.
"""

import math

import numpy as np

DEGREE = 4  # the early shipment and its time each grow with the square of what is made
CONTROL_PLACES = np.linspace(0, 1, DEGREE + 1)[:, None]  # where each control point lies, as a column
SAMPLE_PLACES = (1 - np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2  # Chebyshev's, which suit interpolation


def basis(place: np.ndarray) -> np.ndarray:
    """Return the weight of each control point at each of these places. The axes are control point and place."""
    return np.array([math.comb(DEGREE, k) * place**k * (1 - place) ** (DEGREE - k) for k in range(DEGREE + 1)])


_FROM_SAMPLES = np.linalg.inv(basis(SAMPLE_PLACES).T)


def interpolated(samples: np.ndarray) -> np.ndarray:
    """Turn values at `SAMPLE_PLACES`, on the second of three axes, into the control points of their curves."""
    first = samples[:, :1]
    points = first + _FROM_SAMPLES @ (samples - first)  # a constant stays exactly that
    points[:, -1] = samples[:, -1]
    return points


def subdivided(points: np.ndarray, place: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Return the control points, on the second axis, of the parts before and after a place (de Casteljau's rule)."""
    before = []
    after = []
    for _ in range(DEGREE + 1):
        before.append(points[:, 0])
        after.append(points[:, -1])
        points = points[:, :-1] + place * np.diff(points, axis=1)
    return np.stack(before, axis=1), np.stack(after[::-1], axis=1)


def depth_below_chord(points: np.ndarray) -> np.ndarray:
    """Return how far each control point, on the first axis, lies below the line from the first to the last."""
    chord = points[0] + CONTROL_PLACES * (points[-1] - points[0])
    return chord - points
