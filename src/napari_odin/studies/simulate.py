"""Cohorts drawn from the model itself, as in the paper's simulation."""

import numpy as np
from scipy.special import expit

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.cohort import Cohort
from napari_odin.model.design import Design

_VALUES_PER_BATCH = 4_000_000
_DTYPES = {"binary": np.uint8, "count": np.int32, "continuous": np.float32}


def paper_atlas(n_regions: int = 70, n_lobes: int = 5) -> Atlas:
    """Two like hemispheres, each cut into lobes of nearly equal size."""
    half = (n_regions + 1) // 2
    regions = [(side, number) for side in "LR" for number in range(half)][:n_regions]
    return Atlas(
        names=[f"{side}_region{number + 1}" for side, number in regions],
        hemispheres=[side for side, _ in regions],
        lobes=[f"lobe {number * n_lobes // half + 1}" for _, number in regions],
        title=f"simulated atlas of {n_regions} regions",
    )


def paper_cohort(
    n_subjects: int = 500,
    n_regions: int = 70,
    n_lobes: int = 5,
    seed: int = 0,
    family: str = "binary",
) -> Cohort:
    """A clean cohort: standard Cauchy edge effects and standard normal subject coefficients.

    The paper simulates binary networks only. Counts and correlations get normal edge effects and
    smaller coefficients, which keep them within the range of real data.
    """
    rng = np.random.default_rng(seed)
    atlas = paper_atlas(n_regions, n_lobes)
    design = Design(atlas)
    n_edges = design.n_edges
    baseline = rng.standard_cauchy(n_edges) if family == "binary" else rng.normal(size=n_edges)
    spread = rng.uniform(0.5, 1.5, n_edges)
    matrices = np.zeros((n_subjects, n_regions, n_regions), _DTYPES[family])
    batch = max(1, _VALUES_PER_BATCH // n_edges)
    for start in range(0, n_subjects, batch):
        part = matrices[start : start + batch]
        coefficients = rng.normal(size=(len(part), design.n_coefficients))
        shift = (coefficients @ design.cell_design.T)[:, design.cell_of_edge]
        edges = _draw(family, baseline, shift, spread, rng)
        part[:, design.rows, design.columns] = part[:, design.columns, design.rows] = edges
    return Cohort(matrices, [str(number + 1) for number in range(n_subjects)], atlas)


def _draw(
    family: str,
    baseline: np.ndarray,
    shift: np.ndarray,
    spread: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    if family == "binary":
        return rng.random(shift.shape) < expit(baseline + shift)
    if family == "count":
        mean = np.exp(3 + 1.5 * baseline + 0.2 * shift)
        dispersion = 0.3 * spread
        return rng.poisson(mean * dispersion * rng.gamma(1 / dispersion, size=shift.shape))
    noise = 0.15 * spread * rng.normal(size=shift.shape)
    return np.tanh(0.3 + 0.25 * baseline + 0.05 * shift + noise)
