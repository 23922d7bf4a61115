"""Names in other scripts. Any warning of a missing glyph fails these tests."""

from dataclasses import replace

import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.font_manager import fontManager

import napari_odin as odin
from napari_odin.cohort.progress import Progress, finish
from napari_odin.figures import fonts
from napari_odin.figures.style import fresh, new_figure
from napari_odin.writing.pictures import png_steps, save_figure

# Unassigned, so that no real font has them.
IN_NEW_FONT, IN_NO_FONT = "\u0378", "\u0379"


def labelled(name):
    ax = new_figure(3, 2).add_subplot()
    with fresh(ax):
        ax.set_yticks([0, 1], ["plain", name])
        ax.set_title(name)
    return ax


@pytest.fixture
def new_font(tmp_path, monkeypatch):
    """A font of one letter, installed after matplotlib made its list."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((500, 0))
    pen.lineTo((250, 700))
    pen.closePath()
    glyphs = dict.fromkeys((".notdef", "letter"), pen.glyph())
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(IN_NEW_FONT): "letter"})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (600, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "One Letter", "styleName": "Regular", "psName": "OneLetter"})
    font.setupOS2()
    font.setupPost()
    font.save(tmp_path / "one.ttf")
    monkeypatch.setattr(fontManager, "ttflist", list(fontManager.ttflist))
    monkeypatch.setattr(fonts, "findSystemFonts", lambda: [str(tmp_path / "one.ttf")])
    fonts._installed.cache_clear()
    yield "One Letter"
    fonts._installed.cache_clear()
    fonts._family_with.cache_clear()


def test_an_installed_font_is_used(new_font, tmp_path):
    ax = labelled(f"a{IN_NEW_FONT}")
    for ending in ("png", "svg", "pdf"):
        save_figure(ax.figure, tmp_path / f"a.{ending}")
    for text in (ax.title, ax.get_yticklabels()[1]):
        assert (text.get_text(), text.get_fontfamily()[-1]) == (f"a{IN_NEW_FONT}", new_font)


def test_the_usual_font_needs_no_search(monkeypatch):
    monkeypatch.setattr(fonts, "_family_with", None)
    ax = labelled("Précunéus… Мозг")
    assert finish(png_steps(ax.figure, 50, Progress("Drawing")))
    assert ax.title.get_text() == "Précunéus… Мозг"


def test_a_figure_says_what_it_cannot_draw(tmp_path):
    ax = labelled(f"a{IN_NO_FONT}")
    with pytest.warns(UserWarning, match="No installed font"):
        saved = save_figure(ax.figure, tmp_path / "a.svg").read_text("utf-8")
    assert f"a{fonts.STAND_IN}" in saved and "no installed font has" in saved


def test_the_warning_reaches_whoever_exports(tmp_path):
    cohort = odin.sample_cohort(30)
    atlas = replace(cohort.atlas, names=[name + IN_NO_FONT for name in cohort.atlas.names])
    sites = pd.DataFrame({"id": cohort.ids, "site": [IN_NO_FONT, "b"] * 15})
    result = odin.detect(replace(cohort, atlas=atlas), covariates=sites)
    with pytest.warns(UserWarning, match="No installed font"):
        (report,) = odin.export(result, tmp_path, "report")
    assert report.is_file()
