from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import napari_odin as odin
from napari_odin.studies.faults import flip_edges, plant
from napari_odin.studies.simulate import paper_cohort


@pytest.fixture(scope="module")
def cohort():
    return plant(paper_cohort(200, 50, 3), partial(flip_edges, share=0.15), 0.1, seed=0)[0]


def test_gross_faults_recur_in_stratified_subsamples(cohort):
    table = odin.stability(odin.detect(cohort), [100, 60], repeats=2, column="outlier")
    assert table["size"].tolist() == [60, 100]
    assert table["included"].tolist() == [6, 10]
    assert table["recurred_share"].min() > 0.8
    assert table["new_share"].max() < 0.05
    assert (table["found"] == table["recurred"] + table["new"]).all()


def test_a_subsample_of_everyone_repeats_the_run_with_its_covariates(cohort):
    ages = pd.DataFrame({"id": cohort.ids, "age": np.arange(200.0)})
    result = odin.detect(cohort, covariates=ages)
    (row,) = odin.stability(result, [200], repeats=1).itertuples()
    assert (row.recurred, row.new) == (result.table["flagged"].sum(), 0)


def test_a_stack_on_disk_gives_the_same_table(cohort, tmp_path):
    np.save(tmp_path / "stack.npy", cohort.matrices)
    mapped = replace(cohort, matrices=np.load(tmp_path / "stack.npy", mmap_mode="r"))
    held, on_disk = (odin.stability(odin.detect(c), [40], repeats=1) for c in (cohort, mapped))
    pd.testing.assert_frame_equal(held, on_disk)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"sizes": [500]}, "200 subjects"), ({"sizes": [5]}, "20 or more"), ({"column": "x"}, "Use")],
)
def test_mistakes_are_named(cohort, options, message):
    with pytest.raises(odin.InputError, match=message):
        odin.stability(odin.detect(cohort), **options)
