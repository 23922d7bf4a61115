"""What a region's name says about its side, and when two spellings name one region."""

import re
from collections.abc import Sequence
from functools import lru_cache

LEFT, RIGHT, MIDLINE = "L", "R", "M"

_SIDE_WORDS = {
    **dict.fromkeys(("l", "lh", "left"), LEFT),
    **dict.fromkeys(("r", "rh", "right"), RIGHT),
    **dict.fromkeys(("m", "mid", "middle", "midline", "medial", "b", "both", "bilateral"), MIDLINE),
}
_OTHER_SIDE = {"l": "r", "r": "l", "L": "R", "R": "L"}
_BACKGROUND = re.compile(r"|unknown|background|none|unlabell?ed|clearlabel")
_FILLER = re.compile(r"ctx|roi|atlas|freesurfer|schaefer2018|\d+networks", re.IGNORECASE)
_BREAK = re.compile(r"[\s_.\-(),]+|(?<=^Left)(?=[A-Z])|(?<=^Right)(?=[A-Z])")
_OPTIONAL_IN_KEYS = re.compile(r"(?<=thalamus)proper|(?<=accumbens)area|(?<=cerebellum)cortex")


def standard_side(label: str) -> str:
    """Return L, R or M for their usual spellings, and any other label as it is."""
    word = re.sub(r"[\s_\-]*hemi(sphere)?$", "", label.strip().lower())
    return _SIDE_WORDS.get(word, label.strip())


@lru_cache(maxsize=2**13)
def split_side(name: str) -> tuple[str | None, str]:
    """Split ``ctx-lh-insula`` into ``("L", "insula")``; the side is None if none is named."""
    words = [word for word in _BREAK.split(name) if word and not _FILLER.fullmatch(word)]
    # The ends come first: in "L_S_temporal_r" a middle letter is part of the name.
    for position in (0, len(words) - 1, *range(1, len(words) - 1)) if len(words) > 1 else ():
        side = _SIDE_WORDS.get(words[position].lower())
        if side in (LEFT, RIGHT):
            rest = words[:position] + words[position + 1 :]
            # CONN names the side twice: "FP r (Frontal Pole Right)".
            return side, " ".join(word for word in rest if word.upper() != side)
    return None, " ".join(words) or name


def sides_of(names: Sequence[str]) -> list[str | None]:
    """Each name's side. A bare first letter, as in rCUN, counts where most names pair up by it."""
    sides = [split_side(name)[0] for name in names]
    known = set(names)
    by_letter = [
        _SIDE_WORDS[name[0].lower()]
        if name[:1] in _OTHER_SIDE and _OTHER_SIDE[name[0]] + name[1:] in known
        else None
        for name in names
    ]
    if 2 * by_letter.count(None) > len(names):
        return sides
    return [side or letter for side, letter in zip(sides, by_letter, strict=True)]


def is_background(name: str) -> bool:
    """Whether a label stands for what lies outside every region."""
    return _BACKGROUND.fullmatch(squash(name)) is not None


def squash(text: str) -> str:
    """Lower-case letters and digits only, for comparing spellings."""
    return re.sub(r"[\W_]+", "", text.casefold().replace("&", "and"))


def region_key(name: str, hemisphere: str | None = None) -> tuple[str | None, str]:
    """The same for ``ctx-lh-insula``, ``L_insula``, and ``insula`` in the left hemisphere."""
    side, stem = split_side(name)
    side = side or (hemisphere if hemisphere in (LEFT, RIGHT) else None)
    return side, _OPTIONAL_IN_KEYS.sub("", squash(stem))
