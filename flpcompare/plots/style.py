"""What all figures share: their size, fonts that have users' letters, and how they are saved."""

import io
import logging
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, Literal

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.text import Text
from PIL import Image

from flpcompare.problem.errors import listing, without_controls

WIDTH = 8.5  # inches
FigureWidth = Literal["page", "column"]
# In inches. A figure is drawn larger than it is printed, so its text then has about 8 points.
PRINTED_WIDTHS = {"page": 7.0, "column": 3.4}
_DRAWN_WIDTHS = {"page": WIDTH, "column": 4.4}
_panels_width = ContextVar("panels_width", default=WIDTH)
CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}  # of a text on its point
# Paul Tol's light palette, for areas: black text can be read on it.
PALE = ("#77AADD", "#EE8866", "#EEDD88", "#44BB99", "#FFAABB", "#99DDFF", "#BBCC33", "#DDDDDD")

_PLACEHOLDER_FONT = "lastresort"  # it has every character, as a box


def plain(text: str, longest: int = 40) -> str:
    """A user's text, cut to length, such that matplotlib does not read it as mathematics."""
    text = without_controls(text)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


@contextmanager
def panels_for(width: FigureWidth) -> Iterator[None]:
    """Within this, new panels are drawn for that width. In a column they stand below each other."""
    token = _panels_width.set(_DRAWN_WIDTHS[width])
    try:
        yield
    finally:
        _panels_width.reset(token)


def panels_are_narrow() -> bool:
    return _panels_width.get() < WIDTH


def for_print(figure: Figure) -> Figure:
    """Shrink a figure that has been drawn, with its text and lines, to a page or a column."""
    width = figure.get_figwidth()
    factor = min(
        PRINTED_WIDTHS["column" if width == _DRAWN_WIDTHS["column"] else "page"] / width, 1
    )
    for text in set(figure.findobj(Text)):
        text.set_fontsize(factor * text.get_fontproperties().get_size_in_points())
    for line in set(figure.findobj(Line2D)):
        line.set(linewidth=factor * line.get_linewidth(), markersize=factor * line.get_markersize())
    figure.set_size_inches(*factor * figure.get_size_inches())
    return figure


def new_panels(count: int = 1, columns: int = 1, height: float = 3.6) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of panels, each `height` inches high."""
    columns = 1 if panels_are_narrow() else min(count, columns)
    rows = -(-count // columns)
    figure = Figure(
        figsize=(_panels_width.get(), rows * height + 0.5),
        layout=ConstrainedLayoutEngine(h_pad=0.09),
    )
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for ax in panels:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e6e6e6", linewidth=0.7)
        ax.set_axisbelow(True)
    return figure, panels


def figure_for_the_user(figsize: tuple[float, float]) -> Figure:
    """A notebook shows only the figures that pyplot knows. In a script, pyplot would keep them."""
    if "IPython" not in sys.modules or sys.modules["IPython"].get_ipython() is None:
        return Figure(figsize)
    import matplotlib.pyplot as plt

    return plt.figure(figsize=figsize)


def render_figure(figure: Figure, suffix: str, *, few_colours: bool = False) -> bytes:
    """A PNG, SVG or PDF file, by the suffix. The same figure gives the same bytes.

    With `few_colours`, a PNG has a palette, and about a third of the size.
    """
    undated = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}[suffix]
    choose_fonts(figure)
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    settings = mpl.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "flpcompare"})
    content = io.BytesIO()
    with warnings.catch_warnings(), settings:
        # `choose_fonts` warns once of missing characters, and matplotlib would warn for each.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        figure.savefig(content, format=suffix[1:], dpi=130, metadata=undated)
    if few_colours and suffix == ".png":
        with Image.open(content) as image:
            smaller = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
        smaller.save(content := io.BytesIO(), "png")
    return content.getvalue()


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
    paths = (
        font_manager.findfont(font_manager.FontProperties(family=[family])) for family in families
    )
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
