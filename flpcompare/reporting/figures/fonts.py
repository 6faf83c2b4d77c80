"""Fonts for names in scripts that matplotlib's own font lacks, such as Chinese."""

import logging
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from flpcompare.problem.errors import listing

_PLACEHOLDER_FONT = "lastresort"  # it has every character, as a box


def choose_fonts(artist: Artist) -> None:
    """Give each text installed fonts for the characters that its own font lacks, or warn."""
    lacking: dict[str, None] = {}
    for text in artist.findobj(Text):
        if text.get_text().isascii():
            continue
        families = list(text.get_fontfamily())
        for character in dict.fromkeys(text.get_text()):
            if unicodedata.category(character)[0] in "CZ" or _can_draw(tuple(families), character):
                continue
            if family := _family_with(character):
                families.append(family)
            else:
                lacking[character] = None
        text.set_fontfamily(families)
    if lacking:
        _warn_once(listing(lacking, most=5))


@cache
def _warn_once(characters: str) -> None:
    logging.getLogger("flpcompare").warning(
        "No installed font has the characters %s, so pictures show them as boxes. Install a font "
        "that has them, such as one of the Noto fonts.",
        characters,
    )


@cache
def _can_draw(families: tuple[str, ...], character: str) -> bool:
    paths = (font_manager.findfont(font_manager.FontProperties(family=[each])) for each in families)
    return any(font_manager.get_font(path).get_char_index(ord(character)) for path in paths)


@cache
def _family_with(character: str) -> str | None:
    for family, path in _installed_fonts():
        with suppress(OSError, RuntimeError):  # a damaged font, or one that is not scalable
            if FT2Font(path).get_char_index(ord(character)) and _can_draw((family,), character):
                return family
    return None


def _installed_fonts() -> Iterator[tuple[str, str]]:
    """Families with their files, upright sans-serif ones first."""
    _add_fonts_installed_lately()
    fonts = [font for font in font_manager.fontManager.ttflist if font.style == "normal"]
    fonts.sort(key=lambda font: ("sans" not in font.name.lower(), font.weight != 400, font.name))
    for font in fonts:
        if _PLACEHOLDER_FONT not in font.name.lower().replace(" ", ""):
            yield font.name, font.fname


@cache
def _add_fonts_installed_lately() -> None:
    """matplotlib lists the system's fonts once, and would not see one that our warning asks for."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known:
        with suppress(OSError, RuntimeError, NotImplementedError):
            font_manager.fontManager.addfont(path)
