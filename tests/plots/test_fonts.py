import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import flpcompare
from tests.support import instance_of

# Letters of two rare scripts, which matplotlib's own fonts lack.
IN_OUR_FONT, IN_NO_FONT = "\U00010570", "\U0001e290"


def plot(name):
    data = {"departments": [{"name": name, "area": 1}], "floors": [{"width": 1, "depth": 1}]}
    return flpcompare.plot_layout(instance_of(data), [[name]])


@pytest.fixture
def only_our_font(tmp_path, monkeypatch):
    """matplotlib's own fonts, and one more with a single character."""
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(names := [".notdef", "letter"])
    builder.setupCharacterMap({ord(IN_OUR_FONT): "letter"})
    builder.setupGlyf(dict.fromkeys(names, TTGlyphPen(None).glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (600, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Our Script", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path := tmp_path / "ours.ttf")
    bundled = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", bundled)
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    font_manager.fontManager.addfont(path)


def test_an_installed_font_is_used_for_a_script_that_the_default_lacks(only_our_font, caplog):
    (label,) = [text for text in plot(f"A{IN_OUR_FONT}").texts if IN_OUR_FONT in text.get_text()]
    assert (label.get_fontfamily()[-1], caplog.text) == ("Our Script", "")


def test_a_script_that_no_font_has_gets_a_warning(only_our_font, caplog):
    plot(IN_NO_FONT)
    assert "No installed font has" in caplog.text
