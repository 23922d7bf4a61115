"""Installed fonts for the letters that matplotlib's own font lacks."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from weakref import WeakKeyDictionary

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

STAND_IN = "\N{REPLACEMENT CHARACTER}"

_undrawn: WeakKeyDictionary[Artist, set[str]] = WeakKeyDictionary()


def fit_fonts(ax: Axes) -> None:
    """Give each text the fonts that it needs. A letter that no font has becomes ``STAND_IN``."""
    legend = ax.get_legend()
    keys = legend.get_texts() if legend else []
    lacking = _fit([ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts, *keys])
    for axis in (ax.xaxis, ax.yaxis):
        labels = [tick.label1 for tick in axis.majorTicks]
        if not all(label.get_text().isascii() for label in labels):
            labels = axis.get_majorticklabels()
            if in_ticks := _fit(labels):
                # Every drawing takes a tick's text from the axis again.
                axis.set_ticklabels([label.get_text() for label in labels])
                lacking |= in_ticks
    if lacking:
        _undrawn.setdefault(ax, set()).update(lacking)


def undrawn_letters(axes: Iterable[Axes]) -> set[str]:
    return {letter for ax in axes for letter in _undrawn.get(ax, ())}


def _fit(texts: Iterable[Text]) -> set[str]:
    lacking = set()
    for text in texts:
        if (words := text.get_text()).isascii():
            continue
        own = _letters_in(findfont(text.get_fontproperties()))
        families = {
            letter: _family_with(letter)
            for letter in words
            if not letter.isascii() and ord(letter) not in own
        }
        if families:
            found = filter(None, families.values())
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *found])))
            absent = {letter for letter, family in families.items() if family is None}
            text.set_text("".join(STAND_IN if letter in absent else letter for letter in words))
            lacking |= absent
    return lacking


@cache
def _family_with(letter: str) -> str | None:
    for family, file in _installed().items():
        if ord(letter) in _letters_in(file):
            # A family has several files, and matplotlib may draw from another.
            chosen = findfont(FontProperties(family=[family]))
            if ord(letter) in _letters_in(chosen):
                return family
    return None


@cache
def _installed() -> dict[str, str]:
    """A file of each family, the regular and plain ones first."""
    # matplotlib lists the fonts once, and would never see one that was installed on our advice.
    for file in set(findSystemFonts()).difference(font.fname for font in fontManager.ttflist):
        with suppress(Exception):  # bitmap and damaged fonts fail in many ways
            fontManager.addfont(file)
    fonts = sorted(
        (font for font in fontManager.ttflist if font.style == "normal"),
        key=lambda font: (font.weight != 400, "Sans" not in font.name, font.name),
    )
    files: dict[str, str] = {}
    for font in fonts:
        # That one has a box for every letter.
        if not font.name.replace(" ", "").lstrip(".").startswith("LastResort"):
            files.setdefault(font.name, font.fname)
    return files


@cache
def _letters_in(file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(str(file)).get_charmap())
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return frozenset()
