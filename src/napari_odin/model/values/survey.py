"""The first pass: sums, missing cells, and the fingerprint and the range of each subject."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from napari_odin.cohort.cohort import Stack
from napari_odin.cohort.progress import Steps
from napari_odin.model.design import Design
from napari_odin.model.values.bits import folded, room_to_fold
from napari_odin.model.values.ranges import Ranges, ranges_of
from napari_odin.model.values.tiles import EdgeReader
from napari_odin.passes.fingerprints import triangle_blocks, triangle_fingerprints
from napari_odin.passes.on_dask import uses_dask
from napari_odin.passes.scan import scan
from napari_odin.passes.tally import Tally

_MOST_BYTES_OF_BITS = 250_000_000


class Gaps(NamedTuple):
    """The missing values of one cell. Edges are counted from the cell's first."""

    edges: np.ndarray
    subjects: np.ndarray


@dataclass(frozen=True)
class Survey:
    """Sums and counts of the known values.

    Those of edges run over the fitted subjects. Those of halves are (cells, 2, subjects).
    ``bits`` are binary networks as (subjects, bytes), which later passes read in place of the
    stack. They are not kept where values are missing, or where dask does the passes.
    """

    edge_sums: np.ndarray
    edge_counts: np.ndarray
    half_sums: np.ndarray
    half_counts: np.ndarray
    gaps: list[Gaps]
    fingerprints: list[str]
    ranges: Ranges
    bits: np.ndarray | None

    @cached_property
    def cell_sums(self) -> np.ndarray:
        return np.add(*self.half_sums.swapaxes(0, 1), dtype=float)

    @cached_property
    def cell_counts(self) -> np.ndarray:
        return np.add(*self.half_counts.swapaxes(0, 1), order="C")


def survey_steps(
    stack: Stack, design: Design, reader: EdgeReader, fitted: np.ndarray
) -> Steps[Survey]:
    fits = len(fitted) * design.n_edges <= 8 * _MOST_BYTES_OF_BITS
    keeps_bits = reader.transform.binarises and fits and not uses_dask(stack)
    task = partial(_survey_chunk, reader, keeps_bits)
    positions = np.arange(len(fitted), dtype=np.int32)
    totals, each = yield from scan(
        stack, reader.chunk_size, "Reading the networks", task, fitted, positions
    )
    pieces: list[list[np.ndarray]] = [[np.empty((2, 0), np.int32)] for _ in design.cells]
    for cell, piece in totals["gaps"]:
        piece[0] -= design.cells[cell].start
        pieces[cell].append(piece)
    gaps = [Gaps(*np.concatenate(piece, axis=1)) for piece in pieces]

    edge_counts = np.full(design.n_edges, float(fitted.sum()))
    sizes = np.bincount(2 * design.cell_of_edge + design.half_of_edge, None, 2 * design.n_cells)
    half_counts = np.broadcast_to(sizes.astype(np.int32).reshape(-1, 2, 1), each["sums"].shape)
    if totals["gaps"]:
        half_counts = half_counts.copy()
    for cell, (edges, gap) in enumerate(zip(design.cells, gaps, strict=True)):
        if len(gap.edges):
            edge_counts[edges] -= np.bincount(
                gap.edges, fitted[gap.subjects], design.cell_sizes[cell]
            )
            halves = design.half_of_edge[edges]
            np.subtract.at(half_counts[cell], (halves[gap.edges], gap.subjects), 1)
    return Survey(
        totals["sums"],
        edge_counts,
        each["sums"],
        half_counts,
        gaps,
        each["fingerprints"].tolist(),
        Ranges(*each["ranges"]),
        each["bits"].T if keeps_bits and not totals["gaps"] else None,
    )


def _survey_chunk(
    reader: EdgeReader,
    keeps_bits: bool,
    matrices: np.ndarray,
    fitted: np.ndarray,
    positions: np.ndarray,
) -> Tally:
    edge_sums = np.zeros(reader.n_edges)
    gaps = []
    # Sums of zeros and ones are exact in single precision; other values need double.
    exact: Any = np.float32 if reader.transform.binarises else np.float64
    half_sums = np.zeros((reader.n_cells, 2, len(matrices)), exact)
    in_fit = fitted.astype(exact)
    present = room_to_fold(reader.n_edges if keeps_bits else 0, len(matrices))
    for tile in reader.tiles(matrices):
        if keeps_bits:
            present[tile.edges] = tile.values
        values = tile.values.astype(exact, copy=False)
        edge_sums[tile.edges] = values @ in_fit
        halves = reader.half_of_edge[tile.edges]
        half_sums[tile.cell] += np.array([1 - halves, halves], exact) @ values
        if tile.missing is not None:
            edges, subjects = np.nonzero(tile.missing)
            where = np.array([edges + tile.edges.start, positions[subjects]], np.int32)
            gaps.append((tile.cell, where))
    fingerprints, ranges = [], []
    for weights in triangle_blocks(matrices):
        fingerprints.append(triangle_fingerprints(weights))
        ranges.append(ranges_of(weights))
    each = {"sums": half_sums, "fingerprints": np.hstack(fingerprints), "ranges": np.hstack(ranges)}
    if keeps_bits:
        each["bits"] = folded(present)
    return Tally({"sums": edge_sums, "gaps": gaps}, each)
