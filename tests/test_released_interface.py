"""A program written against release c5f074f: its names, arguments, columns, commands and flags.

Later releases may add to this file, and never change or remove what it uses.
"""

import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import napari_odin as odin
from napari_odin.cli import main

N, REGIONS = 40, 68
EDGES = REGIONS * (REGIONS - 1) // 2
COLUMNS = ["subject", "im1", "im2", "flagged", "score", "rank", "outlier", "reason"]
PAIRED_COLUMNS = ["modality", "score_first", "score_second", "score_mismatch"]
REVIEW = (
    '{"format": "napari-odin review", "version": 1}\n'
    '{"saved": "2026-01-05T09:01:00+00:00", "decisions": '
    '[{"subject": "sim-002", "decision": "exclude"}]}\n'
)
# Arguments in order, with their defaults; those after "*" are given by name.
SIGNATURES = {
    "load": "path, atlas=None, variable=None, *, edge_order=None",
    "detect": "cohort_or_array, atlas=None, family='auto', covariates=None, ridge=0.001, "
    "subject_ridge=0.01, *, strictness=3.0, threshold=None, density=None, "
    "covariate_columns=None, paired=None, exclude=()",
    "sample_cohort": "n_subjects=200, seed=0",
    "open_result": "path",
    "export": "result, folder, parts=?, *, review=None, exclude_outliers=False, impact=None, "
    "figure_format='png'",
    "impact": "result, traits, trait, *, drop=None, groups=None, review=None, components=20, "
    "repeats=20, seed=0",
    "stability": "result, sizes=None, *, repeats=5, column='flagged', seed=0",
    "Atlas": "names, hemispheres, lobes, title='custom atlas'",
    "Cohort": "matrices, ids, atlas=None, source=None, variable=None, region_names=None, "
    "notes=(), unread=(), files=(), edge_order=None",
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, sample = tmp_path_factory.mktemp("study"), odin.sample_cohort(n_subjects=N, seed=1)
    other = odin.sample_cohort(N, 2).matrices
    np.savez(folder / "one.npz", matrices=sample.matrices, ids=sample.ids)
    np.savez(folder / "two.npz", first=sample.matrices, second=other, ids=sample.ids)
    rows, columns = np.triu_indices(REGIONS, 1)
    np.savez(folder / "vectors.npz", edges=sample.matrices[:, rows, columns], ids=sample.ids)
    traits = {"participant_id": sample.ids, "age": 20.5 + np.arange(N), "site": list("abcd") * 10}
    pd.DataFrame(traits).to_csv(folder / "participants.tsv", sep="\t", index=False)
    (folder / "decided.jsonl").write_text(REVIEW)
    return folder


@pytest.fixture(scope="module")
def result(study):
    return odin.detect(odin.load(study / "one.npz", atlas="desikan68"))


@pytest.fixture
def run(study, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        words = [str(study / w) if (study / w).is_file() else w for w in line.split()]
        assert main(words) == status
        return capsys.readouterr()

    return run


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_places_and_defaults(name):
    now = inspect.signature(getattr(odin, name)).parameters
    by_place, _, by_name = SIGNATURES[name].partition(", *, ")
    placed = [key for key, one in now.items() if one.kind is one.POSITIONAL_OR_KEYWORD]
    expected = [argument.partition("=")[0] for argument in by_place.split(", ")]
    assert placed[: len(expected)] == expected
    released = dict(a.partition("=")[::2] for a in f"{by_place}, {by_name}".split(", ") if a)
    for key, default in released.items():
        assert default in ("", "?") or repr(now[key].default) == default
    assert all(one.default is not one.empty for key, one in now.items() if key not in released)


def test_loading(study):
    cohort = odin.load(path=study / "two.npz", atlas="desikan68", variable="first")
    assert isinstance(cohort, odin.Cohort) and isinstance(cohort.atlas, odin.Atlas)
    assert cohort.matrices.shape == (N, REGIONS, REGIONS) and cohort.ids[0] == "sim-001"
    assert cohort.notes and not cohort.unread
    unfolded = odin.load(study / "vectors.npz", edge_order="upper")
    assert unfolded.atlas is None and np.array_equal(unfolded.matrices, cohort.matrices)
    atlas = odin.Atlas(cohort.atlas.names, cohort.atlas.hemispheres, cohort.atlas.lobes)
    assert odin.load([study / "one.npz"], atlas).atlas.lobes == cohort.atlas.lobes
    with pytest.raises(odin.InputError, match=r"absent\.npz") as refusal:
        odin.load(study / "absent.npz")
    assert isinstance(refusal.value, ValueError)


def test_a_file_that_cannot_be_used(result, tmp_path):
    for number in range(4):
        np.savetxt(tmp_path / f"sub-{number}.csv", result.cohort.matrices[number], "%d", ",")
    (tmp_path / "sub-4.csv").write_text("")
    with pytest.warns(UserWarning, match="sub-4"):
        (unread,) = odin.load(tmp_path / "*.csv").unread
    assert (unread.subject, Path(unread.path).name) == ("sub-4", "sub-4.csv") and unread.cause


def test_the_result(result):
    assert isinstance(result, odin.Result) and list(result.table)[: len(COLUMNS)] == COLUMNS
    assert result.table.outlier.equals(result.table.score > result.settings.strictness)
    assert result.notes and result.family == "binary" and result.atlas is result.cohort.atlas
    above = (result.table.im1 > result.thresholds.im1) | (result.table.im2 > result.thresholds.im2)
    assert result.table.flagged.equals(above)
    diagnostics, parameters = result.diagnostics, result.parameters
    assert diagnostics.converged and diagnostics.iterations == len(diagnostics.step_sizes)
    assert parameters.z.shape == parameters.dispersion.shape == (EDGES,)
    assert len(parameters.beta) == N and result.reason(position=0)
    assert np.array_equal(result.observed(position=0), result.cohort.matrices[0] > 0)
    for matrix in (result.typical(), result.expected(position=0), result.surprise(position=0)):
        assert matrix.shape == (REGIONS, REGIONS)
    assert set(np.unique(result.unexpected(position=result.table["rank"].argmin()))) <= {-1, 0, 1}


def test_the_options_of_detect(study, result):
    matrices, second = result.cohort.matrices, odin.load(study / "two.npz", variable="second")
    paired = odin.detect(
        result.cohort,
        covariates=study / "participants.tsv",
        covariate_columns=["age"],
        paired=second,
        exclude=["sim-003"],
        strictness=4,
        threshold=0.5,
    )
    assert set(COLUMNS + PAIRED_COLUMNS) <= set(paired.table) and paired.settings.strictness == 4
    assert set(paired.table.modality) <= {"", "first", "second", "both", "mismatch"}
    assert odin.detect(matrices, density=0.2).table.subject[0] == "1"
    for family in ("binary", "count", "continuous"):
        assert odin.detect(matrices, "desikan68", family, None, 0.01, 0.1).family == family


def test_what_follows_a_run(study, result, tmp_path):
    traits = pd.read_csv(study / "participants.tsv", sep="\t")
    few = {"components": 2, "repeats": 2, "seed": 1, "review": study / "decided.jsonl"}
    for drop in ("excluded", "outliers", "flagged", ["sim-001"]):
        impact = odin.impact(result, traits, "site", drop=drop, groups=["a", "b"], **few)
        assert impact.summary and impact.notes and 0 <= impact.overlap <= 20
    assert len(impact.random_overlaps) == 2 and 0 < impact.p_value <= 1 and len(impact.table)
    assert impact.before.shape == impact.after.shape == (REGIONS, REGIONS)

    parts = ["table", "bids", "lists", "weights", "report", "figures", "npz", "mat", "result"]
    choices = {"review": few["review"], "exclude_outliers": True, "figure_format": "svg"}
    written = odin.export(result, tmp_path, parts, impact=impact, **choices)
    assert {path.relative_to(tmp_path).parts[0] for path in written} >= {
        *("scores.csv", "scores.tsv", "scores.json", "odin_keep.txt", "odin_exclude.txt"),
        *("odin_not_scored.txt", "odin_weights.csv", "report.html", "odin_figures"),
        *("odin_cleaned.npz", "odin_cleaned.mat", "result.odin.npz"),
        *("odin_impact.csv", "odin_impact.svg"),
    }
    decided = {"decision", "note", "rater", "time", "data_changed", "status"}
    assert set(pd.read_csv(tmp_path / "scores.csv")) >= {*COLUMNS, *decided}
    assert "sim-002" in (tmp_path / "odin_exclude.txt").read_text().split()
    assert odin.open_result(tmp_path).table.equals(result.table)

    stability = odin.stability(result, sizes=[30], repeats=1, column="outlier", seed=1)
    counts = {"included", "found", "recurred", "recurred_share", "new", "new_share"}
    assert set(stability) >= counts


def test_run_export_and_impact_on_the_command_line(run, tmp_path):
    run(
        "run two.npz --variable first --atlas desikan68 --family binary --strictness 3.5 "
        "--threshold 0.5 --covariates participants.tsv --columns age,site --paired two.npz "
        "--paired-variable second --paired-atlas desikan68 --out qc"
    )
    assert all(Path("qc", n).exists() for n in ("scores.csv", "report.html", "result.odin.npz"))
    reopening = "--review decided.jsonl --out more --figure-format pdf"
    run("run vectors.npz --edge-order upper --density 0.2 --out vectors")
    run(f"export vectors --parts lists,npz --exclude-outliers --data one.npz {reopening}")
    assert "sim-002" in Path("more/odin_exclude.txt").read_text().split()
    said = run(
        "impact vectors/result.odin.npz --traits participants.tsv --trait site --groups a b "
        f"--drop flagged --components 2 --repeats 2 --seed 1 --data one.npz {reopening}"
    )
    assert "Dropped: the flagged" in said.out and Path("more/odin_impact.pdf").exists()


def test_the_other_commands(run, monkeypatch):
    assert "desikan68" in run("atlases").out
    assert run("atlases desikan68").out.startswith("name,hemisphere,lobe")
    refusal = run("run --sample --out qc --scheduler nonsense://", status=1).err
    assert "no dask scheduler" in refusal
    with pytest.raises(SystemExit, match="2"):
        run("run --out qc")
    # Each form of view is understood, and gets as far as looking for its cohort.
    for line in ("absent.npz", "view absent.npz --atlas aal116 --variable first"):
        assert "absent.npz: there is no such file" in run(line, status=1).err


def test_findings_and_what_is_done_with_them(run, study, result):
    assert list(result.findings) == ["subject", "cause", "text", "other"]
    assert {"cause", "person"} <= set(result.table)
    assert len(odin.queue(result, excluded=["sim-001"], kept=["sim-002"])) == N - 2
    assert odin.repair(result).matrices.shape == result.cohort.matrices.shape
    traits = study / "participants.tsv"
    study_of_age = odin.qcfc(result, traits, motion="age", drop="flagged", repeats=2, seed=1)
    assert study_of_age.before.shape == study_of_age.after.shape == (REGIONS, REGIONS)
    assert study_of_age.summary and len(study_of_age.table) == 4 and study_of_age.p_value > 0
    by_site = odin.detect(odin.load(study / "one.npz", series=False), traits=traits, person="site")
    assert set(by_site.table.person) == set("abcd")
    line = "run one.npz --no-series --traits participants.tsv --person site --fresh --out qc"
    assert "40 scans of 4 people" in run(line).out
