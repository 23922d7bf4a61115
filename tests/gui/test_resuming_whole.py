"""The window takes a review up as it was left, and asks where several fit."""

import numpy as np
import pandas as pd
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication, QCheckBox, QDialogButtonBox

import napari_odin as odin
from napari_odin.review.storage.store import open_review
from napari_odin.studies.sample import sample_traits


def close_everything(user):
    user.viewer.layers.clear()
    user.settle()
    user.viewer.window.remove_dock_widget(user.dock)


def test_the_work_comes_back_as_it_was_left(user, cohort_file, small_cohort, tmp_path):
    sample_traits(small_cohort).to_csv(tmp_path / "people.csv", index=False)
    second = odin.sample_cohort(60, 1).matrices
    np.savez(tmp_path / "second.npz", matrices=second, ids=small_cohort.ids)
    user.drop(tmp_path / "second.npz")
    user.drop(cohort_file)
    options = user.dock.options
    user.click(options.fold)
    user.pick(user.dock.atlas.atlas, "No atlas")
    user.pick(options.paired, "second")
    options.covariates.line.value, options.strictness.value = str(tmp_path / "people.csv"), 4
    user.settle()
    options.columns.value = ["age"]
    user.run()
    left = user.shown.review
    left.decide(left.order[:2], "exclude")
    left.select(place := left.order[9])
    user.click(user.shown.dock.headline.refit)
    user.settle()
    assert left.current == place and left.result.left_out.sum() == 2
    close_everything(user)

    user.drop(cohort_file.rename(tmp_path / "renamed.npz"))
    assert "go on with the review" in user.said
    assert user.dock.options.paired.current_choice == "second.npz, as before"
    user.run()
    resumed = user.shown.review
    assert resumed is not left and resumed.current == place
    pd.testing.assert_frame_equal(resumed.table(), left.table())
    assert not any("differs" in notice for notice in resumed.notices)


def test_another_plugins_layer_and_a_saved_result_resume_too(user, small_cohort, tmp_path):
    user.viewer.add_image(small_cohort.matrices)
    user.open_dock()
    user.pick(user.dock.atlas.atlas, "No atlas")
    user.run()
    left = user.shown.review
    left.decide(left.order[0], "exclude")
    odin.export(left.result, tmp_path / "qc", ["result"])
    user.click(user.shown.dock.headline.refit)
    user.settle()
    close_everything(user)

    user.viewer.add_image(small_cohort.matrices)
    user.open_dock()
    user.run()
    pd.testing.assert_frame_equal(user.shown.review.table(), left.table())
    assert user.dock.atlas.atlas.current_choice.lower() == "no atlas"
    user.drop(tmp_path / "qc", target=user.dock)
    assert user.shown.review.result.left_out.sum() == 1


def test_of_two_reviews_one_is_picked_or_both_are_ticked(user, cohort_file, tmp_path):
    result = odin.detect(odin.load(cohort_file))
    for position, name in enumerate(("first", "second")):
        open_review(result, tmp_path / name / "a.odin-review.jsonl").decide(position, "exclude")
    user.drop(cohort_file)
    assert "Several reviews fit" in user.said
    user.pick(user.dock.cohort.review, "In second")
    user.run()
    assert np.flatnonzero(user.shown.review.excluded).tolist() == [1]
    close_everything(user)

    def tick_both():
        dialog = QApplication.activeModalWidget()
        for box in dialog.findChildren(QCheckBox):
            box.click()
        dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok).click()

    user.drop(cohort_file)
    user.run()
    assert not user.shown.review.excluded.any()
    QTimer.singleShot(0, tick_both)
    user.click(user.shown.dock.notices.choose)
    assert np.flatnonzero(user.shown.review.excluded).tolist() == [0, 1]
    assert user.shown.dock.notices.choose.isHidden()
