import numpy as np
import pandas as pd
import pytest
from scipy import stats

import napari_odin as odin
from napari_odin.studies import balance
from napari_odin.studies.balance import attrition, imbalances

PEOPLE = [str(number) for number in range(60)]


def test_the_tests_agree_with_scipys():
    rng = np.random.default_rng(0)
    affected, values = np.arange(200) < 40, rng.normal(size=200).round(1)
    values[affected] += 0.4
    expected = stats.mannwhitneyu(values[affected], values[~affected], use_continuity=False).pvalue
    assert balance._rank_test("x", values, affected).p == pytest.approx(expected)
    groups = np.where(rng.random(200) < 0.2 + 0.3 * affected, "a", "b").astype(object)
    table = [[(affected & g).sum(), (~affected & g).sum()] for g in (groups == "a", groups == "b")]
    expected = 2 * stats.fisher_exact(table, alternative="greater").pvalue
    assert balance._group_test("x", groups, affected).p == pytest.approx(expected)


def test_shuffled_traits_seldom_warn_however_many_there_are():
    rng, chosen = np.random.default_rng(0), np.arange(60) < 6
    traits = pd.DataFrame({f"number {n}": rng.exponential(size=60).round(1) for n in range(6)})
    traits = traits.assign(site=list("abcdef") * 10, sex=[1.0, 2.0] * 30, id=PEOPLE)
    warned = [
        imbalances(traits.iloc[rng.permutation(60)], PEOPLE, chosen, "They") for _ in range(150)
    ]
    assert np.mean(list(map(bool, warned))) <= 0.05


def test_people_are_counted_and_not_their_scans():
    traits, chosen = pd.DataFrame({"site": ["a"] * 10 + ["b"] * 50}), np.arange(60) < 10
    assert (
        "site: 10 of 10 with site a, 0 of 50 others"
        in imbalances(traits, PEOPLE, chosen, "They")[0]
    )
    assert not imbalances(traits, [str(number // 10) for number in range(60)], chosen, "They")


def test_a_numeric_trait():
    traits = pd.DataFrame({"age": np.r_[np.nan, 1:60]})
    (warning,) = imbalances(traits, PEOPLE, np.arange(60) >= 51, "The exclusions")
    assert "The exclusions go with age: median 55, against 25.5 in the others" in warning


def test_the_table_of_kept_and_excluded():
    traits = pd.DataFrame({"sex": ["F", "M", None] * 20, "age": np.arange(60.0)})
    excluded = np.arange(60) < 4
    table = attrition(traits, PEOPLE, excluded, np.where(np.arange(60) < 5, "scale", ""))
    assert table.to_numpy().tolist() == [
        ["All", "", "56", "4"],
        ["sex", "F", "18", "2"],
        ["sex", "M", "19", "1"],
        ["sex", "no value", "19", "1"],
        ["age", "mean (SD)", "31.5 (16.3)", "1.5 (1.29)"],
        ["Cause", "scale", "1", "4"],
        ["Cause", "none found", "55", "0"],
    ]


def test_excluding_the_mice_without_a_corpus_callosum_is_warned_of(real, shared_data, tmp_path):
    result = odin.detect(real("mice_dti"), traits=shared_data / "cohorts/mice_dti/traits.csv")
    with pytest.warns(
        UserWarning, match="exclusions go with genotype: 8 of 8 BTBR, 0 of 24 others"
    ):
        odin.export(result, tmp_path, ["lists"], exclude_outliers=True)
