"""The atlases that need no table."""

from napari_odin.cohort.atlas import Atlas
from napari_odin.cohort.errors import InputError

_DESIKAN = """bankssts:Temporal caudalanteriorcingulate:Cingulate caudalmiddlefrontal:Frontal
cuneus:Occipital entorhinal:Temporal fusiform:Temporal inferiorparietal:Parietal
inferiortemporal:Temporal isthmuscingulate:Cingulate lateraloccipital:Occipital
lateralorbitofrontal:Frontal lingual:Occipital medialorbitofrontal:Frontal middletemporal:Temporal
parahippocampal:Temporal paracentral:Frontal parsopercularis:Frontal parsorbitalis:Frontal
parstriangularis:Frontal pericalcarine:Occipital postcentral:Parietal posteriorcingulate:Cingulate
precentral:Frontal precuneus:Parietal rostralanteriorcingulate:Cingulate
rostralmiddlefrontal:Frontal superiorfrontal:Frontal superiorparietal:Parietal
superiortemporal:Temporal supramarginal:Parietal frontalpole:Frontal temporalpole:Temporal
transversetemporal:Temporal insula:Insula"""

BUILTIN_NAMES = ("desikan68",)


def builtin_atlas(name: str) -> Atlas:
    if name not in BUILTIN_NAMES:
        raise InputError(f"There is no built-in atlas {name!r}. Use {', '.join(BUILTIN_NAMES)}.")
    regions = [(side, *entry.split(":")) for side in "LR" for entry in _DESIKAN.split()]
    sides, stems, lobes = zip(*regions, strict=True)
    return Atlas(map("_".join, zip(sides, stems, strict=True)), sides, lobes, name)


def atlases_of_size(n_regions: int) -> list[str]:
    return [name for name in BUILTIN_NAMES if len(builtin_atlas(name)) == n_regions]
