"""Real files against the readings that their SOURCE.md states."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.anatomy.builtin import builtin_atlas
from napari_odin.cohort.anatomy.names import region_key
from napari_odin.cohort.errors import InputError
from napari_odin.reading.atlases.beside import find_atlas_table
from napari_odin.reading.atlases.tables import resolve_atlas
from napari_odin.reading.traits.joining import join_covariates
from tests.reading.networks import load, said

NAN = np.nan
R_CELLS = {(0, 1): 1.5, (0, 3): 2e-05, (1, 3): 1e5, (0, 2): NAN, (2, 3): NAN}
MRTRIX_CELLS = {(0, 1): 3384, (2, 3): 1616, (0, 2): 0}
READINGS = [
    ("giga_connectome/*run-01*.tsv", 100, {(0, 1): 0.48046985, (2, 5): 0.7759679, (0, 0): 1}),
    ("giga_connectome/*run-02*.tsv", 100, {(0, 1): 0.5485614, (2, 5): 0.7472349}),
    ("edgelist/*.edgelist", 332, {(0, 1): 3598, (0, 2): 752}),
    ("cifti_pconn/*.nii", 360, {(0, 1): 0.4695365, (2, 5): 0.6430864}),
    ("mrtrix3/out.csv", 4, MRTRIX_CELLS),
    ("mrtrix3/100206*", 231, {(0, 0): 3474, (0, 1): 3809}),
    ("mrtrix3/100307*", 231, {(0, 0): 1999, (0, 1): 4088}),
    ("mrtrix3/100408*", 231, {(0, 0): 4982, (0, 1): 3660}),
    ("mrtrix3/made_default.csv", 4, MRTRIX_CELLS),
    ("mrtrix3/made_symmetric.txt", 4, MRTRIX_CELLS),
    ("mrtrix3/made_connectomeedit.csv", 4, MRTRIX_CELLS),
    ("mrtrix3/made_keep_unassigned.csv", 5, {(1, 2): 3384}),
    ("mrtrix3/made_minlength.csv", 4, {(0, 1): 24.4517078, (0, 2): NAN}),
    ("mrtrix3/made_last_node_missing.csv", 3, {(0, 1): 3384}),
    ("mrtrix3/made_middle_node_missing.csv", 4, {(0, 1): 0, (2, 3): 1616}),
    ("halfpipe/*matrix.tsv", 434, {(0, 1): 0.7723062141, (2, 5): 0.628612454, (59, 3): NAN}),
    ("fsl_probtrackx/NAP_001*", 94, {(0, 1): (6985 + 2643) / 2}),
    ("fsl_probtrackx/NAP_002*", 94, {(0, 1): (44794 + 41521) / 2}),
    ("fsl_probtrackx/excerpt*", 6, {(0, 1): (1771140 + 1087290) / 2}),
    ("plain_csv/weights.txt", 84, {(0, 1): 586}),
    ("r/made_write_csv.csv", 4, R_CELLS),
    ("r/made_write_csv2.csv", 4, R_CELLS),
    ("r/made_write_csv_nonames.csv", 4, R_CELLS),
    ("r/made_write_table.txt", 4, R_CELLS),
]


@pytest.mark.parametrize(("pattern", "size", "cells"), READINGS)
def test_one_matrix(shared_data, pattern, size, cells):
    (matrix,) = load(shared_data / "formats" / pattern).matrices
    assert matrix.shape == (size, size)
    np.testing.assert_array_equal(matrix, matrix.T)
    np.testing.assert_allclose([matrix[cell] for cell in cells], list(cells.values()), 1e-6)


@pytest.mark.parametrize(
    ("pattern", "measure", "expected"),
    [
        ("edgelist/*.edgelist", np.sum, 2 * 31115269),
        ("mrtrix3/100206*", lambda m: np.triu(m).sum(), 4408305),
        ("halfpipe/*matrix.tsv", lambda m: np.isnan(m).sum(), 23520),
        ("plain_csv/strucMatrix_ctx.csv", np.sum, 10322.7553),
        ("plain_csv/weights.txt", np.sum, 1126432),
        ("r/example_weighted_undirected.rda", np.sum, 92),
    ],
)
def test_totals(shared_data, pattern, measure, expected):
    assert measure(load(shared_data / "formats" / pattern).matrices[0]) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["made_array.rds", "made_cohort.rda"])
def test_r_arrays_have_subjects_last(shared_data, name):
    cohort = load(shared_data / "formats/r" / name)
    stored = np.arange(1, 49).reshape(3, 4, 4)
    np.testing.assert_array_equal(cohort.matrices, (stored + stored.transpose(0, 2, 1)) / 2)
    assert cohort.atlas.hemispheres == ("L", "L", "R", "R")


def test_cifti_parcels_keep_their_own_order(shared_data):
    cohort = load(shared_data / "formats/cifti_pconn", atlas="hcpmmp360-lr")
    assert cohort.atlas.names[:4] == ("L_V1", "L_ProS", "L_DVT", "R_V1")
    assert not said(cohort, "Warning")


def test_unassigned_row_is_dropped_for_an_atlas_one_smaller(shared_data):
    atlas = Atlas("abcd", "LLRR", "xxxx")
    cohort = load(shared_data / "formats/mrtrix3/made_keep_unassigned.csv", atlas=atlas)
    assert cohort.matrices.shape == (1, 4, 4)
    assert cohort.matrices[0, 0, 1] == 3384


def test_matlab_file_without_networks_says_what_it_holds(shared_data):
    with pytest.raises(InputError, match=r"testfile14.*data \(3, 1, 4, 2\)"):
        load(shared_data / "formats/matlab_v73/testfile14.mat")


@pytest.mark.parametrize(
    ("name", "part", "has_ids"),
    [
        ("hcp_cise_binary", "", False),
        ("hcp_cise_binary", "bbnet68_spatial_orientation.mat", False),
        ("hnu1_streamlines", "", True),
        ("mice_dti", "", True),
        ("nbs_schizophrenia", "", True),
        ("nbs_schizophrenia", "matrices.mat", False),
    ],
)
def test_original_gives_the_reference_stack(shared_data, name, part, has_ids):
    folder = shared_data / "cohorts" / name
    cohort = load(folder / "original" / part, atlas=folder / "atlas.csv")
    reference = np.load(folder / "stack.npz")
    np.testing.assert_allclose(cohort.matrices, reference["matrices"], 0, 5e-5 if part else 0)
    assert not cohort.unread
    assert not said(cohort, "Warning")
    assert not has_ids or cohort.ids == reference["ids"].tolist()


@pytest.mark.parametrize("stack", ["stack.npz", "stack_functional.npz"])
def test_right_atlas_fits_and_shuffled_atlas_does_not(shared_data, stack):
    folder = shared_data / "cohorts/ms_multilayer"
    atlas = resolve_atlas(folder / "atlas.csv")
    shuffled = Atlas(
        atlas.names, atlas.hemispheres, np.random.default_rng(0).permutation(atlas.lobes)
    )
    assert not said(load(folder / stack, atlas=atlas), "does not fit")
    assert said(load(folder / stack, atlas=shuffled), "does not fit")


def test_desikan_is_grouped_as_in_the_paper(shared_data):
    table = pd.read_csv(shared_data / "cohorts/hcp_cise_binary/atlas.csv")
    assert builtin_atlas("desikan68") == Atlas(
        table["name"], table.hemisphere, table.lobe, "Desikan 68"
    )


@pytest.mark.parametrize(
    ("builtin", "table"),
    [
        ("mrtrix84", "atlases/mrtrix3/fs_default.txt"),
        ("mrtrix84", "plain_csv/centers.txt"),
        ("mrtrix164", "atlases/mrtrix3/fs_a2009s.txt"),
        ("mrtrix379", "atlases/mrtrix3/hcpmmp1_ordered.txt"),
        ("aal116-mrtrix", "atlases/mrtrix3/aal.txt"),
        ("aal116", "atlases/xcpEngine/aal116NodeNames.txt"),
        ("desikan68", "atlases/ukb/aparc.ColorLUT.txt"),
        ("desikan68", "plain_csv/strucLabels_ctx.csv"),
        ("destrieux148", "atlases/ukb/aparc.a2009s.ColorLUT.txt"),
        ("hcpmmp360-rl", "atlases/ukb/Glasser.ColorLUT.txt"),
        ("hcpmmp360-rl", "atlases/xcp_d/atlas-Glasser_dseg.tsv"),
        ("psc87", "atlases/psc/Desikan_ROI_Order.txt"),
    ],
)
def test_builtin_order_is_the_published_one(shared_data, builtin, table):
    ours, theirs = builtin_atlas(builtin), resolve_atlas(shared_data / "formats" / table)
    assert list(map(region_key, ours.names)) == list(map(region_key, theirs.names))
    assert (ours.hemispheres, ours.lobes) == (theirs.hemispheres, theirs.lobes)


@pytest.mark.parametrize("size", range(100, 1001, 100))
def test_schaefer_orders_are_the_published_ones(shared_data, size):
    name = f"atlas-Schaefer2018v0143_desc-{size}ParcelsAllNetworks_dseg.tsv"
    table = pd.read_csv(shared_data / "formats/atlases/AtlasPack" / name, sep="\t")
    seven, seventeen = builtin_atlas(f"schaefer{size}-7"), builtin_atlas(f"schaefer{size}-17")
    assert (list(seven.names), list(seven.lobes)) == (list(table.label), list(table.network_label))
    table = table.sort_values("index_17network")
    assert [f"17Networks_{name}" for name in seventeen.names] == list(table.label_17network)
    assert list(seventeen.lobes) == list(table.network_label_17network)


@pytest.mark.parametrize(
    ("table", "left", "right", "midline"),
    [
        ("atlases/xcp_d/atlas-Gordon_dseg.tsv", 161, 172, 0),
        ("atlases/AtlasPack/atlas-4S156Parcels_dseg.tsv", 73, 73, 10),
        ("atlases/brainGraph/brainnetome.csv", 123, 123, 0),
        ("atlases/conn/atlas.txt", 59, 59, 14),
        ("atlases/micapipe/lut_schaefer-100_mics.csv", 50, 50, 2),
        ("atlases/micapipe/lut_subcortical-cerebellum_mics.csv", 20, 20, 8),
        ("halfpipe/atlas-Schaefer2018Combined_dseg.tsv", 208, 208, 18),
    ],
)
def test_sides_of_real_tables(shared_data, table, left, right, midline):
    atlas = resolve_atlas(shared_data / "formats" / table)
    assert Counter(atlas.hemispheres) == Counter(L=left, R=right, M=midline)


def test_gordon_network_called_none_is_a_network(shared_data):
    atlas = resolve_atlas(shared_data / "formats/atlases/xcp_d/atlas-Gordon_dseg.tsv")
    assert atlas.lobes.count("None") == 47


def test_published_phenotypes_join_repeated_scans(shared_data):
    folder = shared_data / "cohorts/hnu1_streamlines"
    traits = pd.read_csv(folder / "traits.csv")
    columns = ["AGE_AT_SCAN_1", "SEX"]
    joined, _ = join_covariates(folder / "original/HNU1.csv", list(traits.id), columns)
    pd.testing.assert_frame_equal(joined, traits[columns].astype(float))


def test_published_time_series_give_the_reference_stack(shared_data):
    folder = shared_data / "cohorts/abide_nine_sites"
    cohort = load(folder / "original", atlas="aal116")
    reference = np.load(folder / "stack.npz")
    np.testing.assert_allclose(cohort.matrices, reference["matrices"][:27], 0, 6e-4)
    assert cohort.ids == reference["ids"][:27].tolist() and not said(cohort, "Warning")


def test_connectome_mapper_offers_its_own_table(shared_data):
    cohort = load(shared_data / "formats/cmp3", variable="number_of_fibers")
    assert (cohort.matrices.shape, cohort.matrices[0, 0, 1]) == ((4, 83, 83), 441)
    assert resolve_atlas(find_atlas_table(cohort)).names[0] == "ctx-rh-lateralorbitofrontal"


def test_dsi_studio_connectograms(shared_data):
    cohort = load(shared_data / "formats/dsi_studio")
    assert (cohort.matrices.shape, cohort.matrices[0, 0, 1]) == ((3, 246, 246), 127.477)


@pytest.mark.parametrize("name", ["abide_nine_sites", "hcp_cise_binary", "hnu1_streamlines"])
def test_real_edge_vectors_show_their_order_and_real_atlases_fit(shared_data, tmp_path, name):
    folder = shared_data / "cohorts" / name
    stack = np.load(folder / "stack.npz")["matrices"][:40]
    size = stack.shape[1]
    for order, walk in (("upper", np.triu_indices(size, 1)), ("lower", np.tril_indices(size, -1))):
        np.save(tmp_path / "a.npy", stack[:, *walk])
        cohort = load(tmp_path / "a.npy", atlas=folder / "atlas.csv")
        assert cohort.edge_order == order and not said(cohort, "Warning")


def test_all_of_4s_has_a_group(shared_data):
    atlas = resolve_atlas(shared_data / "formats/atlases/AtlasPack/atlas-4S156Parcels_dseg.tsv")
    assert Counter(atlas.lobes[100:]) == Counter(Subcortical=46, Cerebellum=10)
