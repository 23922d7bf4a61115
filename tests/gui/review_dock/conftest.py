from types import SimpleNamespace

import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QApplication, QFileDialog

from napari_odin.gui.review_dock.dock import ReviewDock
from napari_odin.review.storage.store import open_review


@pytest.fixture
def open_dock(viewer, qtbot, tmp_path):
    """Put a result's dock in the window, saving to a file of the test's own."""
    docks = []

    def open_dock(result):
        viewer.add_image(result.cohort.matrices)
        docks.append(ReviewDock(viewer, open_review(result, tmp_path / "review.jsonl")))
        viewer.window.add_dock_widget(docks[-1], name="review")
        docks[-1].activateWindow()
        qtbot.waitUntil(docks[-1].isActiveWindow)
        qtbot.waitUntil(lambda: not any(p.outdated for p in docks[-1].subjects.elbows.values()))
        return docks[-1]

    yield open_dock
    for dock in docks:
        dock.release()


@pytest.fixture
def dock(open_dock, sample_result):
    """In the fixed order, so that a test knows which scan comes next."""
    dock = open_dock(sample_result)
    dock.review.set_learning(False)
    return dock


@pytest.fixture
def hand(qtbot, click):
    """What a person does in the dock, as mouse and key events."""
    left, plain = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier

    def press(*keys, modifier=plain):
        for key in keys:
            qtbot.keyClick(QApplication.focusWidget(), key, modifier)

    def open_tab(dock, name):
        bar = dock.tabs.tabBar()
        centre = bar.tabRect([bar.tabText(n) for n in range(bar.count())].index(name)).center()
        click(bar, (centre.x(), centre.y()))
        qtbot.wait(1)

    def pick(combo, text):
        click(combo)
        view = combo.view()
        view.setCurrentIndex(combo.model().index(combo.findText(text), 0))
        qtbot.keyClick(view, Qt.Key.Key_Return)
        assert combo.currentText() == text

    def click_cell(view, row, column, modifier=plain):
        centre = view.visualRect(view.model().index(row, column)).center()
        assert view.viewport().rect().contains(centre)
        qtbot.mouseClick(view.viewport(), left, modifier, centre)

    def choose_from_menu(menu, start):
        menu.popup(QPoint(50, 50))
        (action,) = [action for action in menu.actions() if action.text().startswith(start)]
        qtbot.mouseClick(menu, left, pos=menu.actionGeometry(action).center())

    def drawn(plot):
        qtbot.waitUntil(lambda: not plot.outdated)
        return plot.ax

    def point(plot, x, y):
        across, up = drawn(plot).transData.transform((x, y)) / plot.device_pixel_ratio
        return round(across), round(plot.height() - up)

    def drag(widget, *points, before_release=lambda: None):
        qtbot.mousePress(widget, left, pos=QPoint(*points[0]))
        for place in points[1:]:
            qtbot.mouseMove(widget, QPoint(*place))
        before_release()
        qtbot.mouseRelease(widget, left, pos=QPoint(*points[-1]))
        qtbot.wait(1)

    actions = (press, open_tab, pick, click_cell, choose_from_menu, drawn, point, drag)
    return SimpleNamespace(click=click, **{action.__name__: action for action in actions})


@pytest.fixture
def answer(monkeypatch):
    """Have the next file dialogs return this path."""

    def answer(path):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))

    return answer
