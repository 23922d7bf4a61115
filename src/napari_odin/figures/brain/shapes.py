"""nilearn's glass-brain outlines and cortical surface, in MNI millimetres.

They are read from its installed files, since importing its plotting takes seconds.
"""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

# The scale and the offset that take each drawing to millimetres.
_TO_MILLIMETRES = {"side": ((0.38, 0.38), (-108, -70)), "top": ((0.36, 0.37), (-71, -107))}
_ALONG = np.linspace(0, 1, 4)[:, None]
_BEZIER = np.hstack([(1, 3, 3, 1)[k] * _ALONG**k * (1 - _ALONG) ** (3 - k) for k in range(4)])


class Stroke(NamedTuple):
    points: np.ndarray
    is_contour: bool


@cache
def outline(view: str) -> list[Stroke]:
    """From the "side" points are (y, z), and from the "top" (x, y)."""
    file = _nilearn() / "plotting" / "glass_brain_files" / f"brain_schematics_{view}.json"
    (scale, offset), strokes = _TO_MILLIMETRES[view], []
    for path in json.loads(file.read_text("utf-8"))["paths"]:
        pieces = [np.array(item["pts"]) for item in path["items"]]
        pieces = [_BEZIER @ piece if len(piece) == 4 else piece for piece in pieces]
        jumps = [
            at
            for at in range(1, len(pieces))
            if np.abs(pieces[at][0] - pieces[at - 1][-1]).max() > 1
        ]
        for start, stop in zip([0, *jumps], [*jumps, len(pieces)], strict=True):
            points = np.concatenate(pieces[start:stop]) * scale + offset
            strokes.append(Stroke(points, path["edgecolor"] == "#000000" and path["linewidth"] > 1))
    return strokes


@cache
def cortex() -> tuple[np.ndarray, np.ndarray]:
    """The vertices and triangles of both hemispheres of fsaverage5."""
    import nibabel

    folder = _nilearn() / "datasets" / "data" / "fsaverage5"
    (left, left_faces), (right, right_faces) = (
        nibabel.GiftiImage.from_filename(folder / f"pial_{side}.gii.gz").agg_data()
        for side in ("left", "right")
    )
    return np.vstack([left, right]), np.vstack([left_faces, right_faces + len(left)])


def _nilearn() -> Path:
    spec = find_spec("nilearn")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The brain's outline needs nilearn: pip install nilearn")
    return Path(spec.origin).parent
