import numpy as np

from napari_odin.studies.strongest import strongest_edges


def test_ties_go_to_the_most_damaged_region_and_not_to_the_first():
    lower = np.zeros((12, 12))
    lower[[1, 3, 5], [0, 2, 4]] = 1
    lower[11, 6:10] = -1
    lower[10, 0] = 2
    rows, columns = strongest_edges(lower + lower.T, 5)
    assert (rows.tolist(), columns.tolist()) == ([10, 11, 11, 11, 11], [0, 6, 7, 8, 9])
