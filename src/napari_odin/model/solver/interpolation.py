"""Chebyshev interpolation over the subjects of one cell.

Within a cell, subjects differ by one number t. Any smooth f(z + t) is therefore a table at a few
nodes times an interpolation matrix, and no array of edges by subjects is needed.
"""

from functools import cache

import numpy as np


class Interpolation:
    """Lagrange weights from ``nodes`` to the points, kept as a product of two factors."""

    def __init__(self, points: np.ndarray, n_nodes: int) -> None:
        low, high = points.min(), points.max()
        middle, half_width = (high + low) / 2, max((high - low) / 2, 1e-9)
        unit_nodes, self._to_coefficients = _chebyshev_rule(n_nodes)
        self.nodes = middle + half_width * unit_nodes
        self._polynomials = _chebyshev_polynomials((points - middle) / half_width, n_nodes)

    def at_points(self, at_nodes: np.ndarray) -> np.ndarray:
        """Interpolate along the last axis."""
        return (at_nodes @ self._to_coefficients) @ self._polynomials

    def node_weights(self, point_weights: np.ndarray) -> np.ndarray:
        """Weights on the nodes that give the same sum as these weights on the points."""
        return self._to_coefficients @ (self._polynomials @ point_weights)


def nodes_needed(points: np.ndarray) -> int:
    """Enough for about eight digits of a function whose poles lie pi from the real axis."""
    return int(10 + 2.4 * np.ptp(points))


@cache
def _chebyshev_rule(n_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    angles = np.pi * (np.arange(n_nodes) + 0.5) / n_nodes
    to_coefficients = np.cos(np.outer(angles, np.arange(n_nodes))) * (2 / n_nodes)
    to_coefficients[:, 0] /= 2
    return np.cos(angles), to_coefficients


def _chebyshev_polynomials(x: np.ndarray, count: int) -> np.ndarray:
    """T(0) to T(count - 1), doubling the degree at each step: T(m + j) = 2 T(m) T(j) - T(m - j)."""
    values = np.empty((count, len(x)))
    values[0], values[1] = 1, x
    degree = 1
    while degree < count - 1:
        more = min(degree, count - 1 - degree)
        new = values[degree + 1 : degree + more + 1]
        np.multiply(values[1 : more + 1], 2 * values[degree], out=new)
        new -= values[degree - more : degree][::-1]
        degree += more
    return values
