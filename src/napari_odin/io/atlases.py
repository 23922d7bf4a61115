"""Atlases from names and from tables."""

from pathlib import Path

import pandas as pd

from napari_odin.cohort.atlas import Atlas
from napari_odin.cohort.builtin import builtin_atlas


def resolve_atlas(atlas: Atlas | str | Path | None) -> Atlas | None:
    if atlas is None or isinstance(atlas, Atlas):
        return atlas
    if not Path(atlas).is_file():
        return builtin_atlas(str(atlas))
    table = pd.read_csv(atlas, keep_default_na=False)
    return Atlas(table["name"], table["hemisphere"], table["lobe"], Path(atlas).name)
