"""Fit one cohort, measure its influence and give the verdict."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Progress, Steps, waiting_for
from napari_odin.cohort.wording import WARNING
from napari_odin.model.covariates import covariate_terms
from napari_odin.model.design import Design
from napari_odin.model.elbow import elbow
from napari_odin.model.families import Binary
from napari_odin.model.influence import influence_steps, needs_shrinking
from napari_odin.model.kneedle import prepare_kneedle
from napari_odin.model.settings import Settings
from napari_odin.model.solver.fit import Fit, fit_steps
from napari_odin.model.values.choice import Choice, choose
from napari_odin.model.values.tiles import EdgeReader
from napari_odin.passes.threads import single_threaded_blas
from napari_odin.verdict.checks.case import Case
from napari_odin.verdict.checks.catalogue import check_steps
from napari_odin.verdict.comparison.rounds import verdict_steps
from napari_odin.verdict.evidence import Evidence
from napari_odin.verdict.portraiture.portraits import portrait_steps
from napari_odin.verdict.portraiture.usual_weights import STAGE, usual_weights_steps
from napari_odin.verdict.result import Parameters, Result, Scores, Thresholds

FEWEST_SUBJECTS = FEWEST_REGIONS = 3
_FEW_SUBJECTS = 20
_LARGEST_REUSED_BYTES = 32_000_000
_CELLS_FOR_LARGE_PRODUCTS = 120
_VALUES_TO_LOOK_AT = 1_000_000
_SUBJECTS_TO_LOOK_AT = (9, 128)


def single_steps(
    cohort: Cohort,
    settings: Settings,
    covariates: pd.DataFrame | None,
    left_out: np.ndarray,
    people: list[str],
) -> Steps[Result]:
    fitted = ~left_out
    _check_size(cohort, int(fitted.sum()))
    terms, covariate_notes = covariate_terms(covariates, len(cohort))
    yield Progress("Choosing the model")
    # Entering lists the loaded libraries once, which can deadlock with an import on another thread.
    with single_threaded_blas:
        prepare_kneedle()
    if isinstance(cohort.matrices, np.ndarray):
        # Once glibc has freed a block this large, it reuses smaller ones and does not ask the
        # system for fresh pages each time, which halves the page faults of a run.
        np.empty(_LARGEST_REUSED_BYTES, np.uint8)
    design = Design(cohort.atlas_or_one_block)
    choice = yield from _choice_steps(cohort, design, settings)
    reader = EdgeReader(design, choice.transform, cohort.matrices)
    with single_threaded_blas if design.n_cells < _CELLS_FOR_LARGE_PRODUCTS else nullcontext():
        fit = yield from fit_steps(cohort.matrices, design, reader, choice.family, settings, fitted)
        im1, im2 = yield from influence_steps(fit, terms)
    with single_threaded_blas:
        case = yield from _case_steps(cohort, settings, choice, fit, (im1, im2), terms, people)
        score, findings, advice = yield from check_steps(case)
    yield Progress("Finding the elbows")
    return Result(
        cohort=cohort,
        settings=settings,
        family=choice.family,
        notes=(
            *choice.notes,
            *_weight_notes(case, choice),
            *covariate_notes,
            *_fit_notes(fit),
            *advice,
        ),
        parameters=_parameters(fit),
        diagnostics=fit.diagnostics,
        thresholds=Thresholds(elbow(im1[fitted]), elbow(im2[fitted])),
        left_out=left_out,
        covariates=covariates,
        fingerprints=fit.likelihood.survey.fingerprints,
        paired=None,
        own=Scores(im1, im2, score),
        design=design,
        transform=choice.transform,
        evidence=case.evidence,
        found=findings,
        people=people,
        sketches=case.portraits.sketches,
        usual_weights=case.usual,
        pairing=None,
    )


def _case_steps(
    cohort: Cohort,
    settings: Settings,
    choice: Choice,
    fit: Fit,
    influence: tuple[np.ndarray, np.ndarray],
    terms: np.ndarray,
    people: list[str],
) -> Steps[Case]:
    likelihood, compared = fit.likelihood, fit
    if not choice.zero_is_real:
        reader = likelihood.reader.with_zero_rows_missing()
        compared = replace(fit, likelihood=replace(likelihood, reader=reader))
    verdict = yield from verdict_steps(compared, *influence, terms)
    evidence = waiting_for(partial(Evidence.gather, compared, verdict), Progress(STAGE))
    binary = choice.family == "binary"
    binarised = choice.weighted and (settings.binarises or settings.family == "binary")
    usual = (yield from usual_weights_steps(fit)) if choice.weighted and not binarised else None
    presence = verdict.reference.mean if usual is None else usual.presence
    portraits = yield from portrait_steps(fit, presence, usual)
    return Case(
        cohort=cohort,
        design=likelihood.design,
        transform=choice.transform,
        binary=binary,
        binarised=binarised,
        fitted=likelihood.fitted,
        people=people,
        fingerprints=likelihood.survey.fingerprints,
        adjustment=verdict.adjustment,
        evidence=(yield from evidence),
        portraits=portraits,
        usual=usual,
    )


def _weight_notes(case: Case, choice: Choice) -> list[str]:
    if case.binarised:
        return ["The weights themselves are not judged."]
    return ["The weights are judged too."] if case.binary and choice.weighted else []


def _check_size(cohort: Cohort, n_fitted: int) -> None:
    if n_fitted < FEWEST_SUBJECTS:
        raise InputError(
            f"{cohort.name}: ODIN compares subjects with one another and needs at least "
            f"{FEWEST_SUBJECTS}, but has {n_fitted}. Use the whole cohort."
        )
    if cohort.n_regions < FEWEST_REGIONS:
        raise InputError(
            f"{cohort.name}: the matrices have {cohort.n_regions} regions, and a network needs "
            f"at least {FEWEST_REGIONS}. Check that these are connectivity matrices."
        )


def _choice_steps(cohort: Cohort, design: Design, settings: Settings) -> Steps[Choice]:
    count = min(
        len(cohort), int(np.clip(_VALUES_TO_LOOK_AT // design.n_edges, *_SUBJECTS_TO_LOOK_AT))
    )
    # A few runs of neighbours: a file on disk is read in whole chunks anyway.
    runs = np.array_split(np.arange(count), min(count, 8))
    weights = []
    for number, run in enumerate(runs):
        start = run[0] + (len(cohort) - count) * number // (len(runs) - 1)
        matrices = np.asarray(cohort.matrices[start : start + len(run)])
        weights.append(matrices[:, design.rows, design.columns])
        yield Progress("Choosing the model")
    return choose(np.concatenate(weights), settings, cohort.name)


def _parameters(fit: Fit) -> Parameters:
    likelihood, design = fit.likelihood, fit.likelihood.design
    mean = design.coefficients_of_sums @ design.cell_sums(fit.point.baseline)
    z, dispersion = np.ones((2, design.n_edges))
    z[design.triangle_order] = likelihood.edge_effects(fit.point)
    if not isinstance(likelihood.family, Binary):
        dispersion[design.triangle_order] = likelihood.family.dispersion
    return Parameters(z, fit.point.deviations.T + mean, dispersion)


def _fit_notes(fit: Fit) -> list[str]:
    likelihood, notes = fit.likelihood, []
    n_fitted, rank = int(likelihood.fitted.sum()), likelihood.design.rank
    if n_fitted < len(likelihood.fitted):
        notes.append(
            f"Fitted to {n_fitted:,} of the {len(likelihood.fitted):,} subjects. "
            "The others are scored against them."
        )
    if not fit.diagnostics.converged:
        notes.append(
            f"{WARNING}the fit did not converge in {fit.diagnostics.iterations} steps, so the "
            "scores are approximate. Try a larger subject ridge, or another family."
        )
    if needs_shrinking(n_fitted, rank):
        notes.append(
            f"{n_fitted} subjects are few for {rank} coefficients each, so IM2 uses a shrunken "
            "covariance."
        )
    if n_fitted < _FEW_SUBJECTS:
        notes.append(
            f"{WARNING}{n_fitted} subjects say little about what is typical, so only gross faults "
            "can be outliers. Look at every subject."
        )
    if n_missing := sum(len(gaps.edges) for gaps in likelihood.survey.gaps):
        notes.append(f"Missing values ({n_missing:,}) were left out of the fit.")
    return notes
