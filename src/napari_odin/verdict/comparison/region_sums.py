"""Add what is found at each edge to both of its regions."""

import numpy as np
from scipy import sparse

from napari_odin.model.design import Design
from napari_odin.model.values.tiles import EdgeReader, Tile

N_REGION_SUMS = 4


class RegionSums:
    """One sparse product a tile serves all the sums."""

    def __init__(self, design: Design, reader: EdgeReader) -> None:
        ends = np.column_stack([design.columns, design.rows])
        self._incidence = [_incidence(ends[edges]) for _, edges in reader.layout]

    def add(self, sums: np.ndarray, tile: Tile, per_value: np.ndarray) -> None:
        """From (sums, edges, subjects) to (regions, sums, subjects), without missing values."""
        if tile.missing is not None:
            per_value[:, tile.missing] = 0
        regions, incidence = self._incidence[tile.number]
        part = incidence @ per_value.reshape(-1, sums.shape[-1])
        sums[regions] += part.reshape(len(regions), N_REGION_SUMS, -1)


def _incidence(ends: np.ndarray) -> tuple[np.ndarray, sparse.csc_array]:
    touched = np.bincount(ends.ravel()) > 0
    regions, local = np.flatnonzero(touched), (np.cumsum(touched) - 1)[ends.ravel()]
    rows = (np.arange(N_REGION_SUMS)[:, None] + N_REGION_SUMS * local).ravel().astype(np.int32)
    column_starts = np.arange(0, len(rows) + 1, 2, dtype=np.int32)
    entries = np.ones(len(rows), np.float32), rows, column_starts
    return regions, sparse.csc_array(entries, (N_REGION_SUMS * len(regions), len(rows) // 2))
