import numpy as np
import pandas as pd
import pytest

from napari_odin.cohort.errors import InputError
from napari_odin.reading.traits.joining import covariate_columns, join_covariates
from tests.reading.networks import write

IDS = ["sub-003", "sub-001", "sub-002"]
TABLE = pd.DataFrame(
    {"participant_id": sorted(IDS), "age": [23.5, 41, 35], "site": ["Zürich", "New York", "Zürich"]}
)
JOINED = {"age": [35, 23.5, 41], "site": ["Zürich", "Zürich", "New York"]}


def joined(table, ids=IDS, columns=None):
    return join_covariates(table, ids, columns)[0].to_dict("list")


@pytest.mark.parametrize(
    "text",
    [
        TABLE.to_csv(sep="\t", index=False),
        TABLE.to_csv(),
        TABLE.iloc[:, ::-1].to_csv(sep=";", decimal=",", index=False),
        "sep=;\nOur study;;\n;;\n" + TABLE.to_csv(sep=";", index=False) + "Exported on Monday;;\n",
        TABLE.rename(columns={"participant_id": "Subject ID"}).to_csv(sep=" ", index=False),
        TABLE.rename(columns={"participant_id": "mouse"}).to_csv(index=False),
        TABLE.assign(participant_id=["001", "002 ", "SUB-003"]).to_csv(index=False),
        TABLE.assign(participant_id=[1, 2, 3]).to_csv(index=False),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_ways_to_write_one_table(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert joined(tmp_path / "t.csv") == JOINED
    assert sorted(covariate_columns(tmp_path / "t.csv")) == ["age", "site"]


def test_frames_and_workbooks(tmp_path):
    TABLE.to_excel(tmp_path / "t.xlsx", index=False)
    indexed = TABLE.set_index("participant_id")
    for table in (TABLE, indexed, indexed.rename_axis(None), str(tmp_path / "t.xlsx")):
        assert joined(table) == JOINED


def test_a_frame_without_ids_goes_by_order_and_says_so():
    frame, notes = join_covariates(pd.DataFrame({"age": [3, 1, 7]}), ["1", "2", "3"])
    assert frame.age.tolist() == [3, 1, 7]
    assert "in the order of the subjects" in notes[1]


def test_numbered_categories_stay_categories():
    assert joined(TABLE.assign(site=pd.Categorical([1, 2, 1])))["site"] == ["1", "1", "2"]


def test_repeated_scans_share_a_row_unless_sessions_have_their_own():
    scans = ["sub-001_ses-1_run-1", "sub-001_ses-1_run-2", "sub-001_ses-02"]
    assert joined(TABLE, scans, ["AGE"]) == {"age": [23.5] * 3}
    sessions = pd.DataFrame(
        {"subject": ["001", "001"], "session_id": ["ses-2", "1"], "age": [9, 8]}
    )
    assert joined(sessions, scans) == {"age": [8, 8, 9]}
    with pytest.raises(InputError, match="several rows that differ in age"):
        joined(sessions.drop(columns="session_id"), scans)


def test_what_did_not_match_is_reported(tmp_path):
    rows = "".join(f"s{at}\t{age}\n" for at, age in enumerate(["n/a", "89+", 2, 3, 4, 5, 6, 7]))
    ids = [f"s{at}" for at in range(7)] + ["new"]
    frame, notes = join_covariates(write(tmp_path / "t.tsv", "id\tage\n" + rows), ids)
    np.testing.assert_array_equal(frame.age, [np.nan, np.nan, 2, 3, 4, 5, 6, np.nan])
    for words in (
        "no row for 1 subject (new)",
        "no matrix (s7)",
        "empty for 1 subject (s0)",
        "89+",
    ):
        assert words in " ".join(notes)


@pytest.mark.parametrize(
    ("ids", "keys"),
    [
        (["pat01", "pat02"], ["ctrl01", "ctrl02"]),
        (["a1", "b1"], ["1", "2"]),
        (["x", "y"], ["1", "2"]),
    ],
)
def test_a_shared_number_does_not_make_two_ids_one(ids, keys):
    with pytest.raises(InputError, match="do not match"):
        joined(pd.DataFrame({"id": keys, "age": [1, 2]}), ids)


def test_unknown_column_and_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"no column 'sex'.*age, site"):
        joined(TABLE, columns=["sex"])
    with pytest.raises(InputError, match=r"nowhere\.tsv: No such file"):
        joined(tmp_path / "nowhere.tsv")


def test_columns_that_cannot_be_used_do_not_stop_the_others():
    table = pd.concat([TABLE.assign(hour=9), TABLE.assign(hour=15)]).assign(iq=np.nan)
    frame, notes = join_covariates(table, IDS)
    assert frame.to_dict("list") == JOINED
    assert "cannot be used: hour, iq" in notes[-1]
    with pytest.raises(InputError, match="differ in hour"):
        joined(table, columns=["age", "hour"])
