"""The sentences written on the canvas."""

import math

from napari_odin.figures.style import plain
from napari_odin.gui.canvas.pictures import Pictures
from napari_odin.review.state import Review

_DOT = "  ·  "
_DECIDED = {"keep": "kept", "exclude": "excluded", "unsure": "unsure"}


def one_line(text: str, limit: int) -> str:
    # The canvas has no mathtext to guard against.
    return plain(text, limit).replace(r"\$", "$")


def caption(review: Review, room: int) -> str:
    """The ID, rank, state and decision; on two lines if they exceed ``room`` characters."""
    position = review.current
    subject = one_line(review.result.cohort.ids[position], room)
    if subject.isdigit():
        # A bare number could be taken for napari's slider, which counts from 0.
        subject = f"Subject {subject} (slider {position})"
    parts = [
        f"rank {review.ranks[position]:,} of {len(review):,}",
        review.state_of(position),
        _DECIDED.get(review.entry(position).decision, ""),
    ]
    standing = _DOT.join(filter(None, parts))
    return subject + (_DOT if len(subject + _DOT + standing) <= room else "\n") + standing


def describe_cell(pictures: Pictures, position: int, cell: tuple[int, int], room: int) -> str:
    """Two lines: the regions, then the subject's value beside the ordinary subjects'."""
    names = pictures.result.atlas.spoken_names
    first, second = (one_line(names[pictures.regions[index]], room // 2 + 4) for index in cell)
    if cell[0] == cell[1]:
        return f"{first}\nA region’s connection with itself is not used."
    value, expected = pictures.observed(position)[cell], pictures.typical[cell]
    if pictures.result.family == "binary":
        found = "Connected" if value else "Not connected"
        usual = f"expected in {expected:.0%} of subjects"
        if (weight := pictures.in_file(position)[cell]) != value:
            found += f" (weight {_number(weight)})"
    else:
        found, usual = f"Value {_number(value)}", f"expected about {_number(expected)}"
    parts = ["Missing" if math.isnan(value) else found, "" if math.isnan(expected) else usual]
    return f"{first}  –  {second}\n{_DOT.join(filter(None, parts))}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
