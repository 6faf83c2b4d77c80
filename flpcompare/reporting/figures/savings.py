"""What each option of a re-layout saves, against what its moves cost."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from flpcompare.reporting import wording
from flpcompare.reporting.figures.style import new_panels, plain

_LINE, _CHOSEN = "#0072B2", "#D55E00"
_LABEL = 0.11  # about the width and the height of a label, as a share of the axes


class Saving(NamedTuple):
    """One option."""

    moves: int
    saving: float
    moving_cost: float
    is_proved: bool


def savings_figure(options: Sequence[Saving], chosen: int, has_costs: bool, period: str) -> Figure:
    """Without moving costs, the horizontal axis has the number of moves."""
    figure, (ax,) = new_panels(height=3.3)
    points = [(each.moving_cost if has_costs else each.moves, each.saving) for each in options]
    width, height = (max(each) or 1 for each in zip(*points, strict=True))
    labelled: list[tuple[float, float]] = []
    for option, (x, y) in sorted(
        zip(options, points, strict=True), key=lambda e: e[0].moves != chosen
    ):
        colour = _CHOSEN if option.moves == chosen else _LINE
        ax.plot(
            x,
            y,
            "o",
            color=colour,
            mfc=colour if option.is_proved else "white",
            ms=7,
            clip_on=False,
        )
        is_clear = all(
            abs(x - a) > _LABEL * width or abs(y - b) > _LABEL * height for a, b in labelled
        )
        covers_a_point = option.moves != chosen and any(
            abs(x - a) < _LABEL / 2 * width and 0 < b - y < _LABEL * height for a, b in points
        )
        if has_costs and is_clear and option.moves and not covers_a_point:
            labelled.append((x, y))
            text = wording.counted(option.moves, "move")
            ax.annotate(
                text, (x, y), (0, 7), textcoords="offset points", ha="center", color=colour, size=9
            )
    ax.set(xlim=(0, 1.07 * width), ylim=(0, 1.15 * height), ylabel=plain(f"saving {period}"))
    ax.set_xlabel("moving cost" if has_costs else "departments that move")
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=not has_costs))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: wording.rough(value, 6)))
    is_proved = any(each.is_proved for each in options if each.moves == chosen)
    keys = [
        ("recommended", _CHOSEN, _CHOSEN if is_proved else "white"),
        ("proved", _LINE, _LINE),
        ("best found", _LINE, "white"),
    ]
    shown = True, any(e.is_proved for e in options), not all(e.is_proved for e in options)
    for (label, edge, face), is_shown in zip(keys, shown, strict=True):
        if is_shown:
            ax.plot([], [], "o", color=edge, mfc=face, label=label)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
