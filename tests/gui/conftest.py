"""A real napari window, and a mouse and camera to use it with."""

import os
import sys

import pytest
from qtpy.QtCore import QPoint, Qt

SCREEN = (1366, 768)
HAS_DISPLAY = sys.platform != "linux" or bool(
    os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
)


@pytest.fixture(scope="session")
def qapp_args():
    """Skip, where Qt would abort the whole test run for want of a display."""
    if not HAS_DISPLAY and os.environ.get("QT_QPA_PLATFORM") != "offscreen":
        pytest.skip("needs a display: use scripts/test or xvfb-run")
    return ["napari-odin-tests"]


@pytest.fixture
def viewer(make_napari_viewer, qtbot):
    """A shown viewer, the size of a small laptop's screen."""
    from qtpy.QtCore import QThreadPool

    viewer = make_napari_viewer(show=True)
    viewer.window.resize(*SCREEN)
    yield viewer
    for widget in list(viewer.window.dock_widgets.values()):
        if widget.parent() is not None:
            viewer.window.remove_dock_widget(widget)
    qtbot.waitUntil(lambda: QThreadPool.globalInstance().activeThreadCount() == 0, timeout=20_000)
    qtbot.wait(10)


@pytest.fixture
def click(qtbot):
    """Click a Qt or magicgui widget, which must be in sight, at its centre or at (x, y)."""

    def click(widget, at=None):
        widget = getattr(widget, "native", widget)
        assert not widget.visibleRegion().isEmpty(), "a user could not see this widget"
        point = widget.rect().center() if at is None else QPoint(*map(round, at))
        qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=point)

    return click


@pytest.fixture(scope="session")
def sample_result():
    """The results for the simulated sample. They are immutable, so tests share them."""
    from napari_odin.cohort.progress import finish
    from napari_odin.model.detect import detect_steps
    from napari_odin.studies.sample import sample_cohort

    return finish(detect_steps(sample_cohort()))
