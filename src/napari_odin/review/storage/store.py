"""Where a cohort's review is kept, and opening it."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

from napari_odin.review.state import Review
from napari_odin.review.storage.journal import Journal, check_review_file
from napari_odin.review.storage.records import Header, from_line
from napari_odin.verdict.result import Result

REVIEW_FILE = "odin-review.jsonl"
_N_LANDMARKS = 16


def open_review(result: Result, path: str | Path | None = None) -> Review:
    """Resume the review of a result's cohort, or start one. Opening alone writes nothing.

    The review file is ``path``, or else lies beside the data. Where that cannot be written, or
    the cohort has no file, it is in the user's data folder.
    """
    review = Review(result, _journal(result, path))
    with suppress(OSError, ValueError):
        review.decisions.rater = _rater_file().read_text("utf-8").strip() or review.decisions.rater
    return review


def set_rater(review: Review, name: str) -> None:
    """Sign further decisions with this name, in later reviews too."""
    review.decisions.rater = name
    try:
        _rater_file().parent.mkdir(parents=True, exist_ok=True)
        _rater_file().write_text(name, "utf-8")
    except OSError as error:
        review.tell(f"Your name is used for now, but could not be remembered: {error}")


def _journal(result: Result, path: str | Path | None) -> Journal:
    source = result.cohort.source
    if path is not None:
        path = Path(path).expanduser().resolve()
        check_review_file(path)
    elif source is not None:
        path = _beside(Path(source).resolve(), result.cohort.variable)
    else:
        return _journal_without_source(result)
    spare = user_folder() / f"{_slug(path.parent.name)}-{_digest(str(path))}.{REVIEW_FILE}"
    return Journal([path, spare])


def user_folder() -> Path:
    return user_data_path("napari-odin", appauthor=False) / "reviews"


def _rater_file() -> Path:
    return user_folder().with_name("rater.txt")


def _beside(source: Path, variable: str | None) -> Path:
    names = [] if source.is_dir() else [source.name]
    if variable:
        slug = _slug(variable)
        names.append(slug if slug == variable else f"{slug}-{_digest(variable)}")
    folder = source if source.is_dir() else source.parent
    return folder / ".".join([*(names or ["cohort"]), REVIEW_FILE])


def _journal_without_source(result: Result) -> Journal:
    """Find the cohort by a few of its subjects, so that adding others does not lose it."""
    subjects = zip(result.cohort.ids, result.fingerprints, strict=True)
    marks = {_digest(f"{subject}\n{fingerprint}") for subject, fingerprint in subjects}
    shares = {
        path: _share_present(path, marks)
        for path in sorted(user_folder().glob(f"layer-*.{REVIEW_FILE}"))
    }
    landmarks = tuple(sorted(marks)[:_N_LANDMARKS])
    if shares and max(shares.values()) > 0.5:
        return Journal([max(shares, key=shares.__getitem__)], landmarks)
    name = f"layer-{_digest(''.join(landmarks))}.{REVIEW_FILE}"
    return Journal([user_folder() / name], landmarks)


def _share_present(path: Path, marks: set[str]) -> float:
    try:
        with path.open("rb") as stream:
            header = next((h for h in map(from_line, stream) if isinstance(h, Header)), Header())
    except OSError:
        return 0
    return len(marks.intersection(header.landmarks)) / max(len(header.landmarks), 1)


def _slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:60]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()[:12]
