"""Whole figures for the report and for files, laid out from the drawings that the dock uses."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from napari_odin.figures.connectogram import draw_connectogram
from napari_odin.figures.elbow import draw_elbow
from napari_odin.figures.overview import draw_edge_counts, draw_flag_rates, draw_influence_scatter
from napari_odin.figures.style import new_figure
from napari_odin.figures.subject import draw_block_map, draw_matrix, draw_regions, matrix_limits
from napari_odin.review.snapshot import Snapshot
from napari_odin.verdict.result import Result

N_CARDS = 8
_MOST_COVARIATES = 6


def cohort_figures(snapshot: Snapshot) -> Iterator[tuple[str, Figure]]:
    """The figures of the whole cohort by name, each made when its turn comes."""
    result, table = snapshot.result, snapshot.table
    figure = new_figure(10, 2.8)
    for ax, name, threshold, knee in zip(
        figure.subplots(1, 2), ("im1", "im2"), snapshot.thresholds, result.thresholds, strict=True
    ):
        draw_elbow(ax, table[name].to_numpy(), threshold, knee, name.upper())
    yield "elbows", figure

    figure = new_figure(10, 3)
    left, right = figure.subplots(1, 2)
    draw_influence_scatter(left, table)
    draw_edge_counts(right, result, table["flagged"].to_numpy())
    yield "cohort", figure

    if result.covariates is not None and len(result.covariates.columns):
        names = list(result.covariates)[:_MOST_COVARIATES]
        n_rows = (len(names) + 1) // 2
        figure = new_figure(10, 2 * n_rows)
        for number, name in enumerate(names, 1):
            ax = figure.add_subplot(n_rows, 2, number)
            label = f"{name} "  # so that no covariate replaces a column of the table
            draw_flag_rates(ax, table.assign(**{label: result.covariates[name].array}), label)
        yield "flag_rates", figure


def worst_positions(snapshot: Snapshot) -> list[int]:
    return np.argsort(snapshot.table["rank"].to_numpy(), kind="stable")[:N_CARDS].tolist()


def subject_figure(result: Result, position: int) -> Figure:
    """The subject beside the typical network, and where it departs from the cohort."""
    # Placed by hand: solving a layout for each card would double the time of a small report.
    figure = Figure((10, 4.9), dpi=100)
    observed, typical = result.observed(position), result.typical()
    title = result.cohort.ids[position]
    limits = (0, 1) if result.family == "binary" else matrix_limits(typical)
    top = [figure.add_axes((0.005 + 0.21 * n, 0.53, 0.2, 0.41)) for n in range(3)]
    draw_matrix(top[0], result.atlas, observed, title, limits)
    draw_matrix(top[1], result.atlas, typical, "Typical", limits)
    reach = limits[1] - limits[0]
    draw_matrix(
        top[2], result.atlas, observed - typical, "Difference", (-reach, reach), signed=True
    )
    draw_regions(figure.add_axes((0.85, 0.58, 0.14, 0.37)), result, position, n_regions=8)
    draw_block_map(figure.add_axes((0.12, 0.05, 0.31, 0.37)), result, position)
    circle = figure.add_axes((0.44, 0.0, 0.56, 0.44))
    draw_connectogram(circle, result.atlas, result.surprise(position), name_regions=True)
    return figure
