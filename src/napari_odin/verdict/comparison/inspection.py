"""The pass that holds every subject against the reference, and sums up what it finds."""

from functools import partial
from typing import NamedTuple

import numpy as np

from napari_odin.cohort.progress import Steps
from napari_odin.model.covariates import Adjustment
from napari_odin.model.design import Design
from napari_odin.model.families import Binary
from napari_odin.model.solver.fit import Fit
from napari_odin.model.values.tiles import EdgeReader
from napari_odin.passes.tally import Tally
from napari_odin.verdict.comparison.reference import RARE_SHARE, Reference
from napari_odin.verdict.comparison.region_sums import N_REGION_SUMS, RegionSums
from napari_odin.verdict.comparison.surprise import BinaryJudge, Subjects, WeightJudge


class Inspection(NamedTuple):
    """Sums over the edges of each region, (regions, subjects), and over all edges."""

    connected: np.ndarray
    residual: np.ndarray
    surprise: np.ndarray
    expected_surprise: np.ndarray
    more_and_less: np.ndarray  # (2, subjects): unexpectedly present or strong; absent or weak
    asymmetry: np.ndarray  # agreement with the members' left-right differences
    likeness: np.ndarray  # correlation with the members' mean; NaN if all values are the same

    @property
    def blank(self) -> np.ndarray:
        return np.isnan(self.likeness)

    def without_blanks(self, subjects: np.ndarray) -> np.ndarray:
        """The same mask less the blank networks, unless that leaves nobody to compare with."""
        rest = subjects & ~self.blank
        return rest if rest.sum() > 2 else subjects

    @property
    def misfit(self) -> np.ndarray:
        """Surprise over its expectation, steadied for networks in which little can surprise."""
        surprise, expected = (
            sums.sum(axis=0, dtype=float) / 2 for sums in (self.surprise, self.expected_surprise)
        )
        return (surprise + 2) / (expected + 2)

    @property
    def concentration(self) -> np.ndarray:
        """The share of the excess surprise that lies at the four worst regions."""
        excess = np.sort(self.surprise - self.expected_surprise, axis=0)
        return excess[-4:].sum(axis=0) / np.maximum(excess.clip(0).sum(axis=0) / 2, 1e-9)


def inspection_steps(
    fit: Fit, reference: Reference, adjustment: Adjustment, stage: str
) -> Steps[Inspection]:
    likelihood, baseline = fit.likelihood, fit.point.baseline
    judge: BinaryJudge | WeightJudge
    if isinstance(likelihood.family, Binary):
        judge = BinaryJudge(baseline, reference)
    else:
        zero = likelihood.reader.transform.apply(np.zeros((1, 1), np.float32))[0].item()
        judge = WeightJudge(likelihood.family, baseline, reference, zero)
    asymmetry, own_part = _asymmetry_weights(likelihood.design, reference)
    pattern = reference.mean - reference.mean.mean()
    probes = [asymmetry, np.ones_like(pattern), pattern, pattern**2]
    if isinstance(judge, BinaryJudge):
        probes += [reference.mean < RARE_SHARE, reference.mean > 1 - RARE_SHARE]
    task = partial(
        _inspect_chunk,
        judge,
        RegionSums(likelihood.design, likelihood.reader),
        np.array(probes, np.float32),
        reference.mean.astype(np.float32),
        int(adjustment.members.sum()),
    )
    _, each = yield from likelihood.scan(
        stage,
        task,
        fit.shifts,
        adjustment.members.astype(np.float32),
        adjustment.factors.astype(np.float32),
    )
    each["asymmetry"] -= own_part * adjustment.members
    return Inspection(**each)


def _asymmetry_weights(design: Design, reference: Reference) -> tuple[np.ndarray, float]:
    """Weights that change sign under mirroring, and what a member gains by being in the mean."""
    mirror, variance = design.mirror_edges, reference.residual_variance
    paired = (mirror != np.arange(design.n_edges)) & (reference.counts > 0)
    paired &= paired[mirror]
    precision = paired / (variance + variance[mirror] + 0.2 * variance.mean())
    own_part = precision @ (reference.residual_squares / np.maximum(reference.counts, 1) ** 2)
    return precision * (reference.mean - reference.mean[mirror]), float(own_part)


def _inspect_chunk(
    judge: BinaryJudge | WeightJudge,
    region_sums: RegionSums,
    probes: np.ndarray,
    mean: np.ndarray,
    n_members: int,
    reader: EdgeReader,
    matrices: np.ndarray,
    shifts: np.ndarray,
    members: np.ndarray,
    factors: np.ndarray,
) -> Tally:
    n_subjects, binary = len(matrices), isinstance(judge, BinaryJudge)
    room = np.empty(N_REGION_SUMS * reader.tile_length * n_subjects, np.float32)
    subjects = Subjects(shifts, members, factors, room)
    by_region = np.zeros((reader.n_regions, N_REGION_SUMS, n_subjects), np.float32)
    more_and_less = np.zeros((2, n_subjects))
    probed = np.zeros((len(probes), n_subjects))
    known = probed + probes.sum(axis=1, keepdims=True, dtype=float)
    squares = np.zeros(n_subjects)
    for tile, values, per_value, far in judge(reader.tiles(matrices), subjects):
        region_sums.add(by_region, tile, per_value)
        part = probes[:, tile.edges]
        if tile.number == 0:  # about a level of the subject's own, or squares lose the variance
            level = values.mean(axis=0, dtype=float if binary else None)
        if far is None:  # binary: these sums are exact, and can be centred afterwards
            probed += part @ values
        else:
            centred = tile.known(values - level)
            more_and_less += far
            probed += part @ centred
            squares += np.einsum("ln,ln->n", centred, centred)
        if tile.missing is not None:
            known -= part @ tile.missing
            probed[0] += (part[0] * mean[tile.edges]) @ tile.missing  # as typical, not as zero
    if binary:
        more_and_less[:] = probed[4], known[5] - probed[5]
        squares = probed[1] * (1 - level) ** 2 + (known[1] - probed[1]) * level**2
        probed -= level * known
    likeness = _correlation(probed[1:4], known[1:4], squares, members / n_members)
    each = (
        *by_region.swapaxes(0, 1),
        more_and_less.astype(np.int32),
        probed[0] + level * known[0],
        likeness,
    )
    return Tally({}, dict(zip(Inspection._fields, each, strict=True)))


def _correlation(
    probed: np.ndarray, known: np.ndarray, squares: np.ndarray, own_share: np.ndarray
) -> np.ndarray:
    """With the members' mean, after taking out the share that the subject has in it."""
    total, product, _ = probed
    count, pattern, pattern_squares = known
    count = np.maximum(count, 1)
    scatter = squares - total**2 / count
    shared = product - total * pattern / count
    of_pattern = (
        pattern_squares - pattern**2 / count - own_share * (2 * shared - own_share * scatter)
    )
    scale = np.sqrt(np.maximum(scatter * of_pattern, 1e-30))
    return np.where(scatter > 1e-5 * squares, (shared - own_share * scatter) / scale, np.nan)
