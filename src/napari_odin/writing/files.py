"""Write a file whole or not at all, and never over the data."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a scratch file that becomes ``path`` only once it is complete and on disk."""
    scratch = path.with_name(f".odin-{secrets.token_hex(6)}.part")
    try:
        with scratch.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> Path:
    # A file name that is not UTF-8 keeps its bytes in the ID made from it.
    with replacing(path) as file:
        file.write(text.encode("utf-8", "surrogateescape"))
    return path


def make_folder(folder: Path) -> None:
    """Create the folder if need be, and find out now whether it takes files."""
    probe = folder / f".odin-{secrets.token_hex(6)}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder}: a file is in the way. Name a folder for the output.") from None
    except OSError as error:
        raise _unwritable(folder, error) from error


def protect_source(path: Path, cohort: Cohort) -> None:
    """Refuse to write over a file that the cohort was read from."""
    with suppress(OSError):
        if path.exists() and any(map(path.samefile, filter(None, (cohort.source, *cohort.files)))):
            raise InputError(
                f"{path}: the cohort was read from this file, so it is left as it is. "
                "Choose another name or folder."
            )


def _unwritable(path: Path, error: OSError) -> InputError:
    cause = (error.strerror or str(error)).lower()
    return InputError(f"{path}: cannot write here ({cause}). Choose another place, or make room.")
