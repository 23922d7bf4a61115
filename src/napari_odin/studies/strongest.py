"""The few edges of a signed matrix that are worth showing."""

import numpy as np


def strongest_edges(signed_matrix: np.ndarray, n_edges: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns of the entries furthest from zero, strongest first; never a 0 or a NaN."""
    rows, columns = np.tril_indices(len(signed_matrix), -1)
    strength = np.nan_to_num(np.abs(signed_matrix[rows, columns]))
    cut = np.partition(strength, -n_edges)[-n_edges] if n_edges < len(strength) else 0
    candidates = np.flatnonzero((strength >= cut) & (strength > 0))
    chosen = candidates[np.argsort(-strength[candidates], kind="stable")[:n_edges]]
    return rows[chosen], columns[chosen]
