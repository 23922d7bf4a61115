"""The first pass: sums, missing cells and a fingerprint of each subject."""

import hashlib
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from napari_odin.cohort.cohort import Stack
from napari_odin.cohort.progress import Steps
from napari_odin.model.design import Design
from napari_odin.model.edges import EdgeReader
from napari_odin.model.passes import Tally, scan


class Gaps(NamedTuple):
    """The missing values of one cell. Edges are counted from the cell's first."""

    edges: np.ndarray
    subjects: np.ndarray


@dataclass(frozen=True)
class Survey:
    """Sums and counts of known values: per edge over the fitted subjects, and per cell and subject."""

    edge_sums: np.ndarray
    edge_counts: np.ndarray
    cell_sums: np.ndarray
    cell_counts: np.ndarray
    gaps: list[Gaps]
    fingerprints: list[str]


def survey_steps(
    stack: Stack, design: Design, reader: EdgeReader, fitted: np.ndarray
) -> Steps[Survey]:
    task = partial(_survey_chunk, reader, np.sort(reader.offsets))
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
    cell_counts = np.repeat(design.cell_sizes[:, None].astype(np.int32), len(fitted), axis=1)
    for cell, (edges, gap) in enumerate(zip(design.cells, gaps, strict=True)):
        edge_counts[edges] -= np.bincount(gap.edges, fitted[gap.subjects], design.cell_sizes[cell])
        cell_counts[cell] -= np.bincount(gap.subjects, minlength=len(fitted))
    fingerprints = each["fingerprints"].tolist()
    return Survey(totals["sums"], edge_counts, each["sums"], cell_counts, gaps, fingerprints)


def fingerprints_of(matrices: np.ndarray, lower_triangle: np.ndarray) -> np.ndarray:
    """A hash of each subject's edges that depends on neither the data type nor the atlas.

    Saved reviews hold these, so the recipe must never change.
    """
    edges = np.take(matrices.reshape(len(matrices), -1), lower_triangle, axis=1)
    present = edges != 0
    binary = (edges == present).all(axis=1)
    packed = np.packbits(present, axis=1)
    hashes = []
    for subject, row in enumerate(edges):
        if binary[subject]:
            content = packed[subject]
        else:
            with np.errstate(over="ignore"):
                content = row.astype("<f4") + np.float32(0)  # adding 0 turns -0 into 0
            content[np.isnan(content)] = np.nan  # NaN has many bit patterns
        hashes.append(hashlib.sha256(content).hexdigest()[:16])
    return np.array(hashes)


def _survey_chunk(
    reader: EdgeReader,
    lower_triangle: np.ndarray,
    matrices: np.ndarray,
    fitted: np.ndarray,
    positions: np.ndarray,
) -> Tally:
    edge_sums = np.zeros(reader.n_edges)
    cell_sums = np.zeros((reader.n_cells, len(matrices)))
    gaps = []
    # Sums of zeros and ones are exact in single precision; other values need double.
    exact = np.float32 if reader.transform.kind in ("threshold", "density") else np.float64
    in_fit = fitted.astype(exact)
    for tile in reader.tiles(matrices):
        values = tile.values.astype(exact, copy=False)
        edge_sums[tile.edges] = values @ in_fit
        cell_sums[tile.cell] += np.ones(len(values), exact) @ values
        if tile.missing is not None:
            edges, subjects = np.nonzero(tile.missing)
            where = np.array([edges + tile.edges.start, positions[subjects]], np.int32)
            gaps.append((tile.cell, where))
    fingerprints = fingerprints_of(matrices, lower_triangle)
    return Tally(
        {"sums": edge_sums, "gaps": gaps}, {"sums": cell_sums, "fingerprints": fingerprints}
    )
