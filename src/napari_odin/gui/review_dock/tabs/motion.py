"""QC-FC: how far the edges go with head motion, with everyone and after a drop."""

import re
from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes
from qtpy.QtWidgets import QWidget

from napari_odin.figures.motion import DRAWINGS
from napari_odin.gui.review_dock.common import dialogs
from napari_odin.gui.review_dock.common.context import Context
from napari_odin.gui.review_dock.common.widgets import button, choice, column, label, page, row, tip
from napari_odin.gui.review_dock.plots.plot import Plot
from napari_odin.gui.review_dock.tabs.drop_choice import DropChoice
from napari_odin.gui.review_dock.tabs.impact import OUTDATED
from napari_odin.gui.session.worker import Job, explain
from napari_odin.review.state import Review
from napari_odin.studies.impact import N_REPEATS
from napari_odin.studies.motion import MotionStudy, motion_steps

_INVITATION = (
    "Does head motion leave its mark on the connections?\n\n"
    "Choose the column with each scan’s motion, such as its mean framewise displacement. ODIN "
    "correlates every connection with it (QC-FC), with everyone and again without some scans."
)
_LIKELY_NAME = re.compile(r"(?<![a-z])fd|motion|displacement", re.IGNORECASE)


class MotionTab(QWidget):
    """``study`` is the one on show, or None. Call ``release`` before letting go of it."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._review, self._job = context.review, Job()
        self.study: MotionStudy | None = None
        self.column = choice([], "The column that holds each scan's head motion.")
        self.open = dialogs.traits_button(self, context.review)
        self.drop = DropChoice(context, self._outdate)
        self.compare = button("Compare", "Analyse with and without them.", self._start_or_cancel)
        self.message = label(wrap=True)
        self.plots = [
            Plot(context, name, partial(self._draw, draw)) for name, draw in DRAWINGS.items()
        ]
        self._view = page((row(*self.plots[:2]), 1), (row(*self.plots[2:]), 1))
        self.setLayout(
            column(
                row(label("Motion"), (self.column, 1), self.open),
                row(label("Drop"), (self.drop, 1), self.compare),
                (self._view, 100),
                self.message,
                None,
            )
        )
        self._offer_columns()
        self.column.activated.connect(lambda: self._clear())
        context.on(self._offer_columns, context.traits.changed)
        context.on(self._outdate, context.review.result_changed)

    def release(self) -> None:
        self._job.cancel()

    def _offer_columns(self) -> None:
        names = list(map(str, self._review.traits.table.select_dtypes("number")))
        self.column.clear()
        self.column.addItems(sorted(names, key=lambda name: not _LIKELY_NAME.search(name)))
        for control in (self.column, self.compare):
            control.setEnabled(bool(names))
        self._clear()

    def _outdate(self) -> None:
        if self.study or self._job.running:
            self._clear(OUTDATED)

    def _start_or_cancel(self) -> None:
        if self._job.running:
            self._clear()
            return
        name, traits = self.column.currentText(), self._review.traits
        notes = [*traits.notes_on(name), self.drop.note]
        steps = motion_steps(
            self._review.result, traits.table[name], self.drop.dropped, N_REPEATS, 0, notes
        )
        self._clear("Correlating every connection with motion…")
        self.drop.settled = True
        self.compare.setText("Cancel")
        self._job.start(steps, self._show, lambda error: self._clear(explain(error)))

    def _show(self, study: MotionStudy) -> None:
        self._clear(study.summary)
        self.study = study
        self.message.setToolTip(tip("\n".join(study.notes)))
        self._view.show()
        for plot in self.plots:
            plot.invalidate()

    def _clear(self, message: str = _INVITATION) -> None:
        self._job.cancel()
        self.study = None
        self.compare.setText("Compare")
        self._view.hide()
        self.message.setText(message)
        self.message.setToolTip("")

    def _draw(self, draw: Callable[[Axes, MotionStudy], None], ax: Axes, review: Review) -> None:
        if self.study is not None:
            draw(ax, self.study)
