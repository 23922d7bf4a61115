"""The Impact tab: what dropping scans does to a trait's contrast, and to the mark of motion."""

from napari_odin.gui.review_dock.common.context import Context
from napari_odin.gui.review_dock.common.widgets import Pages
from napari_odin.gui.review_dock.tabs.impact import ImpactTab
from napari_odin.gui.review_dock.tabs.motion import MotionTab


class Studies(Pages):
    def __init__(self, context: Context) -> None:
        contrast, motion = ImpactTab(context), MotionTab(context)
        super().__init__({"A trait’s contrast": contrast, "Head motion": motion})
        self.contrast, self.motion = contrast, motion

    def release(self) -> None:
        self.contrast.release()
        self.motion.release()
