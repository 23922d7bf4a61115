"""Where a new review goes, and where an earlier one may lie."""

import hashlib
import json
import os
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

from napari_odin.cohort.cohort import Cohort

REVIEW_FILE = "odin-review.jsonl"
# The data may lie in a home folder, with a whole disk below them.
_MOST_FOLDERS_BELOW = 2_000


def user_folder() -> Path:
    return user_data_path("napari-odin", appauthor=False) / "reviews"


def home_of(cohort: Cohort) -> Path | None:
    """The review file that is named after the cohort's source."""
    if cohort.source is None:
        return None
    source, variable = Path(cohort.source).resolve(), cohort.variable
    names = [] if source.is_dir() else [source.name]
    if variable:
        slug = _slug(variable)
        names.append(slug if slug == variable else f"{slug}-{digest(variable)}")
    folder = source if source.is_dir() else source.parent
    return folder / ".".join([*(names or ["cohort"]), REVIEW_FILE])


def with_spare(path: Path) -> list[Path]:
    """A review file, and the one that stands in for it while it cannot be written."""
    if path.parent == user_folder().resolve():
        return [path]
    return [path, user_folder() / f"{_slug(path.parent.name)}-{digest(str(path))}.{REVIEW_FILE}"]


def reviews_near(folders: Iterable[Path]) -> Iterator[Path]:
    """The review files in, below and above these folders."""
    for start in dict.fromkeys(folder.resolve() for folder in folders):
        waiting, left = deque([start]), _MOST_FOLDERS_BELOW
        while waiting and left:
            reviews, below = _look_in(waiting.popleft())
            yield from reviews
            waiting += below
            left -= 1
        for above in start.parents:
            yield from _look_in(above)[0]


def reviews_of_user() -> list[Path]:
    """The review files in the user's folder, and those that it has a note of."""
    noted = []
    for note in sorted(user_folder().with_name("places").glob("*.json")):
        with suppress(OSError, ValueError, TypeError):
            noted.append(Path(json.loads(note.read_bytes())))
    return [*filter(os.path.isfile, noted), *_look_in(user_folder().resolve())[0]]


def note_place(path: Path) -> None:
    """Note where a review is, so that it is found when its data move away without it."""
    note = user_folder().with_name("places") / f"{digest(str(path))}.json"
    with suppress(OSError):
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(json.dumps(str(path)))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()[:12]


def _look_in(folder: Path) -> tuple[list[Path], list[Path]]:
    reviews, folders = [], []
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith(REVIEW_FILE) and entry.is_file():
                reviews.append(Path(entry))
            elif not entry.name.startswith(".") and entry.is_dir(follow_symlinks=False):
                folders.append(Path(entry))
    return sorted(reviews), sorted(folders)


def _slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:60]
