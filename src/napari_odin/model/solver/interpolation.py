"""Chebyshev interpolation over the subjects of one cell.

Within a cell, subjects differ by one number t. Any smooth f(z + t) is therefore a table at a few
nodes times an interpolation matrix, and no array of edges by subjects is needed.
"""

from functools import cache

import numpy as np


class Interpolation:
    """Lagrange weights from ``nodes`` to the points, kept as a product of two factors.

    A polynomial of degree 2m is written P + T(m) Q, so that only T(0) to T(m) are ever formed.
    """

    def __init__(self, points: np.ndarray, n_nodes: int) -> None:
        low, high = points.min(), points.max()
        middle, half_width = (high + low) / 2, max((high - low) / 2, 1e-9)
        degree = n_nodes // 2
        unit_nodes, self._to_coefficients = _chebyshev_rule(degree)
        self.nodes = middle + half_width * unit_nodes
        self._polynomials = _chebyshev_polynomials((points - middle) / half_width, degree + 1)

    def at_points(self, at_nodes: np.ndarray) -> np.ndarray:
        """From (functions, nodes) to (functions, points)."""
        coefficients = np.concatenate(at_nodes @ self._to_coefficients)
        p, q = (coefficients @ self._polynomials).reshape(2, len(at_nodes), -1)
        q *= self._polynomials[-1]
        return p + q

    def node_weights(self, point_weights: np.ndarray) -> np.ndarray:
        """Weights on the nodes that give the same sum as these weights on the points."""
        (to_p, to_q), table = self._to_coefficients, self._polynomials
        return to_p @ (table @ point_weights) + to_q @ (table @ (point_weights * table[-1]))


def nodes_needed(points: np.ndarray) -> int:
    """Enough for about eight digits of a function whose poles lie pi from the real axis."""
    return int(10 + 2.4 * np.ptp(points))


@cache
def _chebyshev_rule(m: int) -> tuple[np.ndarray, np.ndarray]:
    """2m + 1 nodes, and the two matrices from values there to the coefficients of P and Q."""
    n_nodes = 2 * m + 1
    angles = np.pi * (np.arange(n_nodes) + 0.5) / n_nodes
    plain = np.cos(np.outer(angles, np.arange(n_nodes))) * (2 / n_nodes)
    plain[:, 0] /= 2
    to_p, to_q = both = np.zeros((2, n_nodes, m + 1))
    to_p[:], to_q[:, 1:] = plain[:, : m + 1], 2 * plain[:, m + 1 :]
    to_p[:, :m] -= plain[:, :m:-1]
    return np.cos(angles), both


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
