"""Cohorts on which a literal reading of the method breaks down."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_odin as odin
from napari_odin.model.elbow import elbow
from napari_odin.studies.simulate import paper_cohort

MEASURES = ["im1", "im2", "score"]
FAMILIES = ["binary", "count", "continuous"]


def sound(result):
    table = result.table
    assert result.diagnostics.converged
    assert np.isfinite(table[MEASURES]).all(axis=None)
    assert sorted(table["rank"]) == list(range(1, len(table) + 1))
    assert (table.reason[table.flagged | table.outlier] != "").all()
    return table


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("value", "words"), [(0, "an empty network"), (np.nan, "no data")])
def test_a_blank_network_comes_first(family, value, words):
    cohort = paper_cohort(60, 24, 3, family=family)
    matrices = cohort.matrices.astype(float)
    matrices[7] = value
    row = sound(odin.detect(matrices, cohort.atlas, family)).loc[7]
    assert (row["rank"], row.outlier) == (1, True)
    assert words in row.reason


def test_empty_networks_are_blamed_even_as_the_majority(clean):
    matrices = clean.matrices.copy()
    matrices[:90] = 0
    table = sound(odin.detect(matrices, clean.atlas))
    assert table.outlier[:90].all()
    assert table.outlier[90:].sum() <= 2
    assert re.fullmatch(r"an empty network: no connections, typically \d{3}", table.reason[0])


def test_a_large_offset_or_one_absurd_cell_makes_nobody_blank():
    cohort = paper_cohort(60, 24, 3, family="continuous")
    matrices = cohort.matrices.astype(float) + 1000
    assert not sound(odin.detect(matrices, cohort.atlas)).reason.str.contains("same weight").any()
    matrices[2, 1, 5] = matrices[2, 5, 1] = 1e30
    table = sound(odin.detect(matrices, cohort.atlas))
    assert table["rank"][2] == 1
    assert not table.reason.str.contains("same weight").any()


def test_a_full_network_comes_first(clean):
    matrices = clean.matrices.copy()
    matrices[7] = 1
    row = sound(odin.detect(matrices, clean.atlas)).loc[7]
    assert row["rank"] == 1
    assert row.reason.startswith("a full network: 2,278 connections")


@pytest.mark.parametrize("value", [0, 1])
@pytest.mark.parametrize("across", ["hemispheres", "lobes"])
def test_a_constant_block_changes_little(clean, value, across):
    labels = np.array(getattr(clean.atlas, across))
    block = np.outer(labels == labels[0], labels == labels[-1])
    matrices = clean.matrices.copy()
    matrices[:, block | block.T] = value
    assert sound(odin.detect(matrices, clean.atlas)).outlier.sum() <= 3


def test_midline_regions_lone_regions_and_one_sided_lobes():
    atlas = odin.Atlas(
        names=range(20),
        hemispheres=["L"] * 9 + ["M"] * 2 + ["R"] * 9,
        lobes=[*"aaaabbbbc", *"vw", *"aaaabbbbb"],
    )
    assert sound(odin.detect(paper_cohort(80, 20, 2).matrices, atlas)).outlier.sum() <= 4


def test_fewer_subjects_than_coefficients(clean):
    matrices = clean.matrices[:21].copy()
    matrices[3, :34, 34:] = matrices[3, 34:, :34] = 0
    result = odin.detect(matrices, clean.atlas)
    table = sound(result)
    assert table.im2.idxmax() == table.score.idxmax() == 3
    assert any("shrunken" in note for note in result.notes)


@pytest.mark.parametrize("family", FAMILIES)
def test_identical_subjects_are_duplicates_not_outliers(family):
    cohort = paper_cohort(1, 24, 3, family=family)
    table = sound(odin.detect(cohort.matrices.repeat(25, axis=0), cohort.atlas, family))
    assert not (table.outlier | table.flagged).any()
    assert table.reason[0] == "a duplicate of 2, 3, 4 and 21 others"


@pytest.mark.parametrize("family", ["count", "continuous"])
@pytest.mark.parametrize("factor", [1e3, 1e7])
def test_one_subject_in_other_units_comes_first(family, factor):
    cohort = paper_cohort(60, 24, 3, family=family)
    matrices = cohort.matrices * (1.0 if family == "count" else 5.0)
    matrices[11] *= factor
    table = sound(odin.detect(matrices, cohort.atlas, family))
    assert table["rank"][11] == 1
    assert table.outlier[11]
    assert table.outlier.sum() <= 3


def test_units_do_not_matter():
    cohort = paper_cohort(60, 24, 3, family="continuous")
    small, large = (odin.detect(cohort.matrices * unit, cohort.atlas) for unit in (7.0, 7e9))
    np.testing.assert_allclose(small.table.score, large.table.score, atol=1e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    family=st.sampled_from(FAMILIES),
    n_subjects=st.integers(3, 30),
    n_regions=st.integers(3, 14),
    missing=st.sampled_from([0, 0.05, 0.6]),
    seed=st.integers(0, 1000),
)
def test_any_small_cohort_gets_finite_scores(family, n_subjects, n_regions, missing, seed):
    rng = np.random.default_rng(seed)
    matrices = paper_cohort(n_subjects, n_regions, 1, seed, family).matrices.astype(float)
    holes = np.tril(rng.random(matrices.shape) < missing, -1)
    matrices[holes | holes.transpose(0, 2, 1)] = np.nan
    before = matrices.copy()
    atlas = odin.Atlas(range(n_regions), *(rng.choice(list(x), n_regions) for x in ("LRM", "abc")))
    result = odin.detect(matrices, atlas, family)
    sound(result)
    assert all(result.reason(position) for position in range(n_subjects))
    np.testing.assert_array_equal(matrices, before)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_order_of_subjects_and_regions_does_not_matter(family):
    cohort = paper_cohort(50, 20, 2, seed=4, family=family)
    rng = np.random.default_rng(0)
    subjects, regions = rng.permutation(50), rng.permutation(20)
    columns = (cohort.atlas.names, cohort.atlas.hemispheres, cohort.atlas.lobes)
    atlas = odin.Atlas(*(np.array(column)[regions] for column in columns))
    shuffled = odin.detect(cohort.matrices[np.ix_(subjects, regions, regions)], atlas, family)
    plain = odin.detect(cohort, family=family).table[MEASURES].to_numpy()
    np.testing.assert_allclose(shuffled.table[MEASURES], plain[subjects], rtol=1e-3, atol=1e-3)


def test_the_elbow_is_the_farthest_point_below_the_chord():
    values = np.random.default_rng(0).lognormal(size=3000)
    curve = np.quantile(values, np.arange(1, 1001) / 1000)
    below_chord = np.linspace(curve[0], curve[-1], 1000) - curve
    assert elbow(values) == curve[below_chord.argmax()]
    assert elbow(np.ones(50)) == elbow(np.sqrt(np.arange(50.0))) == np.inf


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"family": "poisson"}, "no family 'poisson'"),
        ({"ridge": 0}, "ridge is 0"),
        ({"strictness": float("nan")}, "strictness is nan"),
        ({"density": 20}, "between 0 and 1"),
        ({"density": 0.2, "threshold": 1}, "Choose one"),
        ({"family": "count", "threshold": 1}, "family is count"),
        ({"exclude": ["nobody"]}, "no subject nobody"),
    ],
)
def test_bad_settings_name_the_remedy(clean, options, words):
    with pytest.raises(odin.InputError, match=words):
        odin.detect(clean, **options)


def test_too_few_subjects(clean):
    with pytest.raises(odin.InputError, match="at least 3, but has 2"):
        odin.detect(clean.matrices[:2])


def test_a_result_cannot_be_changed(clean):
    result = odin.detect(clean)
    table = result.table
    table.loc[0, "score"] = 99
    assert result.table.score[0] != 99
    with pytest.raises(ValueError, match="read-only"):
        result.parameters.z[0] = 1
    assert clean.matrices.flags.writeable


@pytest.mark.parametrize("subject_ridge", [1e-2, 1e-4])
@pytest.mark.parametrize("seed", range(4))
def test_a_constant_block_adds_nothing_to_im2(seed, subject_ridge):
    cohort = paper_cohort(600, 8, 2, seed)
    cohort.matrices[:, :4, :4] = seed % 2
    table = odin.detect(cohort, subject_ridge=subject_ridge).table
    # The mean of IM2 is the number of directions in which subjects vary. Three pairs of hemispheres
    # and three of lobes make five, and the left hemisphere with itself is constant.
    assert table.im2.mean() == pytest.approx(4)
