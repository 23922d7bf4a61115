"""napari-odin run: score a cohort with no window."""

import shlex
from argparse import Namespace
from contextlib import nullcontext

from napari_odin.cli.console import say, say_notes, with_progress
from napari_odin.cli.reviews import resume, write
from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.errors import ChoiceNeeded, InputError
from napari_odin.model.settings import Settings
from napari_odin.passes.scan import cluster
from napari_odin.reading.load import load_steps
from napari_odin.reading.second_modality import pair_up
from napari_odin.reading.traits.joining import join_covariates
from napari_odin.review.snapshot import Snapshot
from napari_odin.review.state import Review
from napari_odin.studies.sample import sample_cohort
from napari_odin.verdict.detect import detect_steps
from napari_odin.verdict.pairing import Paired
from napari_odin.writing.contents import check_folder

_PARTS = ("table", "result", "report")
_MOST_LISTED = 10


def command(options: Namespace) -> None:
    settings = Settings(
        family=options.family,
        strictness=options.strictness,
        threshold=options.threshold,
        density=options.density,
    )
    check_folder(options.out, _PARTS)
    cohort = _cohort(options)
    say_notes(cohort.notes)
    paired = _paired(options, cohort) if options.paired is not None else None
    if paired is not None:
        say(f"The second modality, {options.paired}:")
        say_notes(paired.cohort.notes)
    covariates, notes = None, list[str]()
    if options.covariates is not None:
        covariates, notes = join_covariates(options.covariates, cohort.ids, options.columns)
    with nullcontext() if options.scheduler is None else cluster(options.scheduler):
        result = with_progress(
            detect_steps(cohort, settings, covariates, paired=paired, notes=notes)
        )
    say_notes(result.notes)
    review = resume(result)
    say(" ".join(Snapshot.of(review).sentences()))
    _list_outliers(review)
    write(review, options.out, _PARTS)
    say(f"To review it in napari: napari-odin view {shlex.quote(str(options.out))}")


def _cohort(options: Namespace) -> Cohort:
    if options.sample:
        return sample_cohort()
    path = options.paths[0] if len(options.paths) == 1 else options.paths
    return _load(path, options.atlas, options.variable, options.edge_order, "--variable")


def _paired(options: Namespace, first: Cohort) -> Paired:
    paired = _load(
        options.paired,
        options.paired_atlas,
        options.paired_variable,
        options.edge_order,
        "--paired-variable",
    )
    return pair_up(first, paired)


def _load(
    path: str | list[str], atlas: str | None, variable: str | None, order: str | None, flag: str
) -> Cohort:
    try:
        return with_progress(load_steps(path, atlas, variable, order))
    except ChoiceNeeded as error:
        example = shlex.quote(error.choices[0]) if error.choices else "NAME"
        raise InputError(f"{error} For example: {flag} {example}") from error


def _list_outliers(review: Review) -> None:
    outliers = review.order[review.outlier[review.order]]
    for position in outliers[:_MOST_LISTED]:
        subject = review.result.cohort.ids[position]
        say(f"  {subject} (score {review.score[position]:.1f}): {review.reason(position)}")
    if len(outliers) > _MOST_LISTED:
        say(f"  and {len(outliers) - _MOST_LISTED:,} more")
