"""Newton's method on the arrowhead system, with capped and backtracked steps."""

from typing import NamedTuple

import numpy as np

from napari_odin.cohort.progress import Progress, Steps
from napari_odin.model.families import Binary, Continuous
from napari_odin.model.solver.cells import Accuracy
from napari_odin.model.solver.curvature import Curvature
from napari_odin.model.solver.likelihood import Likelihood, Point

MAX_ITERATIONS = 100
_STAGE = "Fitting the model"
# The gradient is exact, so a rough curvature changes the path but not the answer.
_ROUGH = Accuracy(
    smallest_singular_value=0.12, vectors_for_gaps=4, single_precision=True, rough=True
)
# Far from the optimum, three digits of the gradient are enough as well.
_FAR, _FAR_STEP = _ROUGH._replace(share_of_nodes=0.5), 0.5
# These keep the system positive definite: against rounding, and for constant blocks.
_DATA_DAMPING, _RIDGE_DAMPING = 1e-4, 1e-5
# Where a block that is empty or full in every subject starts. Its optimum is at infinity.
_CERTAIN = 25.0
_MAX_BACKTRACKS = 8


class Diagnostics(NamedTuple):
    """How the fit went. ``step_sizes`` has the largest change that each iteration asked for."""

    converged: bool
    iterations: int
    step_sizes: tuple[float, ...]


def starting_point(likelihood: Likelihood) -> Point:
    """Each edge at its mean, and each subject near its own cell means."""
    design, survey, family = likelihood.design, likelihood.survey, likelihood.family
    baseline = family.link(survey.edge_sums, survey.edge_counts)
    sums, counts = design.cell_sums(survey.edge_sums), design.cell_sums(survey.edge_counts)
    shifts = family.link(survey.cell_sums, survey.cell_counts)
    shifts -= np.median(shifts[:, likelihood.fitted][:, :1000], axis=1)[:, None]
    deviations = design.coefficients_of_sums @ (shifts * survey.cell_counts)
    if not isinstance(family, Continuous):
        sums, counts = sums @ design.cell_design, counts @ design.cell_design
        full = (sums == counts) & isinstance(family, Binary)
        constant = (counts > 0) * (1.0 * full - (sums == 0))
        baseline += _CERTAIN * np.sign(design.cell_design @ constant)[design.cell_of_edge]
    return _centred(likelihood, Point(baseline, deviations))


def maximise_steps(
    likelihood: Likelihood, point: Point, tolerance: float
) -> Steps[tuple[Point, Diagnostics]]:
    sizes: list[float] = []
    progress = Progress(_STAGE)
    gradient, curvature = yield from likelihood.slope_steps(point, _ROUGH, progress)
    while len(sizes) < MAX_ITERATIONS:
        step = yield from _newton_step(likelihood, gradient, curvature, progress)
        sizes.append(_step_size(likelihood, step, curvature))
        # Single-precision passes put a floor under the steps where the data say almost nothing.
        at_floor = len(sizes) > 4 and sizes[-5] <= sizes[-1] < 10 * tolerance
        if sizes[-1] < tolerance or at_floor:
            point = _centred(likelihood, _moved(point, step, 1.0))
            return point, Diagnostics(True, len(sizes), tuple(sizes))
        accuracy = _FAR if sizes[-1] > _FAR_STEP and len(sizes) < 4 else _ROUGH
        del curvature  # the next one is as large
        point, gradient, curvature = yield from _line_search(
            likelihood, point, gradient, step, accuracy, progress
        )
    return point, Diagnostics(False, len(sizes), tuple(sizes))


def _newton_step(
    likelihood: Likelihood, gradient: Point, curvature: Curvature, progress: Progress
) -> Steps[Point]:
    """Solve for the baseline with the subjects eliminated, then for each subject."""
    design, cap = likelihood.design, likelihood.family.max_step
    system = yield from curvature.coupling_steps(progress)
    system *= _DATA_DAMPING - 1
    cells, indicators = curvature.cell_of_vector, curvature.compress(1 / curvature.root)
    unpenalised = design.cell_hat[np.ix_(cells, cells)]
    unpenalised *= np.outer(indicators, (1 - _RIDGE_DAMPING) * likelihood.total_ridge * indicators)
    system -= unpenalised
    system[np.diag_indices_from(system)] += 1
    yield progress

    alone = design.cell_design @ curvature.subjects.solve(gradient.deviations)
    scaled = gradient.baseline / curvature.root
    compressed = curvature.compress(scaled)
    right_side = compressed - curvature.from_subjects(alone)
    solved = np.linalg.solve(system, right_side)
    baseline = (scaled + curvature.expand(solved - compressed)) / curvature.root

    step = _capped(likelihood, gradient, curvature, np.clip(baseline, -cap, cap))
    if _ascent(likelihood, gradient, step) <= 0:
        # Clipping edge by edge can turn a step downhill; shrinking all of it cannot.
        step = _capped(likelihood, gradient, curvature, baseline, cap=np.inf)
        largest = max(np.abs(baseline).max(), np.abs(likelihood.shifts(step)).max())
        if largest > cap:
            step = Point(step.baseline * cap / largest, step.deviations * cap / largest)
    return step


def _capped(
    likelihood: Likelihood,
    gradient: Point,
    curvature: Curvature,
    baseline: np.ndarray,
    cap: float | None = None,
) -> Point:
    """The step that goes with this one in the baseline, shortened subject by subject."""
    cell_design = likelihood.design.cell_design
    pull = cell_design.T @ curvature.to_subjects(baseline)
    deviations = curvature.subjects.solve(gradient.deviations - pull)
    largest = np.abs(cell_design @ deviations).max(axis=0)
    return Point(
        baseline, deviations / np.maximum(largest / (cap or likelihood.family.max_step), 1)
    )


def _line_search(
    likelihood: Likelihood,
    point: Point,
    gradient: Point,
    step: Point,
    accuracy: Accuracy,
    progress: Progress,
) -> Steps[tuple[Point, Point, Curvature]]:
    """Shorten the step while it lands far down the other side of the maximum.

    Slopes are compared, not values: near the optimum, values differ by less than their rounding.
    """
    rise, length = _ascent(likelihood, gradient, step), 1.0
    for _ in range(_MAX_BACKTRACKS):
        trial = _centred(likelihood, _moved(point, step, length))
        gradient, curvature = yield from likelihood.slope_steps(trial, accuracy, progress)
        fall = -_ascent(likelihood, gradient, step)
        if fall <= 0.7 * rise or rise <= 0:
            break
        length *= max(0.2, rise / (rise + fall))
    return trial, gradient, curvature


def _step_size(likelihood: Likelihood, step: Point, curvature: Curvature) -> float:
    """The largest change of a predictor, discounted where the outcome is all but certain."""
    mean_weight = np.maximum(curvature.root**2 / likelihood.fitted.sum() - likelihood.ridge, 0)
    by_edge = np.abs(step.baseline) * np.minimum(1, mean_weight / likelihood.ridge)
    return float(max(by_edge.max(), np.abs(step.deviations).max()))


def _ascent(likelihood: Likelihood, gradient: Point, step: Point) -> float:
    by_subject = np.einsum("pn,pn->n", gradient.deviations, step.deviations)
    return float(gradient.baseline @ step.baseline + by_subject[likelihood.fitted].sum())


def _moved(point: Point, step: Point, length: float) -> Point:
    return Point(*(value + length * change for value, change in zip(point, step, strict=True)))


def _centred(likelihood: Likelihood, point: Point) -> Point:
    """Move the mean deviation into the baseline: the fit is the same and the penalty smaller."""
    design = likelihood.design
    mean = point.deviations @ (likelihood.fitted / likelihood.fitted.sum())
    baseline = point.baseline + (design.cell_design @ mean)[design.cell_of_edge]
    return Point(baseline, point.deviations - mean[:, None])
