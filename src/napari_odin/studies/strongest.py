"""The few edges of a signed matrix that are worth showing."""

import numpy as np


def strongest_edges(signed_matrix: np.ndarray, n_edges: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns of the entries furthest from zero, strongest first; never a 0 or a NaN.

    Binary networks have many ties. They go to the edges whose regions depart most as a whole.
    """
    rows, columns = np.tril_indices(len(signed_matrix), -1)
    strength = np.nan_to_num(np.abs(signed_matrix[rows, columns]))
    by_region = np.bincount(np.r_[rows, columns], np.tile(strength, 2), len(signed_matrix))
    cut = np.partition(strength, -n_edges)[-n_edges] if n_edges < len(strength) else 0
    candidates = np.flatnonzero((strength >= cut) & (strength > 0))
    around = by_region[rows[candidates]] + by_region[columns[candidates]]
    chosen = candidates[np.lexsort((-around, -strength[candidates]))[:n_edges]]
    return rows[chosen], columns[chosen]
