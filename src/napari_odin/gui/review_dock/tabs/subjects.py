"""The front tab: the table, the elbow plots and the strictness."""

import math

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSlider, QWidget

from napari_odin.gui.review_dock.common.context import Context
from napari_odin.gui.review_dock.common.widgets import button, column, label, row, tip
from napari_odin.gui.review_dock.lists.filters import FilterBar
from napari_odin.gui.review_dock.lists.table import SubjectTable
from napari_odin.gui.review_dock.plots.elbows import ElbowView

_TICKS_A_UNIT = 10
_USUAL_STRICTNESS = (1, 10)


class SubjectsTab(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        review = self._review = context.review
        self.table = SubjectTable(context)
        self.filters = FilterBar(context, self.table)
        self.elbows = {measure: ElbowView(context, measure) for measure in ("score", "im1", "im2")}
        self.restore = button(
            "Restore elbows", "Put both dashed lines back at their elbows.", review.restore_elbows
        )
        self.strictness = QSlider(Qt.Orientation.Horizontal)
        self.strictness.setPageStep(_TICKS_A_UNIT // 2)
        self.strictness.setAccessibleName("Strictness")
        self.strictness.setToolTip(
            tip(
                "A subject whose score is above this is an outlier, so further right names fewer. "
                f"The run used {review.result.settings.strictness:g}."
            )
        )
        self._value = label()
        self._value.setMinimumWidth(self.fontMetrics().horizontalAdvance("88.8"))
        self.setLayout(
            column(
                self.filters,
                (self.table, 7),
                (row(*self.elbows.values()), 5),
                row(label("Strictness"), (self.strictness, 1), self._value, self.restore),
            )
        )
        self._follow()
        self.strictness.valueChanged.connect(self._set_strictness)
        self.strictness.sliderReleased.connect(lambda: review.set_strictness(review.strictness))
        context.on(self._follow, review.flags_changed)

    def _set_strictness(self, ticks: int) -> None:
        self._review.set_strictness(ticks / _TICKS_A_UNIT, save=not self.strictness.isSliderDown())

    def _follow(self) -> None:
        review, slider = self._review, self.strictness
        self.restore.setEnabled(review.thresholds != review.result.thresholds)
        self._value.setText(f"{review.strictness:g}")
        if not slider.isSliderDown():
            reach = (*_USUAL_STRICTNESS, review.strictness, review.result.settings.strictness)
            ticks = [math.ceil(min(value, 1e6) * _TICKS_A_UNIT - 1e-6) or 1 for value in reach]
            slider.blockSignals(True)
            slider.setRange(min(ticks), max(ticks))
            slider.setValue(ticks[2])
            slider.blockSignals(False)
