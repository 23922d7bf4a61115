"""The table of traits that lies with a cohort's files."""

import os
from pathlib import Path

from napari_odin.cohort.cohort import Cohort

_LEVELS_UP = 2  # BIDS keeps it two levels above derivatives/<pipeline>


def find_traits(cohort: Cohort) -> Path | None:
    """The nearest ``participants.tsv``, beside the data or just above them."""
    if cohort.source is None:
        return None
    folder = cohort.source if cohort.source.is_dir() else cohort.source.parent
    tables = (place / "participants.tsv" for place in (folder, *folder.parents[:_LEVELS_UP]))
    return next(filter(os.path.isfile, tables), None)
