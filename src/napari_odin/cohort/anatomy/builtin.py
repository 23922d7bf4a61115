"""The atlases that need no table, and atlases made from region names alone."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from importlib.resources import files
from typing import Any, NamedTuple

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.anatomy.lobes import OTHER, lobes_of
from napari_odin.cohort.anatomy.names import MIDLINE, sides_of, squash
from napari_odin.cohort.anatomy.regions import (
    AAL_CEREBELLUM,
    AAL_CEREBRUM,
    AAL_VERMIS,
    DESIKAN,
    DESTRIEUX,
    HCP_MMP,
    SUBCORTEX,
    TIAN_S1,
)
from napari_odin.cohort.errors import InputError


def _sided(sides: str, stems: Iterable[str]) -> list[str]:
    return [f"{side}_{stem}" for side in sides for stem in stems]


def _mrtrix(cortex: Sequence[str]) -> list[str]:
    outer = [*cortex, "Cerebellum"]
    return _sided("L", outer) + _sided("LR", SUBCORTEX) + _sided("R", outer)


def _mrtrix379() -> list[str]:
    deep = ["Cerebellum", *SUBCORTEX, "VentralDC"]
    return [*_sided("LR", HCP_MMP), *_sided("LR", deep), "Brain-Stem"]


def _psc87() -> list[str]:
    deep = ["Lateral-Ventricle", "Cerebellum", *SUBCORTEX]
    return [*_sided("LR", deep), "Brain-Stem", *_sided("LR", DESIKAN)]


def _alternating(stems: Sequence[str]) -> list[str]:
    return [f"{stem}_{side}" for stem in stems for side in "LR"]


def _aal116_mrtrix() -> list[str]:
    deep = ("Caudate", "Putamen", "Pallidum", "Thalamus")
    cortex = tuple(stem for stem in AAL_CEREBRUM if stem not in deep)
    left = [f"{stem}_L" for stem in cortex + deep + AAL_CEREBELLUM]
    return [*left, *AAL_VERMIS, *(f"{stem}_R" for stem in AAL_CEREBELLUM + deep + cortex)]


def _schaefer(parcels: int, networks: int) -> list[str]:
    text = files("napari_odin.cohort.anatomy").joinpath("schaefer.txt").read_text("utf-8")
    halves = [part for part in text.split("\n\n") if part.startswith(f"{parcels} {networks} ")]
    return [
        f"{runs.split()[2]}_{stem}_{number}"
        for runs in halves
        for stem, first, last in re.findall(r"(\w+):(\d+)-?(\d*)", runs)
        for number in range(int(first), int(last or first) + 1)
    ]


def _ukb(sides: str, cortex: Sequence[str]) -> list[str]:
    return _sided(sides, cortex) + _sided("RL", TIAN_S1)


def _aal116() -> list[str]:
    return [*_alternating(AAL_CEREBRUM + AAL_CEREBELLUM), *AAL_VERMIS]


def _centres(name: str) -> list[list[str]] | None:
    text = files("napari_odin.cohort.anatomy").joinpath("centres.txt").read_text("utf-8")
    part = next((part for part in text.split("\n\n") if part.startswith(f"{name} ")), None)
    return [place.split(",") for place in part.split()[1:]] if part else None


class _Builtin(NamedTuple):
    title: str
    size: int
    regions: Callable[[], list[str]]


# Among atlases of one size, the most usual comes first.
_BUILTINS = {
    "desikan68": _Builtin("Desikan 68", 68, partial(_sided, "LR", DESIKAN)),
    "mrtrix84": _Builtin("Desikan 84 (MRtrix)", 84, partial(_mrtrix, DESIKAN)),
    "ukb84": _Builtin("Desikan 84 (UK Biobank)", 84, partial(_ukb, "LR", DESIKAN)),
    "psc87": _Builtin("Desikan 87 (PSC)", 87, _psc87),
    "destrieux148": _Builtin("Destrieux 148", 148, partial(_sided, "LR", DESTRIEUX)),
    "mrtrix164": _Builtin("Destrieux 164 (MRtrix)", 164, partial(_mrtrix, DESTRIEUX)),
    "ukb164": _Builtin("Destrieux 164 (UK Biobank)", 164, partial(_ukb, "LR", DESTRIEUX)),
    "aal90": _Builtin("AAL 90", 90, partial(_alternating, AAL_CEREBRUM)),
    "aal116": _Builtin("AAL 116", 116, _aal116),
    "aal116-mrtrix": _Builtin("AAL 116 (MRtrix)", 116, _aal116_mrtrix),
    "hcpmmp360-lr": _Builtin("HCP-MMP 360 (left first)", 360, partial(_sided, "LR", HCP_MMP)),
    "hcpmmp360-rl": _Builtin("HCP-MMP 360 (right first)", 360, partial(_sided, "RL", HCP_MMP)),
    "ukb376": _Builtin("HCP-MMP 376 (UK Biobank)", 376, partial(_ukb, "RL", HCP_MMP)),
    "mrtrix379": _Builtin("HCP-MMP 379 (MRtrix)", 379, _mrtrix379),
    **{
        f"schaefer{size}-{networks}": _Builtin(
            f"Schaefer {size} ({networks} networks)", size, partial(_schaefer, size, networks)
        )
        for size in range(100, 1001, 100)
        for networks in (7, 17)
    },
}

BUILTIN_NAMES = tuple(_BUILTINS)


@cache
def builtin_atlas(name: str) -> Atlas:
    """The built-in atlas of that name, whatever its case and punctuation."""
    wanted = squash(re.sub(r"(?<=\d)x(?=\d)|networks?$", "", name, flags=re.IGNORECASE))
    for known, builtin in _BUILTINS.items():
        if squash(known) == wanted or builtin.title == name:
            return atlas_from_names(builtin.regions(), builtin.title, coordinates=_centres(known))
    orders = [known for known in BUILTIN_NAMES if squash(known.split("-")[0]) == wanted]
    if orders:
        raise InputError(f"{name} comes in several orders. Choose {' or '.join(orders)}.")
    listed = ", ".join(known for known in BUILTIN_NAMES if not known.startswith("schaefer"))
    raise InputError(
        f"The atlas {name} is neither a file nor a built-in name. Give the path of a table, or one "
        f"of {listed}, schaefer100-7 ... schaefer1000-17."
    )


def atlases_of_size(n_regions: int) -> list[str]:
    """The built-in atlases with that many regions, the most usual first."""
    return [name for name, builtin in _BUILTINS.items() if builtin.size == n_regions]


def atlas_from_names(
    names: Sequence[str],
    title: str,
    hemispheres: Sequence[str] | None = None,
    lobes: Sequence[str] | None = None,
    coordinates: Any = None,
) -> Atlas:
    """An atlas whose hemispheres and lobes come from the names, wherever they are not given."""
    blank = [""] * len(names)
    sides = [
        given or named or MIDLINE
        for named, given in zip(sides_of(names), hemispheres or blank, strict=True)
    ]
    derived = lobes_of(names)
    if not any(lobes or ()) and 2 * derived.count(OTHER) > len(names):
        derived = ["all regions"] * len(names)  # a few chance matches make no grouping
    groups = [given or lobe for given, lobe in zip(lobes or blank, derived, strict=True)]
    return Atlas(names, sides, groups, title, coordinates)
