"""The report: one HTML file that needs no network and runs no script."""

from base64 import b64encode
from datetime import datetime
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from napari_odin.cohort.progress import Progress, Steps
from napari_odin.cohort.wording import is_warning
from napari_odin.figures.contrast import impact_figure
from napari_odin.figures.overview import subject_states
from napari_odin.figures.style import LESS_COLOUR, MORE_COLOUR, STATE_COLOURS
from napari_odin.review.snapshot import Snapshot, notes_of
from napari_odin.studies.impact import Impact
from napari_odin.writing.pictures import png_bytes
from napari_odin.writing.report.illustrations import cohort_figures, subject_figure, worst_positions
from napari_odin.writing.report.methods import CITATION, methods_paragraph, software_versions

_STAGE = "Writing the report"
_DPI = 130


def report_steps(snapshot: Snapshot, impact: Impact | None = None) -> Steps[str]:
    result, table = snapshot.result, snapshot.table
    worst = worst_positions(snapshot)
    images: dict[str | int, str] = {}
    yield Progress(_STAGE, 0, len(worst) + 1)
    for name, figure in cohort_figures(snapshot):
        images[name] = _embedded(figure)
        yield Progress(_STAGE, 0, len(worst) + 1)
    for done, position in enumerate(worst, 1):
        images[position] = _embedded(subject_figure(result, position))
        yield Progress(_STAGE, done, len(worst) + 1)
    if impact is not None:
        images["impact"] = _embedded(impact_figure(impact))

    rows = table.assign(state=subject_states(table)).sort_values("rank")
    reviewed = (rows["decision"] != "") | (rows["note"] != "")
    notes = [*notes_of(result), *(impact.notes if impact else ())]
    source = result.cohort.source
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = files("napari_odin.writing.report").joinpath("page.html").read_text("utf-8")
    return environment.from_string(template).render(
        title=source.name if source else "a cohort",
        made=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
        colours=STATE_COLOURS | {"more": MORE_COLOUR, "less": LESS_COLOUR},
        sentences=snapshot.sentences(),
        warnings=[*snapshot.warnings, *_review_warnings(snapshot), *filter(is_warning, notes)],
        notes=[note for note in notes_of(result) if not is_warning(note)],
        images=images,
        cards=list(rows.loc[worst].itertuples()),
        outliers=list(rows[rows["state"] == "outlier"].itertuples()),
        flagged=list(rows[rows["state"] == "flagged"].itertuples()),
        remarked=list(rows[(rows["state"] == "typical") & (rows["reason"] != "")].itertuples()),
        decided=list(rows[reviewed].itertuples()),
        unread=result.cohort.unread,
        impact=impact,
        methods=methods_paragraph(snapshot),
        citation=CITATION,
        facts=_facts(snapshot),
    )


def _embedded(figure: Figure) -> str:
    return "data:image/png;base64," + b64encode(png_bytes(figure, _DPI)).decode()


def _review_warnings(snapshot: Snapshot) -> list[str]:
    if not (n_stale := int(snapshot.table["data_changed"].sum())):
        return []
    return [f"Warning: The data changed after {n_stale:,} of the decisions. They are marked below."]


def _facts(snapshot: Snapshot) -> dict[str, object]:
    result, settings = snapshot.result, snapshot.result.settings
    ending = "converged" if result.diagnostics.converged else "did not converge"
    facts = {
        "Data": result.cohort.source,
        "Variable": result.cohort.variable,
        "Networks": f"{len(snapshot.table):,}, with {len(result.atlas):,} regions each",
        "Atlas": result.atlas.title,
        "Family": result.family + " (chosen from the data)" * (settings.family == "auto"),
        "Binarised above": settings.threshold,
        "Binarised at density": settings.density,
        "Covariates": None if result.covariates is None else ", ".join(map(str, result.covariates)),
        "Left out of the fit": int(result.left_out.sum()) or None,
        "Strictness": f"{snapshot.strictness:g}",
        "Thresholds": "IM1 {:.4g}, IM2 {:.4g}".format(*snapshot.thresholds).replace("inf", "none"),
        "Ridges": f"{settings.ridge:g} on edges, {settings.subject_ridge:g} on subjects",
        "Fit": f"{ending} in {result.diagnostics.iterations} steps",
        "Review file": snapshot.review_path,
        "Versions": ", ".join(f"{name} {number}" for name, number in software_versions().items()),
    }
    return {name: value for name, value in facts.items() if value is not None}
