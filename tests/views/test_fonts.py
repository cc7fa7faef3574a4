import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from pybalance.views import fonts
from pybalance.views.plots import Plot, png


@pytest.fixture
def installed(monkeypatch):
    files = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", font_manager.fontManager.ttflist.copy())
    fonts._best_font.cache_clear()
    yield files
    fonts._best_font.cache_clear()


def write_font(file, characters):
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "wedge"], pen.glyph())
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "wedge"))
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": file.stem, "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(file)
    return str(file)


def test_a_name_is_drawn_in_the_fonts_that_have_it(installed, tmp_path):
    installed += [write_font(tmp_path / "Han.ttf", "电池"), write_font(tmp_path / "Hangul.ttf", "셀")]
    figure = Plot(layout="constrained")
    title = figure.suptitle("电池 µ 셀")
    figure.subplots().set_yticks([0], ["电池"])
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        png(figure)
    assert title.get_text() == "电池 µ 셀" and title.get_fontfamily()[1:] == ["Han", "Hangul"]


def test_without_such_a_font_names_stay_distinct_and_the_remedy_is_told(installed):
    figure = Plot()
    title = figure.suptitle("电 1")
    with pytest.warns(UserWarning, match="Noto Sans CJK") as told:
        png(figure)
    assert title.get_text() == "<7535> 1" and not any("Glyph" in str(each.message) for each in told)
