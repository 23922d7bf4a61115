import threading

import numpy as np
import pytest
from napari.components import ViewerModel
from napari.layers import Image
from npe2 import PluginManifest

from napari_odin.cohort.errors import InputError
from napari_odin.gui.hooks import get_reader
from napari_odin.reading import load
from napari_odin.verdict import detect
from napari_odin.writing.results import save_result


@pytest.fixture
def text_files(tmp_path, small_cohort):
    folder = tmp_path / "study"
    folder.mkdir()
    for number, matrix in enumerate(small_cohort.matrices[:12], 1):
        np.savetxt(folder / f"sub-{number:02}_connectome.csv", matrix, fmt="%d", delimiter=",")
    return sorted(folder.iterdir())


def test_every_command_of_the_manifest_imports():
    manifest = PluginManifest.from_distribution("napari-odin")
    manifest.validate_imports()
    assert [widget.display_name for widget in manifest.contributions.widgets] == ["ODIN"]


def test_a_script_gets_the_cohort_as_one_image_layer(user, cohort_file, small_cohort):
    (layer,) = user.viewer.open(cohort_file, plugin="napari-odin")
    assert isinstance(layer, Image)
    np.testing.assert_array_equal(layer.data, small_cohort.matrices)
    assert layer.contrast_limits == [0, 1]
    user.settle()
    assert user.dock.cohort_layers.layer is layer


@pytest.mark.parametrize("stack", [False, True])
def test_a_script_needs_no_window_and_several_files_are_one_cohort(text_files, stack):
    (layer,) = ViewerModel().open(text_files, plugin="napari-odin", stack=stack)
    assert layer.data.shape == (12, 68, 68)


def test_a_script_is_refused_or_told_why(tmp_path):
    assert get_reader(str(tmp_path / "photo.png")) is None
    (tmp_path / "broken.npz").write_bytes(b"PK\x03\x04 and no more")
    with pytest.raises(InputError, match=r"broken\.npz"):
        ViewerModel().open(tmp_path / "broken.npz", plugin="napari-odin")


@pytest.mark.parametrize("what", ["files", "folder", "folder on the dock"])
def test_a_drop_is_read_once_in_the_background(user, text_files, what, monkeypatch):
    target, threads, load_steps = None, [], load.load_steps

    def watched(*arguments):
        threads.append(threading.current_thread())
        return load_steps(*arguments)

    monkeypatch.setattr(load, "load_steps", watched)
    if what == "folder on the dock":
        user.open_dock()
        target = user.dock
    paths = text_files if what == "files" else [text_files[0].parent]
    user.drop(*paths, target=target)
    assert len(threads) == 1 and threads[0] is not threading.main_thread()
    assert [layer.data.shape for layer in user.viewer.layers] == [(12, 68, 68)]
    assert user.dock.cohort.summary.sentences[0] == "12 subjects, 68 regions"


def test_a_bad_drop_is_explained_in_the_dock_as_plain_text(user, tmp_path):
    path = tmp_path / "<b>notes.txt"
    path.write_text("Remember the milk.\n")
    user.drop(path)
    assert user.said.startswith("Problem: ") and "<b>notes.txt" in user.said
    assert "&lt;b&gt;notes.txt" in user.dock.outcome.text()
    assert not user.viewer.layers and not user.dock.footer.run.enabled


def test_the_sample_opens_with_its_atlas_and_is_called_simulated(user):
    (layer,) = user.viewer.open_sample("napari-odin", "simulated")
    user.settle()
    assert layer.name == "Simulated cohort"
    assert "Desikan" in user.dock.atlas.atlas.current_choice
    assert user.dock.footer.run.enabled


def test_a_saved_result_opens_without_a_fit(user, cohort_file, tmp_path, monkeypatch):
    import napari_odin as odin

    result = odin.detect(odin.load(cohort_file, atlas="desikan68"))
    (tmp_path / "out").mkdir()
    save_result(result, tmp_path / "out" / "result.odin.npz")
    monkeypatch.setattr(detect, "detect_steps", None)
    user.drop(tmp_path / "out")
    np.testing.assert_array_equal(user.shown.review.score, result.table["score"])
    assert user.shown.dock.isVisible()


def test_saving_a_layer_leaves_out_the_excluded(user, cohort_file, small_cohort, tmp_path):
    user.drop(cohort_file)
    user.run()
    user.shown.review.decide([3, 7], "exclude")
    user.shown.review.decide(8, "unsure")
    kept = np.delete(np.arange(60), [3, 7])
    # The matrix on show is regrouped and lazy; saving it must still give the file's own values.
    for layer in (user.shown.source, user.viewer.layers["This subject"]):
        (written,) = layer.save(str(tmp_path / f"{layer.name} cleaned.npz"), plugin="napari-odin")
        with np.load(written) as saved:
            np.testing.assert_array_equal(saved["matrices"], small_cohort.matrices[kept])
            assert saved["ids"].tolist() == [small_cohort.ids[position] for position in kept]
