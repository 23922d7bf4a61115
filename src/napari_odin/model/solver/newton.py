"""Newton's method on the arrowhead system, with capped and backtracked steps."""

from typing import NamedTuple

import numpy as np

from napari_odin.cohort.progress import Progress, Steps
from napari_odin.model.solver.cells import Accuracy
from napari_odin.model.solver.curvature import Curvature
from napari_odin.model.solver.likelihood import Likelihood, Point

MAX_ITERATIONS = 100
_STAGE = "Fitting the model"
# The gradient is exact, so a rough curvature changes the path but not the answer.
_ROUGH = Accuracy(
    smallest_singular_value=0.12, vectors_for_gaps=4, single_precision=True, rough=True
)
# After a step as short as this, the last curvature serves as well as a new one.
_SHORT_STEP = 0.05
# These keep the system positive definite: against rounding, and for constant blocks.
_DATA_DAMPING, _RIDGE_DAMPING = 1e-4, 1e-5
_MAX_BACKTRACKS = 8


class Diagnostics(NamedTuple):
    """How the fit went. ``step_sizes`` has the largest change that each iteration asked for."""

    converged: bool
    iterations: int
    step_sizes: tuple[float, ...]


def maximise_steps(
    likelihood: Likelihood, point: Point, tolerance: float
) -> Steps[tuple[Point, Diagnostics]]:
    sizes: list[float] = []
    progress = Progress(_STAGE)
    gradient, curvature = yield from likelihood.slope_steps(point, _ROUGH, progress)
    system = yield from _system_steps(likelihood, curvature, progress)
    while len(sizes) < MAX_ITERATIONS:
        step = _newton_step(likelihood, gradient, curvature, system)
        sizes.append(_step_size(likelihood, step, curvature))
        # Single-precision passes put a floor under the steps where the data say almost nothing.
        at_floor = len(sizes) > 4 and sizes[-5] <= sizes[-1] < 10 * tolerance
        if sizes[-1] < tolerance or at_floor:
            point = likelihood.centred(_moved(point, step, 1.0))
            return point, Diagnostics(True, len(sizes), tuple(sizes))
        if sizes[-1] < _SHORT_STEP and (len(sizes) == 1 or sizes[-1] < sizes[-2] / 4):
            point = likelihood.centred(_moved(point, step, 1.0))
            gradient = yield from likelihood.gradient_steps(point, progress)
        else:
            del curvature, system  # the next ones are as large
            point, gradient, curvature = yield from _line_search(
                likelihood, point, gradient, step, progress
            )
            system = yield from _system_steps(likelihood, curvature, progress)
    return point, Diagnostics(False, len(sizes), tuple(sizes))


def _system_steps(
    likelihood: Likelihood, curvature: Curvature, progress: Progress
) -> Steps[np.ndarray]:
    """The small matrix through which the curvature in the baseline is inverted."""
    design = likelihood.design
    system = yield from curvature.coupling_steps(progress)
    system *= _DATA_DAMPING - 1
    cells, indicators = curvature.cell_of_vector, curvature.compress(1 / curvature.root)
    unpenalised = design.cell_hat[np.ix_(cells, cells)]
    unpenalised *= np.outer(indicators, (1 - _RIDGE_DAMPING) * likelihood.total_ridge * indicators)
    system -= unpenalised
    system[np.diag_indices_from(system)] += 1
    yield progress
    return system


def _newton_step(
    likelihood: Likelihood, gradient: Point, curvature: Curvature, system: np.ndarray
) -> Point:
    """Solve for the baseline with the subjects eliminated, then for each subject."""
    cap = likelihood.family.max_step
    alone = curvature.subjects.solve(gradient.deviations)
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
    pull = curvature.to_subjects(baseline)
    deviations = curvature.subjects.solve(gradient.deviations - pull)
    cap = cap or likelihood.family.max_step
    if 2 * np.abs(deviations).max() > cap:  # a shift is the sum of two coefficients
        deviations /= np.maximum(np.abs(cell_design @ deviations).max(axis=0) / cap, 1)
    return Point(baseline, deviations)


def _line_search(
    likelihood: Likelihood,
    point: Point,
    gradient: Point,
    step: Point,
    progress: Progress,
) -> Steps[tuple[Point, Point, Curvature]]:
    """Shorten the step while it lands far down the other side of the maximum.

    Slopes are compared, not values: near the optimum, values differ by less than their rounding.
    """
    rise, length = _ascent(likelihood, gradient, step), 1.0
    for _ in range(_MAX_BACKTRACKS):
        trial = likelihood.centred(_moved(point, step, length))
        gradient, curvature = yield from likelihood.slope_steps(trial, _ROUGH, progress)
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
