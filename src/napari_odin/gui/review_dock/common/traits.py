"""The user's table of subjects. It is opened once, for every tab that groups by a column."""

from pathlib import Path

import pandas as pd
from psygnal import Signal
from qtpy.QtWidgets import QPushButton, QWidget

from napari_odin.cohort.errors import InputError
from napari_odin.gui.review_dock.common import dialogs
from napari_odin.gui.review_dock.common.widgets import button
from napari_odin.gui.session.worker import explain
from napari_odin.reading.traits.joining import join_covariates
from napari_odin.review.state import Review
from napari_odin.studies.sample import is_sample, sample_traits


class Traits:
    """``table`` has a row a position. It starts as the run's covariates, or the sample's traits."""

    changed = Signal()

    def __init__(self, review: Review) -> None:
        self._review = review
        cohort, covariates = review.result.cohort, review.result.covariates
        self.table = pd.DataFrame() if covariates is None else covariates
        self.notes: list[str] = []
        if covariates is None and is_sample(cohort):
            self.table = sample_traits(cohort).drop(columns="participant_id")
            self.notes = ["These traits are simulated. Only memory goes with the networks."]

    def load(self, path: Path) -> None:
        try:
            self.table, self.notes = join_covariates(path, self._review.result.cohort.ids)
        except (InputError, OSError) as error:
            self._review.tell(explain(error))
        else:
            self.changed.emit()

    def button(self, parent: QWidget) -> QPushButton:
        explanation = "A table with a row a subject, such as participants.tsv."
        return button("Open a table…", explanation, lambda: self._ask(parent))

    def _ask(self, parent: QWidget) -> None:
        start, kinds = dialogs.start_folder(self._review), "Tables (*.tsv *.csv *.txt *.xlsx)"
        if path := dialogs.ask_file_to_open(parent, "Open a table of subjects", start, kinds):
            self.load(path)
