"""Write a file whole or not at all, and never over the data."""

import os
import platform
import re
import secrets
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import psutil

from napari_odin.cohort.errors import InputError

if TYPE_CHECKING:  # the command lists its options without NumPy
    from napari_odin.cohort.cohort import Cohort

_HOST = f"{zlib.crc32(platform.node().encode()):x}"
_SCRATCH = re.compile(r"\.odin-(?:(?P<host>\w+)-(?P<process>\d{1,9})-)?[0-9a-f]{12}\.part")
_LOCKS_OPEN_FILES = os.name == "nt"
_DAY = 24 * 3600


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a scratch file that becomes ``path`` only once it is complete and on disk."""
    scratch = _scratch_in(path.parent)
    _sweep(path.parent)
    try:
        with scratch.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        try:
            scratch.replace(path)
        except PermissionError as error:
            raise _held(path) from error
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
    probe = _scratch_in(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder}: a file is in the way. Name a folder for the output.") from None
    except OSError as error:
        raise _unwritable(folder, error) from error


def check_not_held(path: Path) -> None:
    """On Windows, a file that Excel has open can be neither written nor replaced."""
    if _LOCKS_OPEN_FILES and path.is_file():
        try:
            path.open("r+b").close()
        except PermissionError as error:
            raise _held(path) from error


def protect_source(path: Path, cohort: "Cohort") -> None:
    """Refuse to write over a file that the cohort was read from."""
    with suppress(OSError):
        if path.exists() and any(map(path.samefile, filter(None, (cohort.source, *cohort.files)))):
            raise InputError(
                f"{path}: the cohort was read from this file, so it is left as it is. "
                "Choose another name or folder."
            )


def _scratch_in(folder: Path) -> Path:
    return folder / f".odin-{_HOST}-{os.getpid()}-{secrets.token_hex(6)}.part"


def _sweep(folder: Path) -> None:
    """Remove the scratch files of writers that were killed."""
    for path in folder.glob(".odin-*.part"):
        with suppress(OSError):
            if not (name := _SCRATCH.fullmatch(path.name)):
                continue
            # Whether another computer is still writing can only be told from the time.
            is_alive = name["host"] and (
                name["host"] != _HOST or psutil.pid_exists(int(name["process"]))
            )
            if not is_alive or time.time() - path.stat().st_mtime > _DAY:
                path.unlink()


def _held(path: Path) -> InputError:
    return InputError(
        f"{path}: it is open in another program, such as Excel, or is protected. Close it there "
        "and try again, or choose another folder."
    )


def _unwritable(path: Path, error: OSError) -> InputError:
    cause = (error.strerror or str(error)).lower()
    return InputError(f"{path}: cannot write here ({cause}). Choose another place, or make room.")
