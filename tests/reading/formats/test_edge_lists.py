import networkx
import numpy as np
import pytest

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.anatomy.builtin import builtin_atlas
from napari_odin.cohort.errors import ChoiceNeeded, InputError
from tests.reading.networks import counts, edge_list, load, said, write


def write_lists(folder, stack, first=1):
    for at, matrix in enumerate(stack):
        write(folder / f"s{at}.txt", edge_list(matrix, first))
    return folder


@pytest.mark.parametrize("seed", range(12))
def test_absent_nodes_and_base_come_from_the_cohort(tmp_path, seed):
    rng = np.random.default_rng(seed)
    stack = counts(5, int(rng.integers(8, 30)), seed)
    for matrix, lost in zip(stack, ([0], [-1], [-1, -2], [0, 1, -1]), strict=False):
        matrix[lost] = matrix[:, lost] = 0
    cohort = load(write_lists(tmp_path, stack, first=seed % 2))
    np.testing.assert_array_equal(cohort.matrices, stack)


@pytest.mark.parametrize("first", [0, 1])
def test_size_comes_from_the_atlas(tmp_path, first):
    stack = counts(3, 10)
    stack[:, 8:] = stack[:, :, 8:] = 0
    cohort = load(write_lists(tmp_path, stack, first), atlas=Atlas.one_block(10))
    np.testing.assert_array_equal(cohort.matrices, stack)
    assert said(cohort, "No file names 2 nodes")
    assert said(cohort, "is assumed") == bool(first)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("atlas", [None, Atlas.one_block(12)])
def test_a_file_with_the_other_base_is_not_scored(tmp_path, first, atlas):
    stack = counts(6, 12)
    write(write_lists(tmp_path, stack, first) / "s3.txt", edge_list(stack[3], 1 - first))
    cohort = load(tmp_path, atlas=atlas)
    assert [one.subject for one in cohort.unread] == ["s3"]
    np.testing.assert_array_equal(cohort.matrices, np.delete(stack, 3, 0))


@pytest.mark.parametrize("node", [40, 10**9])
def test_a_stray_node_does_not_enlarge_the_cohort(tmp_path, node):
    stack = counts(4, 12)
    write(write_lists(tmp_path, stack) / "s1.txt", edge_list(stack[1]) + f"1 {node} 5\n")
    cohort = load(tmp_path)
    assert cohort.matrices.shape == (3, 12, 12)
    assert f"node {node:,}" in cohort.unread[0].cause


@pytest.mark.parametrize("node", [9_000, 10**9, 10**30])
def test_a_huge_node_is_refused(tmp_path, node):
    with pytest.raises(InputError, match="limit of 4,000"):
        load(write(tmp_path / "e.txt", f"1 2 1\n2 {node} 1\n"))


def test_label_codes_become_rows(tmp_path):
    stack = counts(3, 24)
    codes = np.r_[1001:1013, 2001:2013]
    for at, matrix in enumerate(stack):
        i, j = np.nonzero(np.triu(matrix))
        write(tmp_path / f"s{at}.csv", np.c_[codes[i], codes[j], matrix[i, j]])
    np.testing.assert_array_equal(load(tmp_path).matrices, stack)


def test_three_edges_are_no_matrix(tmp_path):
    matrix = load(write(tmp_path / "e.txt", "1 2 5\n1 4 7\n3 4 2\n")).matrices[0]
    assert (matrix.shape, matrix[3, 0], matrix.sum()) == ((4, 4), 7, 28)


def test_both_directions_are_averaged_and_repeats_refused(tmp_path):
    lines = "1 2 4\n2 1 6\n2 3 1\n3 2 1\n1 3 8\n"
    assert load(write(tmp_path / "e.txt", lines)).matrices[0].tolist() == [
        [0, 5, 4],
        [5, 0, 1],
        [4, 1, 0],
    ]
    with pytest.raises(InputError, match="between 1 and 2 is listed twice"):
        load(write(tmp_path / "e.txt", lines + "1 2 9\n"))


def test_each_column_of_a_headed_list_is_a_measure(tmp_path):
    text = "length\ttarget\tsource\tnumber_of_fibers\n9.5\t2\t1\t30\n4.5\t3\t2\t10\n"
    for subject in (1, 2):
        write(tmp_path / f"sub-{subject}_connectivity.tsv", text)
    write(tmp_path / "sub-3_connectivity.tsv", text.splitlines()[0])
    with pytest.raises(ChoiceNeeded) as error:
        load(tmp_path)
    assert error.value.choices == ["length", "number_of_fibers"]
    assert load(tmp_path, variable="number_of_fibers").matrices[:, 2, 1].tolist() == [10, 10, 0]


def test_named_nodes_take_the_atlas_order(tmp_path):
    write(tmp_path / "s1.csv", "ctx-rh-insula,ctx-lh-bankssts,3\nctx-lh-bankssts,ctx-lh-cuneus,2\n")
    write(tmp_path / "s2.csv", "from,to,weight\nctx-lh-cuneus,ctx-rh-insula,7\n")
    cohort = load(tmp_path, atlas="desikan68")
    assert cohort.atlas == builtin_atlas("desikan68")
    assert (cohort.matrices[0, 0, 67], cohort.matrices[1, 67, 3], cohort.matrices.sum()) == (
        3,
        7,
        24,
    )


@pytest.mark.parametrize("named", [False, True])
def test_graphml_written_by_networkx(tmp_path, named):
    matrix = counts(1, 12)[0]
    matrix[-1] = matrix[:, -1] = 0
    graph = networkx.from_numpy_array(matrix.astype(float))
    names = tuple(f"area {letter}" for letter in "zyxwvutsrqpo")
    if named:
        networkx.set_node_attributes(graph, dict(enumerate(names)), "dn_name")
    networkx.write_graphml(graph, tmp_path / "g.graphml")
    cohort = load(tmp_path / "g.graphml")
    np.testing.assert_array_equal(cohort.matrices[0], matrix)
    assert cohort.region_names == (names if named else None)


@pytest.mark.parametrize("text", ["0 1\n1 2\n2 3\n", "a b\nb c\nc d\n"])
def test_edges_without_weights_are_ones(tmp_path, text):
    matrix = load(write(tmp_path / "e.txt", text)).matrices[0]
    np.testing.assert_array_equal(matrix, np.eye(4, k=1) + np.eye(4, k=-1))
