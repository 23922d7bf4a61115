"""Structure and function judged together."""

import numpy as np
import pytest
from scipy.special import expit

import napari_odin as odin
from napari_odin.studies.faults import flip_edges
from napari_odin.studies.simulate import paper_atlas
from tests import oracle

N_SUBJECTS, N_REGIONS = 200, 40
IDS = [f"{number:03d}" for number in range(N_SUBJECTS)]


def modalities(dependence):
    rng = np.random.default_rng(0)
    atlas = paper_atlas(N_REGIONS, 3)
    x = oracle.design_matrix(atlas)
    shared, own = rng.normal(size=(2, N_SUBJECTS, x.shape[1]))
    linked = dependence * shared + np.sqrt(1 - dependence**2) * own
    noise = rng.normal(size=(N_SUBJECTS, len(x)))
    cohorts = []
    for edges in (
        rng.random(noise.shape) < expit(rng.normal(0, 2, len(x)) + 0.8 * shared @ x.T),
        np.tanh(rng.normal(0.2, 0.25, len(x)) + 0.06 * linked @ x.T + 0.1 * noise),
    ):
        matrices = np.zeros((N_SUBJECTS, N_REGIONS, N_REGIONS))
        matrices[:, *np.tril_indices(N_REGIONS, -1)] = edges
        cohorts.append(odin.Cohort(matrices + matrices.transpose(0, 2, 1), IDS, atlas))
    return cohorts


def test_pairs_that_are_typical_alone_and_mismatched_together():
    structure, function = modalities(0.95)
    swapped = np.arange(8)
    function.matrices[swapped] = function.matrices[np.roll(swapped, 1)]
    for alone in (structure, function):
        assert odin.detect(alone).table.outlier[swapped].sum() <= 1
    table = odin.detect(structure, paired=function).table
    found = table.outlier & (table.modality == "mismatch")
    assert found[swapped].sum() >= 6
    assert table.outlier[8:].mean() <= 0.03
    assert table.reason[found].str.contains("the two modalities disagree").all()


def test_the_broken_modality_is_named_whatever_the_order_of_subjects():
    structure, function = modalities(0.9)
    for subject in (3, 5):
        matrix = structure.matrices[subject]
        matrix[:] = flip_edges(matrix, structure.atlas, np.random.default_rng(0), 0.3)
    function.matrices[[4, 5]] = 0
    reversed_function = odin.Cohort(
        function.matrices[-2::-1], [f"sub-{one}" for one in IDS[-2::-1]], function.atlas
    )
    with pytest.warns(UserWarning, match=r"only the first modality \(1\)"):
        table = odin.detect(structure, paired=reversed_function).table
    assert table.modality[3:6].tolist() == ["first", "second", "both"]
    assert table.reason[4].startswith("second modality: an empty network")
    assert np.isnan(table.score_second.iloc[-1])
    assert table.score.iloc[-1] == table.score_first.iloc[-1]


def test_independent_modalities_are_judged_alone():
    structure, function = modalities(0)
    result = odin.detect(structure, paired=function)
    assert result.table.score_mismatch.isna().all()
    assert "No dependence" in result.notes[-1]


def test_cohorts_with_no_subject_in_common():
    structure, function = modalities(0)
    strangers = odin.Cohort(function.matrices, [f"x{one}" for one in IDS], function.atlas)
    with pytest.raises(odin.InputError, match="Give both the same IDs"):
        odin.detect(structure, paired=strangers)


def test_the_two_layers_of_a_real_cohort(real):
    function = real("ms_multilayer", "stack_functional.npz")
    order = np.random.default_rng(0).permutation(function.n_regions)
    function.matrices[9] = function.matrices[9][np.ix_(order, order)]
    table = odin.detect(real("ms_multilayer"), paired=function).table
    assert (table.outlier[9], table.modality[9]) == (True, "second")
