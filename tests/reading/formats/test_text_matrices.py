import contextlib
import gzip
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_odin.cohort.errors import InputError
from napari_odin.reading.formats.text.grids import text_networks
from tests.reading.networks import correlations, counts, load, said, write

NAMES = [f"{side}_{stem}" for side in "LR" for stem in ("insula", "cuneus", "précuneus", "5L")]


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(
    make=st.sampled_from([counts, correlations]),
    size=st.integers(5, 8),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "  ", "|"]),
    header=st.sampled_from([None, "names", 0, 1]),
    labels=st.sampled_from([None, "names", 0, 1]),
    corner=st.sampled_from(["", "Node"]),
    missing=st.sampled_from([None, "n/a", "NA", "nan", "NaN", "#N/A", ""]),
    lost=st.integers(0, 4),
    decimal_comma=st.booleans(),
    trailing=st.booleans(),
    before=st.sampled_from(["", "# made by, a; tool\n", "Connectivity of one subject\n", "\n\n"]),
    after=st.sampled_from(["", "\n\n", "Exported on Monday\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
)
def test_any_spelling_of_a_matrix_reads_back(
    make, size, separator, header, labels, corner, missing, lost, decimal_comma, trailing,
    before, after, newline, encoding,
):  # fmt: skip
    matrix = make(1, size)[0].astype(float)
    is_spaced = not separator.strip(" ")
    if missing is not None:
        missing = missing or ("nan" if is_spaced else "")
        matrix[-lost] = matrix[:, -lost] = np.nan
    cells = [[missing if np.isnan(x) else f"{x:g}" for x in row] for row in matrix]
    if decimal_comma and "," not in separator:
        cells = [[cell.replace(".", ",") for cell in row] for row in cells]

    def margin(kind):
        return NAMES[:size] if kind == "names" else [str(kind + at) for at in range(size)]

    if labels is not None:
        cells = [[label, *row] for label, row in zip(margin(labels), cells, strict=True)]
    if header is not None:
        top_left = [corner or ("Node" if is_spaced else "")] * (labels is not None)
        cells.insert(0, top_left + margin(header))
    lines = "".join(separator.join(row) + separator * trailing + "\n" for row in cells)
    text = (before + lines + after).replace("\n", newline)

    (found,) = text_networks(text.encode(encoding))
    np.testing.assert_array_equal(found.values, matrix)
    assert found.regions == (tuple(NAMES[:size]) if "names" in (header, labels) else None)


@pytest.mark.parametrize(("header", "index"), list(itertools.product([True, False], repeat=2)))
@pytest.mark.parametrize("names", [NAMES, None])
def test_workbook(tmp_path, header, index, names):
    matrix = correlations(1, 8)[0]
    frame = pd.DataFrame(matrix, names, names)
    frame.to_excel(tmp_path / "m.xlsx", header=header, index=index, startrow=2, startcol=2)
    np.testing.assert_array_equal(load(tmp_path / "m.xlsx").matrices[0], matrix)


def test_workbook_with_a_sheet_a_subject(tmp_path):
    stack = counts(3, 6)
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        for at, matrix in enumerate(stack):
            pd.DataFrame(matrix).to_excel(book, sheet_name=f"s0{at}")
    cohort = load(tmp_path / "all.xlsx")
    assert cohort.ids == ["s00", "s01", "s02"]
    np.testing.assert_array_equal(cohort.matrices, stack)


def test_compressed_file_without_extension(tmp_path):
    matrix = counts(1, 6)[0]
    (tmp_path / "m").write_bytes(gzip.compress(write(tmp_path / "m.csv", matrix).read_bytes()))
    np.testing.assert_array_equal(load(tmp_path / "m").matrices[0], matrix)


def test_dsi_studio_connectogram(tmp_path):
    matrix = counts(1, 8)[0]
    rows = [["data", "data", *matrix.sum(0)], ["data", "data", *NAMES]]
    rows += [[row.sum(), name, *row] for name, row in zip(NAMES, matrix, strict=True)]
    text = "".join("\t".join(map(str, row)) + "\t\n" for row in rows)
    cohort = load(write(tmp_path / "a.connectogram.txt", text))
    np.testing.assert_array_equal(cohort.matrices[0], matrix)
    assert cohort.region_names == tuple(NAMES)


@pytest.mark.parametrize("keep", [np.triu, np.tril])
@pytest.mark.parametrize("empty", ["0", "", "NA"])
@pytest.mark.parametrize("named", [False, True])
def test_one_triangle_is_mirrored(tmp_path, keep, empty, named):
    matrix = counts(1, 8)[0]
    frame = pd.DataFrame(keep(matrix), NAMES, NAMES).astype(str).replace("0", empty)
    cohort = load(write(tmp_path / "m.csv", frame.to_csv(header=named, index=named)))
    np.testing.assert_array_equal(np.nan_to_num(cohort.matrices[0]), matrix)
    assert said(cohort, "mirrored")


def test_ragged_lower_triangle(tmp_path):
    matrix = correlations(1, 6)[0]
    text = "".join(" ".join(map(str, row[: at + 1])) + "\n" for at, row in enumerate(matrix))
    np.testing.assert_array_equal(load(write(tmp_path / "m.txt", text)).matrices[0], matrix)


def test_columns_follow_the_rows_by_name(tmp_path):
    matrix = counts(1, 8)[0]
    text = pd.DataFrame(matrix, NAMES, NAMES)[NAMES[::-1]].to_csv()
    np.testing.assert_array_equal(load(write(tmp_path / "m.csv", text)).matrices[0], matrix)


def test_shuffled_numeric_labels_are_sorted(tmp_path):
    matrix, order = counts(1, 6)[0], [3, 0, 5, 1, 2, 4]
    text = pd.DataFrame(matrix).iloc[order, order].to_csv()
    np.testing.assert_array_equal(load(write(tmp_path / "m.csv", text)).matrices[0], matrix)


def test_regions_called_roi_1_and_roi_2_are_no_edge_list(tmp_path):
    matrix, names = counts(1, 6)[0], [f"ROI_{at}" for at in range(1, 7)]
    text = pd.DataFrame(matrix, columns=names).to_csv(index=False)
    np.testing.assert_array_equal(load(write(tmp_path / "m.csv", text)).matrices[0], matrix)


def test_missing_first_cell_does_not_make_a_header(tmp_path):
    matrix = counts(1, 6)[0]
    text = write(tmp_path / "m.csv", matrix).read_text()[1:]
    read = load(write(tmp_path / "m.csv", text)).matrices[0]
    np.testing.assert_array_equal(np.nan_to_num(read), matrix)


@pytest.mark.parametrize(
    ("separator", "cells", "expected"),
    [
        ("\t", ("1,234.5", "2,000", "7"), (1234.5, 2000, 7)),
        (";", ("1.234,5", "2.000", "7"), (1234.5, 2000, 7)),
        (";", ("1,234", "2,500", "7,000"), (1.234, 2.5, 7)),
        ("\t", ("1 234", "−2", "1D+02"), (1234, -2, 100)),
    ],
)
def test_number_spellings(tmp_path, separator, cells, expected):
    a, b, c = cells
    text = f"0|{a}|{b}\n{a}|0|{c}\n{b}|{c}|0\n".replace("|", separator)
    matrix = load(write(tmp_path / "m.csv", text)).matrices[0]
    assert (matrix[0, 1], matrix[0, 2], matrix[1, 2]) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("0\t1,234\t5\n1,234\t0\t6\n5\t6\t0\n", "'1,234' could have a decimal mark"),
        ("0;1.234;5\n1.234;0;6\n5;6;0\n", "'1.234' could have a decimal mark"),
        ("0,1,2,4\n1,0,x,3\n2,3,0,1\n4,3,1,0\n", "Line 2 has 'x'"),
        ("0,1,2,4\n1,0,1_0,3\n2,3,0,1\n4,3,1,0\n", "Line 2 has '1_0'"),
        ("0,1,2,4\n1,0,3,3\n2,3,0,1\n4,3", "Line 4 has 2 values"),
        ("1 2 x\n1 3 4\n2 3 1\n2 4 1\n3 4 9\n", "Line 1 has 'x'"),
        ("version https://git-lfs.github.com/spec/v1\n", "pointer"),
    ],
)
def test_bad_text_names_its_file_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"bad.csv: .*{cause}"):
        load(write(tmp_path / "bad.csv", text))


@pytest.mark.parametrize("cut", [np.s_[:190], np.s_[:, :190], np.s_[:-1], np.s_[1:], np.s_[:, 1:]])
def test_a_cut_matrix_is_never_taken_for_something_else(tmp_path, cut):
    with pytest.raises(InputError, match="no square matrix"):
        load(write(tmp_path / "m.csv", counts(1, 200)[0][cut]))


@pytest.mark.parametrize("transposed", [False, True])
def test_edge_vectors_with_ids(tmp_path, transposed):
    stack, ids = correlations(5, 20), ["007", "008", "010", "011", "020"]
    below = np.tri(20, k=-1, dtype=bool)
    frame = pd.DataFrame(stack[:, below], ids, [f"e{at}" for at in range(190)])
    cohort = load(write(tmp_path / "v.csv", (frame.T if transposed else frame).to_csv()))
    np.testing.assert_array_equal(cohort.matrices[:, below], stack[:, below])
    assert (cohort.ids, cohort.edge_order) == (ids, "lower")


def test_decompressed_size_is_limited(tmp_path):
    (tmp_path / "m.csv.gz").write_bytes(gzip.compress(b"0," * 2**22, 9) * 70)
    with pytest.raises(InputError, match="over the limit of 512 MB"):
        load(tmp_path / "m.csv.gz")


@pytest.mark.parametrize("labelled", [False, True])
def test_a_file_cut_at_any_byte_is_refused_or_whole(labelled):
    matrix = counts(1, 8)[0]
    data = pd.DataFrame(matrix, NAMES, NAMES).to_csv(header=labelled, index=labelled).encode()
    n_read = 0
    for end in range(len(data)):
        with contextlib.suppress(InputError):
            (found,) = text_networks(data[:end])
            np.testing.assert_array_equal(np.nan_to_num(found.values), matrix)
            n_read += 1
    assert n_read == 2  # without the last line break, and without the last diagonal cell
