"""Write what a researcher takes away from a review into one folder."""

import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from matplotlib.figure import Figure

from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.io.export_files import make_folder, protect_source, write_text
from napari_odin.io.export_stack import check_stack, write_stack_steps
from napari_odin.io.export_tables import check_listable, write_csv, write_ids, write_tsv
from napari_odin.io.results import save_result_steps
from napari_odin.report.bids import bids_table, sidecar
from napari_odin.report.contrast import impact_figure
from napari_odin.report.findings import Findings
from napari_odin.report.page import report_steps
from napari_odin.report.parts import DEFAULT_PARTS, check_folder, files_of
from napari_odin.report.plates import cohort_figures, subject_figure, worst_positions
from napari_odin.report.saving import FIGURE_FORMATS, save_figure
from napari_odin.review.state import Review
from napari_odin.studies.impact import Impact


def export_steps(
    review: Review,
    folder: str | Path,
    parts: Iterable[str] = DEFAULT_PARTS,
    *,
    impact: Impact | None = None,
    exclude_outliers: bool = False,
    figure_format: str = "png",
) -> Steps[list[Path]]:
    """Write the named ``PARTS``, and return the files. An ``impact`` is added to them.

    The review is read during this call, so the steps may run on another thread.
    """
    findings = Findings.of(review, exclude_outliers)
    parts = [parts] if isinstance(parts, str) else list(dict.fromkeys(parts))
    return _write(findings, Path(folder).expanduser(), parts, impact, figure_format)


def _write(
    findings: Findings, folder: Path, parts: list[str], impact: Impact | None, figure_format: str
) -> Steps[list[Path]]:
    _check(findings, folder, parts, figure_format)
    written = []
    for number, part in enumerate(parts):
        yield Progress("Exporting", number, len(parts))
        paths = files_of(part, folder)
        if part in ("npz", "mat"):
            yield from write_stack_steps(paths[0], findings.result.cohort, ~findings.excluded)
        elif part == "report":
            write_text(paths[0], (yield from report_steps(findings, impact)))
        elif part == "figures":
            paths = yield from _write_figures(findings, paths[0], figure_format)
        elif part == "result":
            yield from save_result_steps(findings.result, paths[0])
        else:
            _TEXT_WRITERS[part](findings, *paths)
        written += paths
    if impact is not None:
        written.append(write_csv(folder / "odin_impact.csv", impact.table))
        written.append(save_figure(impact_figure(impact), folder / f"odin_impact.{figure_format}"))
    return written


def _check(findings: Findings, folder: Path, parts: list[str], figure_format: str) -> None:
    """Find whatever would stop the export before any earlier one is touched."""
    cohort = findings.result.cohort
    if figure_format not in FIGURE_FORMATS:
        raise InputError(f"There is no figure format {figure_format!r}. Use png, svg or pdf.")
    for part in parts:
        for path in files_of(part, folder):
            protect_source(path, cohort)
            if part in ("npz", "mat"):
                check_stack(path, cohort, ~findings.excluded)
            if part == "lists":
                check_listable(path, [*cohort.ids, *(file.subject for file in cohort.unread)])
    check_folder(folder, parts)


def _write_table(findings: Findings, path: Path) -> None:
    write_csv(path, findings.full_table())


def _write_bids(findings: Findings, path: Path, sidecar_path: Path) -> None:
    table = bids_table(findings.full_table())
    write_tsv(path, table)
    described = sidecar(findings, list(table))
    write_text(sidecar_path, json.dumps(described, indent=2, default=float) + "\n")


def _write_lists(findings: Findings, keep: Path, exclude: Path, not_scored: Path) -> None:
    cohort = findings.result.cohort
    subjects = list(zip(cohort.ids, findings.excluded, strict=True))
    write_ids(keep, (subject for subject, excluded in subjects if not excluded))
    write_ids(exclude, (subject for subject, excluded in subjects if excluded))
    write_ids(not_scored, (file.subject for file in cohort.unread))


def _write_weights(findings: Findings, path: Path) -> None:
    table = findings.full_table()[["subject", "score", "decision", "status"]]
    table.insert(1, "weight", [*findings.weights, *[0.0] * len(findings.result.cohort.unread)])
    write_csv(path, table)


_TEXT_WRITERS: dict[str, Callable[..., None]] = {
    "table": _write_table,
    "bids": _write_bids,
    "lists": _write_lists,
    "weights": _write_weights,
}


def _write_figures(findings: Findings, folder: Path, figure_format: str) -> Steps[list[Path]]:
    make_folder(folder)
    paths = []
    for name, figure in _figures(findings):
        yield Progress("Saving the figures")
        paths.append(save_figure(figure, folder / f"{name}.{figure_format}"))
    return paths


def _figures(findings: Findings) -> Iterator[tuple[str, Figure]]:
    yield from cohort_figures(findings)
    # Named by rank, since an ID need not make a valid file name.
    for rank, position in enumerate(worst_positions(findings), 1):
        yield f"rank_{rank}", subject_figure(findings.result, position)
