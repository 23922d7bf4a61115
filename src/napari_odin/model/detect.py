"""The whole analysis, as steps. The window, the command line and ``detect`` all run this."""

import re
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd

from napari_odin.cohort.atlas import Atlas
from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.model.choice import Choice, choose
from napari_odin.model.covariates import Adjustment, covariate_terms
from napari_odin.model.design import Design
from napari_odin.model.edges import EdgeReader
from napari_odin.model.elbow import elbow
from napari_odin.model.evidence import Evidence
from napari_odin.model.families import Binary
from napari_odin.model.fit import Fit, fit_steps
from napari_odin.model.influence import influence_steps, needs_shrinking
from napari_odin.model.pairing import Pairing, match, mismatch_z
from napari_odin.model.result import Parameters, Result, Thresholds
from napari_odin.model.settings import Settings
from napari_odin.model.threads import single_threaded_blas
from napari_odin.model.verdict import verdict_steps

FEWEST_SUBJECTS = FEWEST_REGIONS = 3
_FEW_SUBJECTS = 20
_CELLS_FOR_LARGE_PRODUCTS = 120
_VALUES_TO_LOOK_AT = 1_000_000
_SUBJECTS_TO_LOOK_AT = (9, 128)
_DEFAULTS = Settings()


def detect_steps(
    cohort: Cohort,
    settings: Settings = _DEFAULTS,
    covariates: pd.DataFrame | None = None,
    left_out: np.ndarray | None = None,
    paired: Cohort | None = None,
    notes: Sequence[str] = (),
) -> Steps[Result]:
    """Score a checked cohort. ``covariates`` has one row for each position.

    Subjects that are ``left_out`` shape neither the fit nor the thresholds, but are scored.
    ``paired`` is a second modality of the same subjects.
    """
    left_out = np.zeros(len(cohort), bool) if left_out is None else np.array(left_out, bool)
    matches = None if paired is None else match(cohort.ids, paired.ids, _name(paired))
    result = yield from _single_steps(cohort, settings, covariates, left_out)
    if paired is not None and matches is not None:
        result = yield from _paired_steps(result, paired, matches)
    result = replace(result, notes=(*notes, *result.notes))
    # Worded here, in steps, so that no caller waits for the table on a thread that cannot stop.
    yield from result._wording_steps()
    return result


def refit_steps(result: Result, left_out: np.ndarray) -> Steps[Result]:
    """The same run again, without some subjects."""
    if result.paired is None and "modality" in result.table:
        raise InputError(
            f"{_name(result.cohort)}: the second modality of this saved result was not found. "
            "Open both cohorts and run again."
        )
    return detect_steps(result.cohort, result.settings, result.covariates, left_out, result.paired)


def _single_steps(
    cohort: Cohort, settings: Settings, covariates: pd.DataFrame | None, left_out: np.ndarray
) -> Steps[Result]:
    fitted = ~left_out
    _check_size(cohort, int(fitted.sum()))
    terms, covariate_notes = covariate_terms(covariates, len(cohort))
    yield Progress("Choosing the model")
    design = Design(cohort.atlas or Atlas.one_block(cohort.n_regions, cohort.region_names))
    choice = yield from _choice_steps(cohort, design, settings)
    reader = EdgeReader(design, choice.transform, cohort.matrices)
    with single_threaded_blas if design.n_cells < _CELLS_FOR_LARGE_PRODUCTS else nullcontext():
        fit = yield from fit_steps(cohort.matrices, design, reader, choice.family, settings, fitted)
        im1, im2 = yield from influence_steps(fit, terms)
        verdict = yield from verdict_steps(fit, im1, im2, terms)
    yield Progress("Finding the elbows")
    return Result(
        cohort=cohort,
        settings=settings,
        family=choice.family,
        notes=(*choice.notes, *covariate_notes, *_fit_notes(fit)),
        parameters=_parameters(fit),
        diagnostics=fit.diagnostics,
        thresholds=Thresholds(elbow(im1[fitted]), elbow(im2[fitted])),
        left_out=left_out,
        covariates=covariates,
        fingerprints=fit.likelihood.survey.fingerprints,
        paired=None,
        _im1=im1,
        _im2=im2,
        _score=verdict.score,
        _design=design,
        transform=choice.transform,
        _evidence=Evidence.gather(fit, verdict),
        _pairing=None,
    )


def _check_size(cohort: Cohort, n_fitted: int) -> None:
    if n_fitted < FEWEST_SUBJECTS:
        raise InputError(
            f"{_name(cohort)}: ODIN compares subjects with one another and needs at least "
            f"{FEWEST_SUBJECTS}, but has {n_fitted}. Use the whole cohort."
        )
    if cohort.n_regions < FEWEST_REGIONS:
        raise InputError(
            f"{_name(cohort)}: the matrices have {cohort.n_regions} regions, and a network needs "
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
    return choose(np.concatenate(weights), settings, _name(cohort))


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
            f"Warning: the fit did not converge in {fit.diagnostics.iterations} steps, so the "
            "scores are approximate. Try a larger subject ridge, or another family."
        )
    if needs_shrinking(n_fitted, rank):
        notes.append(
            f"{n_fitted} subjects are few for {rank} coefficients each, so IM2 uses a shrunken "
            "covariance."
        )
    if n_fitted < _FEW_SUBJECTS:
        notes.append(
            f"Warning: {n_fitted} subjects say little about what is typical, so only gross faults "
            "can be outliers. Look at every subject."
        )
    if n_missing := sum(len(gaps.edges) for gaps in likelihood.survey.gaps):
        notes.append(f"Missing values ({n_missing:,}) were left out of the fit.")
    return notes


def _paired_steps(first: Result, paired: Cohort, matches: np.ndarray) -> Steps[Result]:
    matched = matches >= 0
    theirs = matches[matched]
    ours = np.full(len(paired), -1)
    ours[theirs] = np.flatnonzero(matched)
    covariates = first.covariates
    if covariates is not None:
        covariates = covariates.reset_index(drop=True).reindex(ours).reset_index(drop=True)
    # The family and the binarising are chosen for the first modality; the second chooses its own.
    settings = replace(first.settings, family="auto", threshold=None, density=None)
    second = yield from _single_steps(
        paired, settings, covariates, first.left_out[ours] & (ours >= 0)
    )

    score, mismatch = np.full((2, len(matches)), np.nan)
    score[matched] = second._score[theirs]
    sound = (np.maximum(first._score, score) <= settings.strictness) & ~first.left_out
    distance, correlations = None, np.empty(0)
    if sound.any():
        terms = covariate_terms(first.covariates, len(matches))[0]
        adjustment = Adjustment.among(terms[:, matched], sound[matched])
        distance, correlations = mismatch_z(
            adjustment.residuals(first.parameters.beta[matched].T),
            adjustment.residuals(second.parameters.beta[theirs].T),
            sound[matched],
        )
    if distance is not None:
        mismatch[matched] = distance
    reasons = [""] * len(matches)
    for done, position in enumerate(np.flatnonzero(matched)):
        reasons[position] = second.reason(matches[position])
        if done % 1000 == 0:
            yield Progress("Comparing the two modalities", done, len(theirs))

    notes = [re.sub("^(Warning: )?", r"\g<0>Second modality: ", note) for note in second.notes]
    notes += _pairing_notes(int(matched.sum()), len(matches), len(paired), correlations)
    pairing = Pairing(score, np.array(reasons), mismatch)
    return replace(first, notes=(*first.notes, *notes), paired=paired, _pairing=pairing)


def _pairing_notes(n_both: int, n_first: int, n_second: int, correlations: np.ndarray) -> list[str]:
    notes = [f"{n_both:,} subjects have both modalities."]
    if n_both < max(n_first, n_second):
        notes.append(
            f"Warning: subjects with only the first modality ({n_first - n_both:,}) are judged by "
            f"it alone. Those with only the second ({n_second - n_both:,}) are not listed."
        )
    if len(correlations):
        notes.append(
            f"The modalities depend on each other (canonical correlation {correlations[0]:.2f}), "
            "so subjects whose two networks disagree are sought too."
        )
    else:
        notes.append("No dependence between the modalities was found, so each is judged alone.")
    return notes


def _name(cohort: Cohort) -> str:
    return cohort.source.name if cohort.source else "The cohort"
