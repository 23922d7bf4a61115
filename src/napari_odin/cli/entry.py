"""Run a command, and turn whatever the user can mend into one line and an exit status."""

import atexit
import gc
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module

from napari_odin.cli.console import complain
from napari_odin.cli.options import parse
from napari_odin.cohort.errors import InputError
from napari_odin.model.kneedle import kneedle_in_second_process
from napari_odin.passes.threads import n_cores

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(argv: Sequence[str] | None = None) -> int:
    options = parse(sys.argv[1:] if argv is None else argv)
    if argv is None and options.command != "view":
        # In a short process of our own, most collections only walk through the imports.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    overlaps = argv is None and options.command == "run" and n_cores() > 1
    try:
        with kneedle_in_second_process() if overlaps else nullcontext():
            # Imported on demand, so that --help is quick and only the window needs Qt.
            import_module(f"napari_odin.cli.{options.command}").command(options)
    except (InputError, OSError) as error:
        complain(str(error))
        return 1
    except MemoryError:
        complain("This computer ran out of memory. Close other programs, or use a larger one.")
        return 1
    except KeyboardInterrupt:
        complain("Stopped. No file was left half written.")
        return 130
    return 0
