"""Join a second modality to a cohort by ID."""

import numpy as np

from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.errors import InputError
from napari_odin.reading.atlases.matching import with_atlas
from napari_odin.reading.traits.id_match import match_ids
from napari_odin.verdict.pairing import Paired


def pair_up(first: Cohort, second: Cohort) -> Paired:
    """A second modality with no atlas takes the first's, if their sizes agree."""
    if second.atlas is None and second.n_regions == first.n_regions:
        second = with_atlas(second, first.atlas)
    match = match_ids(first.ids, second.ids, None, numbers=False)
    matches = np.array([rows[0] if len(rows) == 1 else -1 for rows in match.rows])
    if (matches < 0).all():
        raise InputError(
            f"{second.name}: none of its subjects (such as {second.ids[0]}) is in the first cohort "
            f"(such as {first.ids[0]}). Give both the same IDs."
        )
    return Paired(second, matches)
