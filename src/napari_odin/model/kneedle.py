"""kneed's difference curve.

Importing kneed brings in pyplot and most of SciPy, and takes longer than scoring a small cohort, so
it starts early: on a thread, or for a command in a second process, which this module also runs.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from threading import Thread
from typing import Any

_helper: ContextVar["subprocess.Popen[bytes] | None"] = ContextVar("helper", default=None)


def prepare_kneedle() -> None:
    """Start the import, while other work waits for files or NumPy."""
    if "kneed" not in sys.modules and _helper.get() is None:
        Thread(target=_knee_locator).start()


@contextmanager
def kneedle_in_second_process() -> Iterator[None]:
    """Imports hold the interpreter's lock, so only another process can overlap them with ours."""
    try:
        # -P, since a script in the user's folder may be named like a library.
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    except OSError:
        yield
        return
    token = _helper.set(helper)
    try:
        yield
    finally:
        _helper.reset(token)
        with suppress(OSError), helper:  # its pipe may be broken
            helper.kill()


def difference_curve(x: list[float], y: list[float]) -> list[float]:
    """Of a convex, rising curve, at each of its points."""
    if (helper := _helper.get()) and helper.stdin and helper.stdout:
        # Whatever stopped the helper, the work can be done here.
        with suppress(OSError, ValueError):
            helper.stdin.write(json.dumps([x, y]).encode() + b"\n")
            helper.stdin.flush()
            return json.loads(helper.stdout.readline())
        _helper.set(None)
    locator = _knee_locator()(x, y, curve="convex", direction="increasing")
    return locator.y_difference[::-1].tolist()  # stored reversed for such a curve


def _knee_locator() -> Any:
    from kneed import KneeLocator

    return KneeLocator


if __name__ == "__main__":
    _knee_locator()
    for line in sys.stdin:
        print(json.dumps(difference_curve(*json.loads(line))), flush=True)
