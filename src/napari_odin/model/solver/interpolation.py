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

    def __init__(self, points: np.ndarray, linear: bool) -> None:
        low, high = points.min(), points.max()
        middle, half_width = (high + low) / 2, max((high - low) / 2, 1e-9)
        # Enough for about eight digits of a function whose poles lie pi from the real axis.
        degree = 1 if linear else int(5 + 2.4 * half_width)
        unit_nodes, self._to_coefficients = _chebyshev_rule(degree)
        self.nodes = middle + half_width * unit_nodes
        self._polynomials = np.empty((degree + 1, len(points)))
        self._polynomials[0] = 2
        np.multiply(points - middle, 2 / half_width, out=self._polynomials[1])
        _continue_polynomials(self._polynomials)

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
    both /= [[[2]], [[4]]]  # the polynomials are kept doubled
    return np.cos(angles), both


def _continue_polynomials(rows: np.ndarray) -> None:
    """Fill in C = 2 T from the first two, doubling the degree: C(m + j) = C(m) C(j) - C(m - j)."""
    degree = 1
    while more := min(degree, len(rows) - 1 - degree):
        new = rows[degree + 1 : degree + more + 1]
        np.multiply(rows[1 : more + 1], rows[degree], out=new)
        new -= rows[degree - more : degree][::-1]
        degree += more
