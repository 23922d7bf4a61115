"""A sketch of each scan, and how its weights in the files compare with the usual ones."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from napari_odin.cohort.progress import Steps
from napari_odin.model.solver.fit import Fit
from napari_odin.model.values.ranges import Ranges
from napari_odin.model.values.tiles import EdgeReader
from napari_odin.model.values.transform import as_single
from napari_odin.passes.scan import scan
from napari_odin.passes.tally import Tally
from napari_odin.verdict.portraiture.usual_weights import STAGE, UsualWeights

# Averages over this many edges have settled long before people's differences have.
_MOST_SAMPLED_EDGES = 8192
_SKETCH_LENGTHS, _SKETCH_VALUES = (256, 2048), 4_000_000
_SKETCH_UNIT = 32  # a standard deviation, in the sketch's bytes
_FARTHEST = 3.0
# Keeps a connection that nobody else has from outweighing all the others.
_LEAST_PRESENCE_VARIANCE = 0.05
_VALUES_PER_BLOCK = 250_000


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


def portrait_steps(fit: Fit, presence: np.ndarray, usual: UsualWeights | None) -> Steps[Portraits]:
    """``presence`` is the share of the cohort that has each connection."""
    likelihood, rng = fit.likelihood, np.random.default_rng(0)
    design, reader = likelihood.design, likelihood.reader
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
    )
    if usual is None:
        _, each = yield from likelihood.scan(STAGE, partial(_sketch_connections, sample))
    else:
        task = partial(_portray_weights, sample, usual, reader.offsets[edges])
        _, each = yield from scan(likelihood.stack, reader.chunk_size, STAGE, task)
    weights = None if usual is None else WeightFit(*each["weights"].astype(float))
    return Portraits(likelihood.survey.ranges, weights, np.ascontiguousarray(each["sketches"].T))


def _sketch_connections(sample: _Sample, reader: EdgeReader, matrices: np.ndarray) -> Tally:
    """The sketch is linear, so the cohort's shares are taken out after the folding."""
    factors, length = sample.signs / _presence_spread(sample.presence), sample.length
    folded = np.zeros((length, len(matrices)), np.float32)
    for tile in reader.tiles(matrices):
        first, end = np.searchsorted(sample.edges, [tile.edges.start, tile.edges.stop]).tolist()
        folds = range(first - first % length + length, end, length)
        for start, stop in pairwise([first, *folds, end]):
            rows = sample.edges[start:stop] - tile.edges.start
            values = tile.values[rows]
            if tile.missing is not None:
                values += tile.missing[rows] * sample.presence[start:stop, None]
            values *= factors[start:stop, None]
            folded[start % length :][: stop - start] += values
    folded -= _folded(sample.presence[None], factors, length).T
    return Tally({}, {"sketches": _as_bytes(folded)})


def _portray_weights(
    sample: _Sample, usual: UsualWeights, offsets: np.ndarray, matrices: np.ndarray
) -> Tally:
    rows = matrices.reshape(len(matrices), -1)
    step = max(1, _VALUES_PER_BLOCK // max(len(offsets), 1))
    fits, sketches = [], []
    for start in range(0, len(rows), step):
        weights = as_single(np.take(rows[start : start + step], offsets, axis=1))
        fit, residuals = _weight_fit(sample, usual, weights)
        fits.append(fit)
        sketches.append(_as_bytes(_folded(residuals, sample.signs, sample.length).T))
    return Tally({}, {"weights": np.hstack(fits), "sketches": np.hstack(sketches)})


def _presence_spread(share: np.ndarray) -> np.ndarray:
    return np.sqrt(share * (1 - share) + _LEAST_PRESENCE_VARIANCE)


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
        residuals += (present - sample.presence) * known * (0.5 / _presence_spread(sample.presence))
    return np.array([size, level, misfit, likeness, within, between]), residuals


def _folded(residuals: np.ndarray, signs: np.ndarray, length: int) -> np.ndarray:
    """Fold the edges, each with a random sign, onto a few numbers. That keeps inner products."""
    n_folds, rest = divmod(residuals.shape[1], length)
    whole = n_folds * length
    folded = np.einsum(
        "nkl,kl->nl",
        residuals[:, :whole].reshape(len(residuals), n_folds, length),
        signs[:whole].reshape(n_folds, length),
        dtype=np.float32,
        casting="same_kind",
    )
    folded[:, :rest] += residuals[:, whole:] * signs[whole:]
    return folded


def _as_bytes(folded: np.ndarray) -> np.ndarray:
    """Of (length, scans), which are overwritten."""
    spread = np.sqrt(np.einsum("ln,ln->n", folded, folded) / len(folded))
    folded *= _SKETCH_UNIT / np.maximum(spread, 1e-9)
    return np.rint(folded.clip(-127, 127, out=folded), out=folded).astype(np.int8)
