"""What a region's name says about its side."""

import re

LEFT, RIGHT, MIDLINE = "L", "R", "M"

_SIDE_WORDS = {
    **dict.fromkeys(("l", "lh", "left"), LEFT),
    **dict.fromkeys(("r", "rh", "right"), RIGHT),
    **dict.fromkeys(("m", "mid", "midline", "b", "both", "bilateral"), MIDLINE),
}
_FILLER = re.compile(r"ctx|roi|\d+networks", re.IGNORECASE)


def standard_side(label: str) -> str:
    """Return L, R or M for their usual spellings, and any other label as it is."""
    return _SIDE_WORDS.get(label.strip().lower(), label.strip())


def split_side(name: str) -> tuple[str | None, str]:
    """Split ``ctx-lh-insula`` into ``("L", "insula")``; the side is None if none is named."""
    words = [word for word in re.split(r"[\s_.\-]+", name) if word and not _FILLER.fullmatch(word)]
    # The ends come first: in "L_S_temporal_r" a middle letter is part of the name.
    for position in (0, len(words) - 1, *range(1, len(words) - 1)) if len(words) > 1 else ():
        side = _SIDE_WORDS.get(words[position].lower())
        if side in (LEFT, RIGHT):
            return side, " ".join(words[:position] + words[position + 1 :])
    return None, " ".join(words) or name
