import csv
import errno
import os

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from napari_odin.cohort.errors import InputError
from napari_odin.writing.tables import write_csv, write_ids, write_tsv

TEXT = st.text("=+-@\t\r\n ,;\"'aé1", min_size=1, max_size=6)


def rows_of(path, delimiter):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter=delimiter))


@settings(derandomize=True, max_examples=80, deadline=None)
@given(TEXT)
@example('"=1+1"')
@example("a\r=1")
def test_text_is_one_cell_and_never_a_formula(tmp_path_factory, text):
    folder = tmp_path_factory.getbasetemp()
    table = pd.DataFrame({"note": [text], "score": [-1.5]})
    _, (in_csv, number) = rows_of(write_csv(folder / "t.csv", table), ",")
    _, (in_tsv, _) = rows_of(write_tsv(folder / "t.tsv", table), "\t")
    assert in_csv in (text, f"'{text}")
    assert number == "-1.5"
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in (in_csv, in_tsv))
    assert [line.count("\t") for line in (folder / "t.tsv").read_text().splitlines()] == [1, 1]


def test_tsv_spells_nothing_and_truth_as_bids_does(tmp_path):
    table = pd.DataFrame(
        {"id": ["007", "8"], "flag": pd.array([True, None]), "x": [None, 1.0], "note": ["", None]}
    )
    text = write_tsv(tmp_path / "t.tsv", table).read_text()
    assert text == "id\tflag\tx\tnote\n007\ttrue\tn/a\tn/a\n8\tn/a\t1.0\tn/a\n"


def test_lists_hold_the_exact_ids(tmp_path):
    path = write_ids(tmp_path / "keep.txt", ["007", "=1+1", ' a,"b" ', "é"])
    assert path.read_bytes() == '007\n=1+1\n a,"b" \né\n'.encode()
    with pytest.raises(InputError, match="line break"):
        write_ids(path, ["a\nb"])


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    path = write_ids(tmp_path / "keep.txt", ["earlier"])

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"keep\.txt: .*no space left"):
        write_ids(path, ["later"])
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier\n"
