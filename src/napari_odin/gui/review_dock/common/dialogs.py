"""The questions that the dock asks."""

from pathlib import Path

from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QFileDialog, QMessageBox, QWidget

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


def confirm(parent: QWidget, question: str) -> bool:
    return QMessageBox.question(parent, "ODIN", question) == QMessageBox.StandardButton.Yes


def reveal(path: Path | None) -> None:
    """Open a folder or a file with the system's own program."""
    if path is not None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
