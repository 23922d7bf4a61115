"""What dropping some subjects does to the edges that go with a trait."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.passes.threads import single_threaded_blas
from napari_odin.studies.groups import SMALLEST_GROUP, Groups, split_by
from napari_odin.studies.networks import SCALES, network_rows_steps
from napari_odin.studies.strongest import strongest_edges
from napari_odin.studies.tnpca import TensorPCA, tnpca_steps
from napari_odin.verdict.result import Result

N_EDGES = 20
N_COMPONENTS = 20
N_REPEATS = 20
_SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Impact:
    """A trait's contrast, high group minus low, ``before`` and ``after`` subjects are dropped.

    Both are (regions, regions). ``overlap`` counts the edges that are among the ``n_edges``
    strongest of both with the same sign; ``random_overlaps`` is that count for each random drop.
    """

    trait: str
    groups: Groups
    dropped: np.ndarray
    atlas: Atlas
    before: np.ndarray
    after: np.ndarray
    n_edges: int
    overlap: int
    random_overlaps: np.ndarray
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Impact on {self.trait}: {self.overlap} of {self.n_edges} edges stay>"

    @property
    def p_value(self) -> float:
        """How often a random drop changes as much, counting the real drop as one of them."""
        as_low = np.count_nonzero(self.random_overlaps <= self.overlap)
        return (1 + int(as_low)) / (1 + len(self.random_overlaps))

    @property
    def conclusion(self) -> str:
        if self.overlap == self.n_edges:
            return "Dropping them does not change which edges stand out."
        if self.p_value <= _SIGNIFICANCE:
            return f"These subjects change the result more than chance (p = {self.p_value:.2g})."
        if 1 / (1 + len(self.random_overlaps)) > _SIGNIFICANCE:
            return "There were too few random drops to tell this from chance."
        return f"A change of this size could be chance (p = {self.p_value:.2g})."

    @property
    def summary(self) -> str:
        random = self.random_overlaps
        return (
            f"Without {self.dropped.sum():,} of the {len(self.dropped):,} subjects, {self.overlap} "
            f"of the {self.n_edges} strongest edges stay. Without as many chosen at random, "
            f"typically {np.median(random):g} stay ({random.min()} to {random.max()}). "
            f"{self.conclusion}"
        )

    @property
    def table(self) -> pd.DataFrame:
        """The strongest edges of either contrast, with their difference and rank in each."""
        ranks = [
            {edge[:2]: rank for rank, edge in enumerate(_signed_edges(contrast), 1)}
            for contrast in (self.before, self.after)
        ]
        names = self.atlas.names
        rows = [
            (
                names[b],
                names[a],
                self.before[a, b],
                self.after[a, b],
                *(r.get((a, b)) for r in ranks),
            )
            for a, b in ranks[0] | ranks[1]
        ]
        columns = ["region_1", "region_2", "before", "after", "rank_before", "rank_after"]
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[4:], "Int64"))


def impact_steps(
    result: Result,
    trait: pd.Series,
    dropped: np.ndarray,
    groups: Sequence[object] | None = None,
    n_components: int = N_COMPONENTS,
    repeats: int = N_REPEATS,
    seed: int = 0,
    notes: Sequence[str] = (),
) -> Steps[Impact]:
    """Contrast a trait's groups with everyone, without ``dropped``, and after random drops.

    ``trait`` and ``dropped`` are by position. Every contrast comes from its own decomposition.
    """
    require_whole("number of components", n_components, 1)
    require_whole("number of random drops", repeats, 1)
    require_whole("seed", seed, 0)
    split = split_by(trait, groups)
    _check_drop(str(trait.name), split, dropped)
    edges = yield from network_rows_steps(result)
    rng = np.random.default_rng(seed)
    drops = [np.zeros_like(dropped), dropped, *(_like(dropped, split, rng) for _ in range(repeats))]
    contrasts, overlaps, settled = [], [], True
    for number, drop in enumerate(drops):
        progress = Progress("Comparing with and without", number, len(drops))
        fit = yield from _decompose(edges, n_components, ~drop, progress)
        high, low = (fit.scores[group & ~drop].mean(axis=0) for group in (split.high, split.low))
        contrast = fit.reconstruct(high - low)
        np.fill_diagonal(contrast, 0)
        contrasts += [contrast] if number < 2 else []
        overlaps.append(len(set(_signed_edges(contrasts[0])) & set(_signed_edges(contrast))))
        settled &= fit.converged
    if not overlaps[0]:
        raise InputError(f"{trait.name}: both groups have the same networks. Choose another trait.")
    notes = [*notes, _describe(str(trait.name), split, dropped)]
    notes.append(f"Tensor network PCA of {SCALES[result.transform.kind]}; components: {len(high)}.")
    if not settled:
        notes.append("Warning: The last components did not settle. Try fewer components.")
    return Impact(
        trait=str(trait.name),
        groups=split,
        dropped=dropped.copy(),
        atlas=result.atlas,
        before=contrasts[0],
        after=contrasts[1],
        n_edges=overlaps[0],
        overlap=overlaps[1],
        random_overlaps=np.array(overlaps[2:]),
        notes=tuple(notes),
    )


def require_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"The {name} is {value!r}. Give a whole number of {least} or more.")


def _decompose(
    edges: Any, n_components: int, members: np.ndarray, progress: Progress
) -> Steps[TensorPCA]:
    """Tensor network PCA, reporting the study's progress in place of its own."""
    with closing(tnpca_steps(edges, n_components, members)) as steps:
        while True:
            try:
                with single_threaded_blas:
                    next(steps)
            except StopIteration as end:
                return end.value
            yield progress


def _like(dropped: np.ndarray, split: Groups, rng: np.random.Generator) -> np.ndarray:
    """A random drop that takes as many from each group, and from neither, as the real one."""
    drop = np.empty_like(dropped)
    for stratum in (split.low, split.high, ~(split.low | split.high)):
        drop[stratum] = rng.permutation(dropped[stratum])
    return drop


def _signed_edges(contrast: np.ndarray) -> list[tuple[int, int, bool]]:
    edges = zip(*strongest_edges(contrast, N_EDGES), strict=True)
    return [(int(row), int(column), bool(contrast[row, column] > 0)) for row, column in edges]


def _check_drop(trait: str, split: Groups, dropped: np.ndarray) -> None:
    if not dropped.any():
        raise InputError(
            "Nobody would be dropped, so there is nothing to compare. Exclude some subjects, or "
            "drop the outliers or the flagged."
        )
    for members, name in ((split.low, split.low_name), (split.high, split.high_name)):
        if (members & ~dropped).sum() < SMALLEST_GROUP:
            raise InputError(
                f"{trait}: fewer than {SMALLEST_GROUP} subjects would remain in the group "
                f"{name!r}. Drop fewer, or choose another trait."
            )


def _describe(trait: str, split: Groups, dropped: np.ndarray) -> str:
    high, low = (
        f"{name} ({members.sum():,} subjects, {(members & dropped).sum():,} dropped)"
        for members, name in ((split.high, split.high_name), (split.low, split.low_name))
    )
    return f"{trait}: {high} against {low}."
