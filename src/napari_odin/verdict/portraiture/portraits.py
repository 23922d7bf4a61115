"""The pass over the files' own values: each scan's range, its weights' fit, and a sketch of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from napari_odin.cohort.progress import Steps
from napari_odin.model.solver.fit import Fit
from napari_odin.model.values.tiles import EdgeReader
from napari_odin.passes.fingerprints import lower_triangles
from napari_odin.passes.tally import Tally
from napari_odin.verdict.portraiture.usual_weights import STAGE, UsualWeights, as_single

# Averages over this many edges have settled long before people's differences have.
_MOST_SAMPLED_EDGES = 8192
_SKETCH_LENGTHS, _SKETCH_VALUES = (256, 2048), 4_000_000
_SKETCH_UNIT = 32  # a standard deviation, in the sketch's bytes
_FARTHEST = 3.0
# Keeps a connection that nobody else has from outweighing all the others.
_LEAST_PRESENCE_VARIANCE = 0.05
_VALUES_PER_BLOCK, _BYTES_PER_BLOCK = 250_000, 2_000_000


class Ranges(NamedTuple):
    """Of each scan's known values, in the files' units. NaN where none is known."""

    lowest: np.ndarray
    highest: np.ndarray
    n_lowest: np.ndarray
    n_highest: np.ndarray
    n_nonzero: np.ndarray
    mean_size: np.ndarray  # the mean absolute value


class WeightFit(NamedTuple):
    """How each scan's weights on the usual connections compare with the usual weights."""

    size: np.ndarray  # the logarithm of their mean size; of Fisher's z, for correlations
    level: np.ndarray  # the mean logarithm of their sizes, which no single weight can move
    misfit: np.ndarray  # how far they lie from the usual, apart from the scan's own level
    likeness: np.ndarray  # their correlation with the usual
    within: np.ndarray  # their mean excess within hemispheres
    between: np.ndarray


@dataclass(frozen=True)
class Portraits:
    """``sketches`` are (scans, length) bytes, whose correlation is that of the scans' residuals."""

    ranges: Ranges
    weights: WeightFit | None
    sketches: np.ndarray


class _Sample(NamedTuple):
    edges: np.ndarray
    between: np.ndarray
    presence: np.ndarray
    signs: np.ndarray
    length: int
    usual: UsualWeights | None


def portrait_steps(fit: Fit, presence: np.ndarray, usual: UsualWeights | None) -> Steps[Portraits]:
    """``presence`` is the share of the cohort that has each connection."""
    likelihood, rng = fit.likelihood, np.random.default_rng(0)
    design = likelihood.design
    telling = (presence > 0) & ((presence < 1) | (usual is not None))
    edges = np.sort(rng.permutation(np.flatnonzero(telling))[:_MOST_SAMPLED_EDGES])
    length = int(np.clip(_SKETCH_VALUES // len(likelihood.fitted), *_SKETCH_LENGTHS))
    if usual is not None:
        columns = (usual.median, usual.presence, usual.centre, usual.spread)
        usual = UsualWeights(usual.scale, *(column[edges] for column in columns))
    sample = _Sample(
        edges,
        design.between_hemispheres[design.cell_of_edge[edges]],
        presence[edges].astype(np.float32),
        rng.choice(np.array([-1, 1], np.float32), len(edges)),
        max(min(length, len(edges)), 1),
        usual,
    )
    _, each = yield from likelihood.scan(STAGE, partial(_portray_chunk, sample))
    weights = None if usual is None else WeightFit(*each["weights"].astype(float))
    return Portraits(Ranges(*each["ranges"]), weights, np.ascontiguousarray(each["sketches"].T))


def _portray_chunk(sample: _Sample, reader: EdgeReader, matrices: np.ndarray) -> Tally:
    rows, offsets = matrices.reshape(len(matrices), -1), reader.offsets[sample.edges]
    ranges = list(_ranges_in_blocks(matrices))
    step = max(1, _VALUES_PER_BLOCK // max(len(offsets), 1))
    fits, sketches = [], []
    for start in range(0, len(rows), step):
        weights = np.take(rows[start : start + step], offsets, axis=1)
        if sample.usual is None:
            residuals = _presence_residuals(sample, weights > _threshold(reader), weights)
        else:
            fit, residuals = _weight_fit(sample, sample.usual, as_single(weights))
            fits.append(fit)
        sketches.append(_sketch(residuals, sample))
    parts = {"ranges": ranges, "weights": fits, "sketches": sketches}
    return Tally({}, {name: np.concatenate(part, axis=1) for name, part in parts.items() if part})


def _threshold(reader: EdgeReader) -> float:
    return reader.transform.level if reader.transform.kind == "threshold" else 0


def _ranges_in_blocks(matrices: np.ndarray) -> Iterator[np.ndarray]:
    step = max(1, _BYTES_PER_BLOCK // matrices[0].nbytes)
    for start in range(0, len(matrices), step):
        block = matrices[start : start + step]
        is_binary = block.dtype.kind != "f" and block.max() <= 1 and block.min() >= 0
        yield _binary_ranges(block) if is_binary else _ranges(lower_triangles(block))


def _binary_ranges(matrices: np.ndarray) -> np.ndarray:
    """All follows from the number of ones, which is counted without picking out the edges."""
    below = np.tri(matrices.shape[1], k=-1, dtype=bool)
    bits = np.packbits(matrices.reshape(len(matrices), -1), axis=1) & np.packbits(below)
    n_ones, n_edges = np.bitwise_count(bits).sum(axis=1, dtype=np.int32), below.sum()
    lowest, highest = n_ones == n_edges, n_ones > 0
    n_lowest, n_highest = (
        np.where(lowest, n_edges, n_edges - n_ones),
        np.where(highest, n_ones, n_edges),
    )
    return np.array([lowest, highest, n_lowest, n_highest, n_ones, n_ones / n_edges])


def _ranges(edges: np.ndarray) -> np.ndarray:
    lowest, highest = np.fmin.reduce(edges, axis=1), np.fmax.reduce(edges, axis=1)
    n_edges = edges.shape[1]
    sizes = np.abs(as_single(edges))
    missing = np.isnan(sizes)
    sizes[missing] = 0
    n_lowest, n_highest, n_nonzero, n_missing = (
        cells.sum(axis=1, dtype=np.int32)
        for cells in (edges == lowest[:, None], edges == highest[:, None], sizes > 0, missing)
    )
    mean_size = sizes.sum(axis=1, dtype=float) / np.maximum(n_edges - n_missing, 1)
    return np.array([lowest, highest, n_lowest, n_highest, n_nonzero, mean_size], float)


def _presence_residuals(sample: _Sample, present: np.ndarray, weights: np.ndarray) -> np.ndarray:
    share = sample.presence
    residuals = present.astype(np.float32)
    residuals -= share
    residuals /= np.sqrt(share * (1 - share) + _LEAST_PRESENCE_VARIANCE)
    if weights.dtype.kind == "f":
        residuals[np.isnan(weights)] = 0
    return residuals


def _weight_fit(
    sample: _Sample, usual: UsualWeights, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    values = usual.on_scale(weights)
    present = ~np.isnan(values)
    judged = present & ~np.isnan(usual.centre)
    centre = np.nan_to_num(usual.centre)
    # Where most scans lack a connection, the weight of one that has it says little.
    common = (judged & (usual.presence > 0.5)).astype(np.float32)

    def mean(per_edge: np.ndarray, among: np.ndarray = common) -> np.ndarray:
        return np.einsum("nl,nl->n", per_edge, among) / np.maximum(among.sum(axis=1), 1)

    values = np.where(present, values, np.float32(0))
    excess = values - centre
    standard = (excess - mean(excess)[:, None]) / usual.spread * judged
    misfit = mean(np.log(1 + np.square(0.5 * standard)))
    own, theirs = (
        values - mean(values)[:, None],
        centre - mean(np.broadcast_to(centre, values.shape))[:, None],
    )
    likeness = mean(own * theirs) / np.maximum(
        np.sqrt(mean(own * own)) * np.sqrt(mean(theirs * theirs)), 1e-30
    )
    telling = common
    if usual.scale == "log":  # a count of 1 cannot fall, so stronger connections say more
        telling = common * (
            centre - centre[usual.presence > 0.5].min(initial=centre.max(initial=0)) + 1
        )
    within, between = (mean(excess, telling * side) for side in (~sample.between, sample.between))
    if usual.scale == "log":
        sizes, level = np.where(present, weights, np.float32(0)), mean(excess)
    else:
        sizes = np.abs(values)
        level = mean(np.log(np.maximum(sizes, 1e-30)))
    known = present if usual.scale != "log" else ~np.isnan(weights)
    size = np.log(np.maximum(mean(sizes, known.astype(np.float32)), 1e-30))
    residuals = standard.clip(-_FARTHEST, _FARTHEST)
    if usual.scale == "log":
        # Whether a weak connection is found at all, and its weight, are mostly chance.
        residuals *= usual.presence
        residuals += 0.5 * _presence_residuals(sample, present, weights)
    return np.array([size, level, misfit, likeness, within, between]), residuals


def _sketch(residuals: np.ndarray, sample: _Sample) -> np.ndarray:
    """Fold the edges, each with a random sign, onto a few numbers. That keeps inner products."""
    n_folds, rest = divmod(residuals.shape[1], sample.length)
    whole = n_folds * sample.length
    folded = np.einsum(
        "nkl,kl->nl",
        residuals[:, :whole].reshape(len(residuals), n_folds, sample.length),
        sample.signs[:whole].reshape(n_folds, sample.length),
        dtype=np.float32,
        casting="same_kind",
    )
    folded[:, :rest] += residuals[:, whole:] * sample.signs[whole:]
    spread = np.sqrt(np.einsum("nl,nl->n", folded, folded) / sample.length)
    folded *= (_SKETCH_UNIT / np.maximum(spread, 1e-9))[:, None]
    return np.rint(folded.clip(-127, 127)).astype(np.int8).T
