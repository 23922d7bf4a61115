"""The usual weight of each connection and its spread, as medians: no distribution is assumed."""

from dataclasses import dataclass

import numpy as np

from napari_odin.cohort.progress import Steps
from napari_odin.model.solver.fit import Fit
from napari_odin.model.values.transform import Transform, as_single
from napari_odin.passes.fingerprints import by_fingerprint
from napari_odin.passes.threads import in_threads
from napari_odin.verdict.comparison.panel import packed_steps

STAGE = "Looking at the weights"
_PANEL_SIZES, _PANEL_VALUES = (32, 400), 8_000_000
_VALUES_PER_BLOCK = 300_000
_SIGNED_SHARE = 0.02
_FEWEST_PRESENT = 3


@dataclass(frozen=True)
class UsualWeights:
    """By edge. ``median`` is in the files' units, zeros included.

    ``centre`` and ``spread`` are on the ``scale``, among the scans that have the connection.
    """

    scale: str
    median: np.ndarray
    presence: np.ndarray
    centre: np.ndarray
    spread: np.ndarray

    def on_scale(self, weights: np.ndarray) -> np.ndarray:
        return _on_scale(weights, self.scale)


def usual_weights_steps(fit: Fit) -> Steps[UsualWeights]:
    """From a panel that is drawn by fingerprint, so that the scans' order does not matter."""
    likelihood = fit.likelihood
    size = np.clip(_PANEL_VALUES // likelihood.design.n_edges, *_PANEL_SIZES)
    chosen = np.sort(by_fingerprint(likelihood.survey.fingerprints, likelihood.fitted)[:size])
    stack, reader = likelihood.stack, likelihood.reader
    panel = as_single((yield from packed_steps(stack, chosen, reader, STAGE))).T
    scale = "fisher" if reader.transform.kind == "fisher" else "log"
    if scale == "log" and np.median((panel < 0).mean(axis=0)) > _SIGNED_SHARE:
        scale = "linear"
    blocks = np.array_split(panel, -(-panel.size // _VALUES_PER_BLOCK))
    median, presence, centre, spread = np.hstack(
        list(in_threads(lambda block: _statistics(block, scale), blocks))
    )
    known = spread[spread > 0]
    # Pooled with the median edge's, since an edge of tied weights has no spread of its own.
    pooled = np.sqrt((spread**2 + (np.median(known) if len(known) else 1) ** 2) / 2)
    return UsualWeights(scale, median, presence, centre, pooled.astype(np.float32))


def _on_scale(weights: np.ndarray, scale: str) -> np.ndarray:
    """NaN where there is no connection."""
    if scale == "log":
        return np.log(np.where(weights > 0, weights, np.float32(np.nan)))
    values = Transform("fisher").apply(weights)[0] if scale == "fisher" else weights
    return np.where(np.abs(weights) > 0, values, np.float32(np.nan))


def _statistics(weights: np.ndarray, scale: str) -> np.ndarray:
    weights = np.ascontiguousarray(weights)
    values = _on_scale(weights, scale)
    present = np.isfinite(values).sum(axis=1)
    centre = np.where(present >= _FEWEST_PRESENT, _row_medians(values), np.nan)
    spread = 1.4826 * _row_medians(np.abs(values - centre[:, None]))
    presence = present / np.maximum(np.isfinite(weights).sum(axis=1), 1)
    return np.array([_row_medians(weights), presence, centre, np.nan_to_num(spread)], np.float32)


def _row_medians(rows: np.ndarray) -> np.ndarray:
    """Of the finite values; many times faster than np.nanmedian."""
    ordered, count = np.sort(rows, axis=1), (~np.isnan(rows)).sum(axis=1)
    middle = np.column_stack([np.maximum(count - 1, 0) // 2, count // 2])
    return np.take_along_axis(ordered, np.minimum(middle, rows.shape[1] - 1), axis=1).mean(axis=1)
