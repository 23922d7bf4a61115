"""napari-odin impact: what dropping subjects does to a trait's contrast."""

from argparse import Namespace

from napari_odin.cli.console import say, say_notes, with_progress
from napari_odin.cli.reviews import reopen, write
from napari_odin.reading.traits.joining import join_covariates
from napari_odin.review.drops import dropped_by, usual_drop
from napari_odin.studies.impact import impact_steps
from napari_odin.writing.contents import check_folder


def command(options: Namespace) -> None:
    review, folder = reopen(options)
    check_folder(folder, ["report"])
    table, notes = join_covariates(options.traits, review.result.cohort.ids, [options.trait])
    drop = options.drop or usual_drop(review)
    impact = with_progress(
        impact_steps(
            review.result,
            table.iloc[:, 0],
            dropped_by(review, drop),
            options.groups,
            options.components,
            options.repeats,
            options.seed,
            [*notes, f"Dropped: the {drop}."],
        )
    )
    say_notes(impact.notes)
    say(impact.summary)
    write(review, folder, ["report"], impact=impact, figure_format=options.figure_format)
