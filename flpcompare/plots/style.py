"""What all figures share: colours that follow a method, and text that stays text."""

import logging
import sys
import textwrap
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import cycle, pairwise
from pathlib import Path
from typing import Any, Literal, NamedTuple

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from PIL import Image

from flpcompare.formats import wording
from flpcompare.formats.files import replacing
from flpcompare.problem.errors import listing, without_controls
from flpcompare.study.records import StudyMethod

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


WIDTH = 8.5  # inches
GREY = "#666666"
CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}  # of a text on its point
# Paul Tol's light palette, for areas: black text can be read on it.
PALE = ("#77AADD", "#EE8866", "#EEDD88", "#44BB99", "#FFAABB", "#99DDFF", "#BBCC33", "#DDDDDD")

# Okabe and Ito's palette, and Paul Tol's, which suit colour-blind readers, and a violet.
_COLOURS = {
    "mip": "#D55E00",
    "bnb": "#000000",
    "sa": "#0072B2",
    "sa-joint": "#009E73",
    "mip-warm": "#E69F00",
    "stages": "#CC79A7",
    "sa-thesis": "#882255",
    "descent": "#56B4E9",
    "bnb-two-stage": "#888888",
    "mip-pairwise": "#332288",
    "mip-compact": "#999933",
    "tabu": "#AA4499",
    "ga": "#117733",
    "aco": "#997700",
    "pso": "#CC6677",
    "mip-plain": "#7B5CD6",
    "mip-love-wong": "#6699CC",
}
_LEGEND_ROW = 0.22  # inches
_MARKERS = "osD^vP<>Xph*dH8v^"


class Look(NamedTuple):
    """How one method is drawn."""

    colour: str
    marker: str


def looks_of(methods: Sequence[StudyMethod]) -> dict[str, Look]:
    """The look of each of a study's methods. A method's only use has its look under any label."""
    uses = Counter(method.method for method in methods)
    labels = {method.label for method in methods}
    names = [
        each.method if uses[each.method] == 1 and each.method not in labels else each.label
        for each in methods
    ]
    looks = looks_for(names)
    return {method.label: looks[name] for method, name in zip(methods, names, strict=True)}


def looks_for(labels: Sequence[str]) -> dict[str, Look]:
    """A built-in method has the same look in every report. Other labels take what is left."""
    own = dict(zip(_COLOURS, map(Look, _COLOURS.values(), _MARKERS), strict=True))
    spare = [look for name, look in own.items() if name not in labels]
    more = (Look(colour, marker) for marker in cycle("1234") for colour in _COLOURS.values())
    return {label: own.get(label) or (spare.pop(0) if spare else next(more)) for label in labels}


def plain(text: str, longest: int = 40) -> str:
    """A user's text, cut to length, such that matplotlib does not read it as mathematics."""
    text = without_controls(text)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def new_panels(count: int = 1, columns: int = 1, height: float = 3.6) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of panels, each `height` inches high."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(
        figsize=(WIDTH, rows * height + 0.5), layout=ConstrainedLayoutEngine(h_pad=0.09)
    )
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for ax in panels:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e6e6e6", linewidth=0.7)
        ax.set_axisbelow(True)
    return figure, panels


def add_legend(
    figure: Figure,
    looks: dict[str, Look],
    shown: Iterable[str],
    *more: tuple[Artist, str],
    longest: int = 30,
) -> None:
    """A legend under the figure, with the methods that are shown and any more entries."""
    present = set(shown)
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], color=look.colour, marker=look.marker), label)
        for label, look in looks.items()
        if label in present
    ]
    entries += more
    labels = [plain(label, longest) for _, label in entries]
    fits_one_line = sum(len(label) + 8 for label in labels) <= 105
    columns = len(labels) if fits_one_line else max(1, 108 // (max(map(len, labels)) + 8))
    more_rows = (len(labels) - 1) // columns
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * more_rows)
    handles = [handle for handle, _ in entries]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def grey_key(
    label: str, line: Literal["none", ":", "--"] = "none", marker: str = "none"
) -> tuple[Artist, str]:
    """A legend entry for a mark that means the same in every method's colour."""
    return Line2D([], [], color=GREY, linestyle=line, marker=marker, markerfacecolor="white"), label


def plain_ticks(axis: Axis, suffix: str = "") -> None:
    """Ordinary numbers on an axis whose scale is logarithmic. Call it after drawing."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log":
        narrow = high / low < 30
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=8))
    axis.set_major_formatter(FuncFormatter(lambda value, _: wording.significant(value) + suffix))
    axis.set_minor_formatter(NullFormatter())


def family_title(ax: Axes, family: str) -> None:
    """Name a panel after its instance family."""
    unbroken = ", ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in family.split(", "))
    ax.set_title(textwrap.fill(unbroken, 46, break_on_hyphens=False), fontsize=10)


def size_axis(ax: Axes, sizes: Iterable[int], most_ticks: int = 14) -> None:
    """Make the horizontal axis one of numbers of departments."""
    ticks = sorted(set(sizes))
    ax.set_xlabel("departments")
    span = max(ticks[-1] - ticks[0], 2)
    closest = min((b - a for a, b in pairwise(ticks)), default=span)
    if span / closest <= 2 * most_ticks:
        ax.set_xticks(ticks)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(most_ticks, integer=True, steps=[1, 2, 5, 10]))
    margin = 0.05 * span if len(ticks) > 1 else 1
    ax.set_xlim(ticks[0] - margin, ticks[-1] + margin)


def save_figure(figure: Figure, path: Path, *, few_colours: bool = False) -> None:
    """Write PNG, SVG or PDF, by the path's suffix. The same figure gives the same bytes.

    With `few_colours`, a PNG has a palette, and about a third of the size.
    """
    suffix = path.suffix.lower()
    undated = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}[suffix]
    choose_fonts(figure)
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    settings = mpl.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "flpcompare"})
    with replacing(path) as partial, warnings.catch_warnings(), settings:
        # `choose_fonts` warns once of missing characters, and matplotlib would warn for each.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        figure.savefig(partial, format=suffix[1:], dpi=130, metadata=undated)
        if few_colours and suffix == ".png":
            with Image.open(partial) as image:
                smaller = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
            smaller.save(partial, "png")


def figure_for_the_user(figsize: tuple[float, float]) -> Figure:
    """A notebook shows only the figures that pyplot knows. In a script, pyplot would keep them."""
    if "IPython" not in sys.modules or sys.modules["IPython"].get_ipython() is None:
        return Figure(figsize)
    import matplotlib.pyplot as plt

    return plt.figure(figsize=figsize)
