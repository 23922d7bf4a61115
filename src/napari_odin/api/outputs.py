"""The Python interface to what follows a run: export, impact and stability."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from napari_odin.api.analysis import positions_of
from napari_odin.cohort.progress import finish
from napari_odin.reading.traits.joining import join_covariates
from napari_odin.review.drops import dropped_by, usual_drop
from napari_odin.review.state import Review
from napari_odin.review.storage.store import review_of
from napari_odin.studies.impact import N_COMPONENTS, N_REPEATS, Impact, impact_steps
from napari_odin.studies.stability import stability_steps
from napari_odin.verdict.result import Result
from napari_odin.writing.contents import DEFAULT_PARTS
from napari_odin.writing.export import export_steps


def export(
    result: Result,
    folder: str | Path,
    parts: Iterable[str] = DEFAULT_PARTS,
    *,
    review: str | Path | None = None,
    exclude_outliers: bool = False,
    impact: Impact | None = None,
    figure_format: str = "png",
) -> list[Path]:
    """Write a result and its decisions into a folder, and return the files.

    ``parts`` are any of table, bids, lists, weights, report, figures, npz, mat and result.
    ``review`` is a review file; by default the one that is found for these scans.
    ``exclude_outliers`` also excludes the outliers that have no decision, in these files only.
    """
    said: list[str] = []
    steps = export_steps(
        _review(result, review),
        folder,
        parts,
        impact=impact,
        exclude_outliers=exclude_outliers,
        figure_format=figure_format,
        warn=said.append,
    )
    written = finish(steps)
    for warning in said:
        warnings.warn(warning, stacklevel=2)
    return written


def impact(
    result: Result,
    traits: pd.DataFrame | str | Path,
    trait: str,
    *,
    drop: str | Iterable[str] | None = None,
    groups: Sequence[object] | None = None,
    review: str | Path | None = None,
    components: int = N_COMPONENTS,
    repeats: int = N_REPEATS,
    seed: int = 0,
) -> Impact:
    """See how dropping subjects changes the edges that go with a column of ``traits``.

    ``drop`` is "excluded", "outliers", "flagged" or a list of IDs; by default the excluded, or the
    outliers if nobody is excluded. ``groups`` names the trait's low and high group; without it a
    number is split into its bottom and top tenth. ``repeats`` random drops give the baseline.
    """
    table, notes = join_covariates(traits, result.cohort.ids, [trait])
    if drop is None or isinstance(drop, str):
        resumed = _review(result, review)
        drop = drop or usual_drop(resumed)
        dropped = dropped_by(resumed, drop)
        notes = [*notes, f"Dropped: the {drop}."]
    else:
        dropped = positions_of(drop, result.cohort.ids)
    values = table.iloc[:, 0]
    return finish(impact_steps(result, values, dropped, groups, components, repeats, seed, notes))


def stability(
    result: Result,
    sizes: Iterable[int] | None = None,
    *,
    repeats: int = 5,
    column: str = "flagged",
    seed: int = 0,
) -> pd.DataFrame:
    """Count the flags that recur in subsamples of which a tenth were flagged: a row a size.

    With ``column="outlier"`` it follows the verdict in place of the paper's flag.
    """
    return finish(stability_steps(result, sizes, repeats, column, seed))


def _review(result: Result, path: str | Path | None) -> Review:
    review = review_of(result, path)
    for notice in review.notices:
        warnings.warn(notice, stacklevel=3)
    return review
