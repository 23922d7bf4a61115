"""How many of a cohort's flags recur when only part of it is analysed."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.passes.on_dask import is_dask_array
from napari_odin.studies.impact import require_whole
from napari_odin.verdict.detect import detect_steps
from napari_odin.verdict.result import Result

MARKED_SHARE = 0.1
_SMALLEST = 20


def stability_steps(
    result: Result, sizes: Iterable[int] | None, repeats: int, column: str, seed: int
) -> Steps[pd.DataFrame]:
    """Run ODIN on subsamples of which a tenth are marked in ``column``: a row of means a size.

    Where too few or too many are marked for a tenth, the subsample comes as near as it can.
    """
    require_whole("number of repeats", repeats, 1)
    require_whole("seed", seed, 0)
    if column not in ("flagged", "outlier"):
        raise InputError(f"Stability cannot follow {column!r}. Use flagged or outlier.")
    table = result.table
    if "modality" in table:
        raise InputError("Stability takes one modality. Run ODIN without the paired cohort.")
    marked = table[column].to_numpy()
    if not marked.any():
        raise InputError(f"No subject has {column} set, so there is nothing that could recur.")
    sizes = _checked_sizes(sizes, len(marked))
    # The family is held, lest a subsample choose another and be scored by a different model.
    settings = replace(result.settings, family=result.family)
    rng = np.random.default_rng(seed)
    rows = []
    for size in np.repeat(sizes, repeats):
        chosen = _stratified(marked, size, rng)
        cohort = yield from _subcohort(result.cohort, chosen)
        covariates = result.covariates
        if covariates is not None:
            covariates = covariates.iloc[chosen].reset_index(drop=True)
        rerun = yield from detect_steps(cohort, settings, covariates)
        before, now = marked[chosen], rerun.table[column].to_numpy()
        rows.append((size, before.sum(), now.sum(), (before & now).sum(), (now & ~before).sum()))
    counts = pd.DataFrame(rows, columns=["size", "included", "found", "recurred", "new"])
    means = counts.groupby("size", as_index=False).mean()
    return means.assign(
        recurred_share=means["recurred"] / means["included"],
        new_share=means["new"] / (means["size"] - means["included"]),
    )


def _checked_sizes(sizes: Iterable[int] | None, n_subjects: int) -> list[int]:
    if sizes is None:
        sizes = [min(n_subjects * n // 4, most) for n, most in ((1, 200), (2, 1000), (3, 5000))]
        sizes = [size for size in sizes if size >= _SMALLEST] or [_SMALLEST]
    sizes = list(sizes)
    for size in sizes:
        require_whole("size of a subsample", size, _SMALLEST)
    if not sizes or max(sizes) > n_subjects:
        raise InputError(
            f"The cohort has {n_subjects:,} subjects, and a subsample needs {_SMALLEST} or more. "
            "Give sizes between the two."
        )
    return sorted(set(sizes))


def _stratified(marked: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    some, others = np.flatnonzero(marked), np.flatnonzero(~marked)
    n_marked = int(np.clip(round(MARKED_SHARE * size), size - len(others), len(some)))
    drawn = [rng.permutation(some)[:n_marked], rng.permutation(others)[: size - n_marked]]
    return np.sort(np.concatenate(drawn))


def _subcohort(cohort: Cohort, chosen: np.ndarray) -> Steps[Cohort]:
    yield Progress("Drawing a subsample")
    stack = cohort.matrices
    if type(stack) is not np.ndarray and not is_dask_array(stack):
        import dask.array

        # A stack on disk stays there: even a subsample of it may not fit in memory.
        stack = dask.array.from_array(stack, chunks=(1, -1, -1), name=False, asarray=True)
    return replace(cohort, matrices=stack[chosen], ids=[cohort.ids[p] for p in chosen], unread=())
