"""What a region's name says about its side, and when two spellings name one region."""

import re

LEFT, RIGHT, MIDLINE = "L", "R", "M"

_SIDE_WORDS = {
    **dict.fromkeys(("l", "lh", "left"), LEFT),
    **dict.fromkeys(("r", "rh", "right"), RIGHT),
    **dict.fromkeys(("m", "mid", "middle", "midline", "medial", "b", "both", "bilateral"), MIDLINE),
}
_FILLER = re.compile(r"ctx|roi|atlas|freesurfer|schaefer2018|\d+networks", re.IGNORECASE)
_BREAK = re.compile(r"[\s_.\-(),]+|(?<=^Left)(?=[A-Z])|(?<=^Right)(?=[A-Z])")
_OPTIONAL_IN_KEYS = re.compile(r"(?<=thalamus)proper|(?<=accumbens)area|(?<=cerebellum)cortex")


def standard_side(label: str) -> str:
    """Return L, R or M for their usual spellings, and any other label as it is."""
    word = re.sub(r"[\s_\-]*hemi(sphere)?$", "", label.strip().lower())
    return _SIDE_WORDS.get(word, label.strip())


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


def squash(text: str) -> str:
    """Lower-case letters and digits only, for comparing spellings."""
    return re.sub(r"[\W_]+", "", text.casefold().replace("&", "and"))


def region_key(name: str, hemisphere: str | None = None) -> tuple[str | None, str]:
    """The same for ``ctx-lh-insula``, ``L_insula``, and ``insula`` in the left hemisphere."""
    side, stem = split_side(name)
    side = side or (hemisphere if hemisphere in (LEFT, RIGHT) else None)
    return side, _OPTIONAL_IN_KEYS.sub("", squash(stem))
