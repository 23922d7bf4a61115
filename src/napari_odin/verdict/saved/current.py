"""The verdict's part of a saved result: findings, people, sketches and usual weights."""

from dataclasses import fields
from typing import Any

import numpy as np

from napari_odin.verdict.checks.catalogue import gathered
from napari_odin.verdict.findings import Finding
from napari_odin.verdict.portraiture.usual_weights import UsualWeights
from napari_odin.verdict.result import Result

_USUAL = [field.name for field in fields(UsualWeights)][1:]


def stored(result: Result) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """What goes into the header, and the arrays."""
    usual, measures = result.usual_weights, result.found.measures
    header = {
        "findings": [finding._asdict() for finding in result.found.found],
        "measures": list(measures),
        "people": result.people,
        "weight_scale": usual and usual.scale,
    }
    arrays = {f"measure_{number}": values for number, values in enumerate(measures.values())}
    if usual is not None:
        arrays |= {f"usual_{name}": getattr(usual, name) for name in _USUAL}
    if result.sketches is not None:
        arrays["sketches"] = result.sketches
    return header, arrays


def restored(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """The fields of ``Result`` that ``stored`` took."""
    found = [Finding(**{**one, "regions": tuple(one["regions"])}) for one in header["findings"]]
    measures = {name: arrays[f"measure_{at}"] for at, name in enumerate(header["measures"])}
    scale = header["weight_scale"]
    return {
        "found": gathered(found, measures),
        "people": header["people"],
        "sketches": arrays.get("sketches"),
        "usual_weights": scale and UsualWeights(scale, *(arrays[f"usual_{n}"] for n in _USUAL)),
    }
