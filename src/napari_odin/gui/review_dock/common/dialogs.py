"""The questions that the dock asks."""

from pathlib import Path

from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFileDialog, QMessageBox, QWidget

from napari_odin.gui.review_dock.common.widgets import column, label
from napari_odin.review.state import Review


def start_folder(review: Review) -> Path:
    source = review.result.cohort.source
    return Path(source).parent if source else Path.home()


def ask_file_to_open(parent: QWidget, title: str, start: Path, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(start), f"{kinds};;All files (*)")
    return Path(name) if name else None


def ask_file_to_save(
    parent: QWidget, title: str, start: Path, kinds: dict[str, str]
) -> Path | None:
    """``kinds`` maps endings to descriptions. A name without one of them gets the one chosen."""
    filters = {f"{description} (*.{ending})": ending for ending, description in kinds.items()}
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(start), ";;".join(filters))
    if not name or Path(name).suffix.lower().lstrip(".") in kinds:
        return Path(name) if name else None
    path = Path(f"{name}.{filters.get(chosen, next(iter(kinds)))}")
    # The dialog asked about the name without its ending.
    return path if not path.exists() or confirm(parent, "Replace the file of that name?") else None


def ask_folder(parent: QWidget, title: str, start: Path) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(start))
    return Path(name) if name else None


def ask_about_offers(parent: QWidget, review: Review) -> None:
    """Have the user tick the other reviews whose decisions are to be taken in."""
    dialog = QDialog(parent)
    dialog.setWindowTitle("Other reviews of these scans")
    dialog.setMinimumWidth(560)
    question = (
        "Tick those whose decisions you want here. Where two disagree, the later decision holds. "
        "Their files are left as they are."
    )
    layout = column(label(question, wrap=True))
    boxes = {offer: QCheckBox(offer.summary) for offer in review.offers}
    for offer, box in boxes.items():
        layout.addSpacing(6)
        layout.addWidget(box)
        layout.addWidget(label(str(offer.path), "quiet", wrap=True))
    kinds = QDialogButtonBox.StandardButton
    buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    layout.addWidget(buttons)
    layout.setContentsMargins(12, 12, 12, 12)
    dialog.setLayout(layout)
    if dialog.exec():
        review.answer_offers([offer for offer, box in boxes.items() if box.isChecked()])
    dialog.deleteLater()


def confirm(parent: QWidget, question: str) -> bool:
    return QMessageBox.question(parent, "ODIN", question) == QMessageBox.StandardButton.Yes


def reveal(path: Path | None) -> None:
    """Open a folder or a file with the system's own program."""
    if path is not None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
