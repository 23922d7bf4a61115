"""Tensor network PCA: each network as a weighted sum of shared, orthogonal rank-one networks.

The sum over subjects of ``|A_i - sum_k score_ik v_k v_k'|^2`` is minimised one component after
another, as by Zhang, Allen, Zhu and Dunson (2019). Given the scores, ``v_k`` is the top
eigenvector of ``sum_i score_ik A_i`` away from the earlier components; given ``v_k``, a score is
``v_k' A_i v_k``. One pass over the subjects serves all components that have not yet settled.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_odin.cohort.progress import Progress, Steps

_STAGE = "Tensor network PCA"
_VALUES_PER_BATCH = 2_000_000
_SKETCH_SIZE = 32
_SETTLED = 1e-7  # one minus the cosine between successive directions
_MOST_PASSES = 300
_KRYLOV_SIZE = 12


@dataclass(frozen=True, eq=False)
class TensorPCA:
    """``components`` is (regions, K) with orthonormal columns; ``scores`` is (subjects, K)."""

    components: np.ndarray
    scores: np.ndarray
    converged: bool

    def reconstruct(self, scores: np.ndarray) -> np.ndarray:
        """The network of one row of scores, or the networks of several."""
        return (self.components * scores[..., None, :]) @ self.components.T


def tnpca_steps(
    edges: Any, n_components: int, members: np.ndarray | None = None
) -> Steps[TensorPCA]:
    """Decompose networks given as (subjects, edges): lower triangles, row by row, without NaN.

    ``edges`` needs only a shape and slices of rows. Only ``members`` shape the components, but
    every subject gets scores.
    """
    n_subjects, n_edges = edges.shape
    triangle = _Triangle(n_edges)
    members = np.ones(n_subjects, bool) if members is None else members
    n_components = min(n_components, triangle.n_regions)
    components = yield from _first_guess(edges, members, triangle, n_components)
    scores = np.empty((n_subjects, n_components))
    n_settled = 0
    for passes_left in reversed(range(_MOST_PASSES)):
        active = slice(n_settled, n_components)
        patterns = triangle.patterns(components[:, active])
        pulls = np.zeros(patterns.shape)
        for rows, batch in _batches(edges):
            yield Progress(_STAGE, n_settled, n_components)
            scores[rows, active] = batch_scores = batch @ patterns.T
            pulls += (batch_scores * members[rows, None]).T @ batch
        if not passes_left:
            break
        # The component that explains most goes first, as it would if each were found alone.
        order = np.argsort(-(members @ scores[:, active] ** 2), kind="stable")
        components[:, active] = components[:, active][:, order]
        scores[:, active] = scores[:, active][:, order]
        updated = components.copy()
        for k, pull in enumerate(pulls[order], n_settled):
            yield Progress(_STAGE, n_settled, n_components)
            updated[:, k] = _top_direction(triangle.matrix(pull), updated[:, :k], components[:, k])
            if k == n_settled and 1 - abs(updated[:, k] @ components[:, k]) < _SETTLED:
                updated[:, k] = components[:, k]  # so that its scores stay exact
                n_settled += 1
        components = updated
        if n_settled == n_components:
            break
    return TensorPCA(components, scores, n_settled == n_components)


class _Triangle:
    """Between symmetric matrices with an empty diagonal and their edges."""

    def __init__(self, n_edges: int) -> None:
        self.n_regions = round((1 + np.sqrt(1 + 8 * n_edges)) / 2)
        self._below = np.tri(self.n_regions, k=-1, dtype=bool)

    def matrix(self, edges: np.ndarray) -> np.ndarray:
        lower = np.zeros(self._below.shape)
        lower[self._below] = edges
        return lower + lower.T

    def patterns(self, components: np.ndarray) -> np.ndarray:
        """A row for each component, whose product with a subject's edges is the score."""
        return np.array([np.outer(2 * v, v)[self._below] for v in components.T], np.float32)


def _batches(edges: Any) -> Iterator[tuple[slice, np.ndarray]]:
    size = max(8, _VALUES_PER_BATCH // edges.shape[1])
    for start in range(0, edges.shape[0], size):
        rows = slice(start, start + size)
        yield rows, np.asarray(edges[rows], np.float32)


def _first_guess(
    edges: Any, members: np.ndarray, triangle: _Triangle, n_components: int
) -> Steps[np.ndarray]:
    """The top eigenvectors of the mean squared network, its varying part from a random sketch."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_SKETCH_SIZE, len(members))) * members
    signs -= signs.sum(axis=1, keepdims=True) * members / members.sum()
    mixes = np.vstack([members / members.sum(), signs / np.sqrt(_SKETCH_SIZE * members.sum())])
    sketch = np.zeros((len(mixes), edges.shape[1]))
    for rows, batch in _batches(edges):
        yield Progress(_STAGE, 0, n_components)
        sketch += mixes[:, rows].astype(np.float32) @ batch
    squares = np.zeros((triangle.n_regions, triangle.n_regions))
    for matrix in map(triangle.matrix, sketch):
        yield Progress(_STAGE, 0, n_components)
        squares += matrix @ matrix.T
    return np.linalg.eigh(squares)[1][:, ::-1][:, :n_components].copy()


def _top_direction(matrix: np.ndarray, earlier: np.ndarray, near: np.ndarray) -> np.ndarray:
    """The unit vector orthogonal to ``earlier`` along which the matrix is largest.

    It is sought in a few Lanczos steps from ``near``: the next pass changes the matrix anyway.
    """
    n_regions, n_earlier = earlier.shape
    basis = np.empty((min(n_earlier + _KRYLOV_SIZE, n_regions), n_regions))
    basis[:n_earlier] = earlier.T
    size = n_earlier
    direction = _beyond(basis[:size], near)
    if direction is None:  # an earlier component has taken its place
        direction = _beyond(basis[:size], np.eye(n_regions)[np.argmin((earlier**2).sum(axis=1))])
    while direction is not None and size < len(basis):
        basis[size] = direction
        size += 1
        direction = _beyond(basis[:size], matrix @ direction)
    space = basis[n_earlier:size]
    return np.linalg.eigh(space @ matrix @ space.T)[1][:, -1] @ space


def _beyond(basis: np.ndarray, vector: np.ndarray) -> np.ndarray | None:
    """The vector's direction outside the span of orthonormal rows, if it has one."""
    rest = vector - (basis @ vector) @ basis
    rest -= (basis @ rest) @ basis  # once more, against rounding
    length = np.sqrt(rest @ rest)
    return rest / length if length > 1e-8 * np.sqrt(vector @ vector) else None
