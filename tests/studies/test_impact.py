from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import napari_odin as odin
from napari_odin.studies import networks
from napari_odin.studies.groups import split_by
from napari_odin.studies.simulate import paper_cohort

N = 120
QUICK = {"components": 8, "repeats": 19}


@pytest.fixture(scope="module")
def planted():
    """Ten subjects of one group have lost all edges between hemispheres; nothing else differs."""
    cohort = odin.sample_cohort(N)
    matrices = cohort.matrices.copy()
    matrices[:10, :34, 34:] = matrices[:10, 34:, :34] = 0
    traits = pd.DataFrame({"id": cohort.ids, "group": ["high"] * 20 + ["low"] * 100})
    return odin.detect(replace(cohort, matrices=matrices)), traits


def test_a_contrast_made_by_planted_outliers_goes_when_they_do(planted):
    result, traits = planted
    impact = odin.impact(result, traits, "group", drop=result.cohort.ids[:10], **QUICK)
    before, after = (contrast[:34, 34:].mean() for contrast in (impact.before, impact.after))
    assert before < -0.03
    assert abs(after) < abs(before) / 4
    strongest = impact.table.dropna(subset="rank_before")
    assert strongest["region_1"].isin(result.atlas.names[:34]).all()
    assert strongest["region_2"].isin(result.atlas.names[34:]).all()
    assert impact.overlap < impact.random_overlaps.min()
    assert impact.p_value == 0.05
    assert "more than chance" in impact.summary


def test_dropping_ordinary_subjects_is_not_called_an_effect(planted):
    result, traits = planted
    impact = odin.impact(result, traits, "group", drop=result.cohort.ids[50:60], **QUICK)
    assert impact.overlap >= impact.random_overlaps.min()
    assert "more than chance" not in impact.summary


def test_the_contrast_is_high_minus_low_in_the_files_units():
    rng = np.random.default_rng(0)
    v = np.repeat([1.0, -1.0], 16)
    gain = 40 * np.repeat([1.0, 3.0], 20)
    noise = rng.normal(0, 0.5, (40, 32, 32))
    result = odin.detect(gain[:, None, None] * np.outer(v, v) + noise + noise.transpose(0, 2, 1))
    traits = pd.DataFrame({"id": result.cohort.ids, "dose": gain})
    impact = odin.impact(result, traits, "dose", drop=["1"], components=1, repeats=1)
    expected = 80 * 31 / 32 * (np.outer(v, v) - np.eye(32))
    np.testing.assert_allclose(impact.before, expected, atol=1)


@pytest.mark.parametrize("family", ["binary", "count", "continuous"])
def test_networks_read_anew_with_missing_cells_give_the_same_study(family, monkeypatch):
    cohort = paper_cohort(40, 16, 2, family=family)
    matrices = cohort.matrices.astype(float)
    matrices[3, 5, 2] = matrices[3, 2, 5] = np.nan
    result = odin.detect(replace(cohort, matrices=matrices), family=family)
    traits = pd.DataFrame({"id": cohort.ids, "age": np.arange(40)})
    options = {"drop": ["1", "9"], "components": 4, "repeats": 2}
    held = odin.impact(result, traits, "age", **options)
    monkeypatch.setattr(networks, "_MOST_BYTES_HELD", 0)
    streamed = odin.impact(result, traits, "age", **options)
    assert np.isfinite(held.before).all()
    np.testing.assert_allclose(streamed.after, held.after, atol=1e-4)


@pytest.mark.parametrize(
    ("values", "groups", "low", "high"),
    [
        ([*range(30), np.nan], None, [0, 1, 2], [27, 28, 29]),
        ([1, 1, 1, 1, *range(2, 18)], None, [0, 1, 2, 3], [18, 19]),
        ([0] * 38 + [1, 2], None, list(range(38)), [38, 39]),
        (["high", "low", None, "low", "high"], None, [1, 3], [0, 4]),
        ([2.0, 1.0, 2.0, 1.0], None, [1, 3], [0, 2]),
        (list("abcabc"), ("c", "a"), [2, 5], [0, 3]),
        ([1.0, 2.0, 3.0] * 2, ("3", 1), [2, 5], [0, 3]),
    ],
)
def test_groups(values, groups, low, high):
    split = split_by(pd.Series(values, name="trait"), groups)
    assert (np.flatnonzero(split.low).tolist(), np.flatnonzero(split.high).tolist()) == (low, high)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (list("abcabc"), "'a', 'b', 'c'. Name two"),
        ([1.0] * 6, "the same value"),
        ([np.nan] * 6, "no subject has a value"),
        (list("aaaaab"), "only one subject"),
    ],
)
def test_traits_that_cannot_be_split_say_why(values, message):
    with pytest.raises(odin.InputError, match=message):
        split_by(pd.Series(values, name="trait"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": "excluded"}, "Nobody would be dropped"),
        ({"drop": ["nobody"]}, "no subject nobody"),
        ({"drop": "everyone"}, "excluded, outliers, flagged"),
        ({"drop": [f"sim-{n:03}" for n in range(1, 20)]}, "would remain in the group 'high'"),
        ({"drop": ["sim-001"], "components": 0}, "whole number"),
    ],
)
def test_mistakes_are_named(planted, options, message):
    with pytest.raises(odin.InputError, match=message):
        odin.impact(*planted, "group", **options)
