"""A panel of subjects says what is typical as well as a whole biobank does."""

from dataclasses import replace

import numpy as np

from napari_odin.cohort.cohort import Stack
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.model.solver.fit import Fit
from napari_odin.model.values.tiles import EdgeReader
from napari_odin.passes.fingerprints import by_fingerprint
from napari_odin.passes.on_dask import is_dask_array
from napari_odin.passes.threads import in_threads

# The more edges a network has, the less any one edge's precision matters.
_PANEL_SIZES, _PANEL_VALUES, _SUBJECTS_PER_TERM = (256, 2048), 20_000_000, 20
_FEWEST_OF_A_GROUP = 50
_MOST_PANEL_VALUES = 25_000_000


def panel_steps(fit: Fit, covariates: np.ndarray) -> Steps[tuple[np.ndarray, Fit]]:
    """The positions of a panel, and the fit cut down to them for use in passes over the data.

    The panel is drawn by fingerprint, so it does not depend on the order of the subjects.
    """
    likelihood = fit.likelihood
    stack, survey, fitted = likelihood.stack, likelihood.survey, likelihood.fitted
    wanted = max(_PANEL_VALUES // likelihood.design.n_edges, _SUBJECTS_PER_TERM * len(covariates))
    count = int(np.clip(wanted, *_PANEL_SIZES))
    if fitted.sum() < 2 * count or count * likelihood.design.n_edges > _MOST_PANEL_VALUES:
        return np.arange(len(fitted)), fit
    chosen = np.zeros(len(fitted), bool)
    queue = by_fingerprint(survey.fingerprints, fitted)
    chosen[queue[:count]] = True
    for term in covariates:  # a small site must be on the panel, to be adjusted for
        chosen[queue[term[queue] == 1][:_FEWEST_OF_A_GROUP]] = True
    positions = np.flatnonzero(chosen)
    if survey.bits is None:
        packed = yield from packed_steps(
            stack, positions, likelihood.reader, "Looking for suspects"
        )
    else:
        packed = survey.bits[chosen]
        survey = replace(survey, bits=packed)
    survey = replace(
        survey, half_sums=survey.half_sums[..., chosen], half_counts=survey.half_counts[..., chosen]
    )
    likelihood = replace(
        likelihood,
        stack=packed,
        reader=likelihood.reader.for_packed(len(positions)),
        survey=survey,
        fitted=fitted[chosen],
    )
    point = fit.point._replace(deviations=fit.point.deviations[:, chosen])
    return positions, Fit(likelihood, point, fit.diagnostics)


def packed_steps(
    stack: Stack, positions: np.ndarray, reader: EdgeReader, stage: str
) -> Steps[np.ndarray]:
    """The (subjects, edges) of a few scans. Of each chunk, only what spans them is read."""
    dtype = np.result_type(stack.dtype, np.float32) if reader.zero_rows_are_missing else stack.dtype
    packed = np.empty((len(positions), reader.n_edges), dtype)

    def read(rows: np.ndarray) -> int:
        near = positions[rows]
        span = stack[int(near[0]) : int(near[-1]) + 1]
        # dask picks the scans where they lie, which may be another computer.
        span = span if is_dask_array(span) else np.asarray(span)
        packed[rows] = reader.packed(np.asarray(span[near - near[0]]))
        return int(rows[-1]) + 1

    breaks = np.flatnonzero(np.diff(positions // reader.chunk_size)) + 1
    # A file's chunks come one at a time, to keep within the memory that a pass takes.
    each = in_threads if isinstance(stack, np.ndarray) else map
    for done in each(read, np.split(np.arange(len(positions)), breaks)):
        yield Progress(stage, done, len(positions))
    return packed
