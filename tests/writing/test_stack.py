import numpy as np
import pytest
from scipy.io import loadmat

from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import finish
from napari_odin.reading.load import load_steps
from napari_odin.writing import npz_stream
from napari_odin.writing import stack as stack_writer
from napari_odin.writing.stack import write_stack_steps

IDS = ["007", "sub-é", "=1+1", "a b", "被试", "6", "7"]
KEEP = np.array([1, 1, 1, 0, 1, 0, 1], bool)
KEPT_IDS = ["007", "sub-é", "=1+1", "被试", "7"]


def stack(dtype):
    lower = np.tril(np.random.default_rng(0).integers(0, 9, (7, 11, 11)), -1)
    return (lower + lower.transpose(0, 2, 1)).astype(dtype)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(npz_stream, "_PIECE_BYTES", 250)
    monkeypatch.setattr(stack_writer, "_BYTES_PER_STEP", 250)


@pytest.mark.parametrize("dtype", ["?", "u1", "i2", ">i4", "i8", "u8", "f2", "f4", ">f8"])
def test_numpy_and_scipy_read_the_kept_subjects(tmp_path, dtype):
    cohort = Cohort(stack(dtype), IDS)
    with np.load(finish(write_stack_steps(tmp_path / "a.npz", cohort, KEEP))) as saved:
        np.testing.assert_array_equal(saved["matrices"], cohort.matrices[KEEP], strict=True)
        assert saved["ids"].tolist() == KEPT_IDS
    saved = loadmat(finish(write_stack_steps(tmp_path / "a.mat", cohort, KEEP)), squeeze_me=True)
    np.testing.assert_array_equal(saved["matrices"], cohort.matrices[KEEP].transpose(1, 2, 0))
    assert saved["matrices"].dtype == np.float64
    assert saved["ids"].tolist() == KEPT_IDS


@pytest.mark.parametrize("name", ["odin_cleaned.npz", "odin_cleaned.mat"])
def test_a_cleaned_stack_loads_again_with_its_missing_cells(tmp_path, name):
    matrices = stack("f4")
    matrices[1, 2, 3] = matrices[1, 3, 2] = np.nan
    regions = tuple(f"area {letter}" for letter in "abcdefghijk")
    path = finish(
        write_stack_steps(tmp_path / name, Cohort(matrices, IDS, region_names=regions), KEEP)
    )
    again = finish(load_steps(path))
    np.testing.assert_array_equal(again.matrices, matrices[KEEP])
    assert (again.ids, again.region_names) == (KEPT_IDS, regions)


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_the_stack_is_never_read_whole(tmp_path, name):
    asked = []

    class Watched:
        shape, dtype = (7, 11, 11), np.dtype("u1")

        def __getitem__(self, subjects):
            asked.append(len(part := stack("u1")[subjects]))
            return part

    finish(write_stack_steps(tmp_path / name, Cohort(Watched(), IDS), KEEP))
    assert sum(asked) == 5 and max(asked) <= 2


def test_cancelling_leaves_the_earlier_file_and_nothing_else(tmp_path):
    path = tmp_path / "a.npz"
    path.write_bytes(b"earlier")
    steps = write_stack_steps(path, Cohort(stack("u1"), IDS), KEEP)
    next(steps), next(steps)
    steps.close()
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"earlier"


@pytest.mark.parametrize("source", ["data.npz", "link.npz", "."])
def test_the_input_is_never_overwritten(tmp_path, source):
    data = tmp_path / "data.npz"
    data.write_bytes(b"precious")
    (tmp_path / "link.npz").symlink_to(data)
    with pytest.raises(InputError, match="left as it is"):
        finish(write_stack_steps(data, Cohort(stack("u1"), IDS, source=tmp_path / source), KEEP))
    assert data.read_bytes() == b"precious"


def test_refusals_name_the_remedy(tmp_path):
    cohort = Cohort(stack("u1"), IDS)
    with pytest.raises(InputError, match=r"must end in \.npz or \.mat"):
        finish(write_stack_steps(tmp_path / "a.csv", cohort, KEEP))
    with pytest.raises(InputError, match="every subject is excluded"):
        finish(write_stack_steps(tmp_path / "a.npz", cohort, np.zeros(7, bool)))
    huge = Cohort(np.broadcast_to(0.0, (7, 9000, 9000)), IDS)
    with pytest.raises(InputError, match=r"2 GB.*\.npz"):
        finish(write_stack_steps(tmp_path / "a.mat", huge, KEEP))
    assert not list(tmp_path.iterdir())
