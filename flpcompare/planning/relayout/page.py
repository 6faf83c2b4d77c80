"""The page for a meeting, and a file for each option."""

import base64
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from flpcompare.formats import wording
from flpcompare.formats.dxf import write_dxf
from flpcompare.formats.files import write_text
from flpcompare.importer.layouts import read_layout
from flpcompare.planning.relayout import options as said
from flpcompare.planning.relayout.options import RelayoutOption
from flpcompare.plots.floor_plan import Marks, floor_plans
from flpcompare.plots.style import new_panels, plain, save_figure
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import new_departments, places_today
from flpcompare.reporting.templating import templates
from flpcompare.runtime.result import FORMAT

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


def write_page(
    folder: Path,
    instance: Instance,
    options: Sequence[RelayoutOption],
    best: RelayoutOption | None,
    findings: Sequence[str],
    warnings: Sequence[str],
    period: str | None,
) -> Path:
    """The page is one file, with its pictures in it."""
    shown, new = said.distinct(options), new_departments(instance)
    for option in shown:
        record = {"format": FORMAT, "instance": instance.name} | option.to_dict()
        write_text(folder / f"moves-{option.moves}.json", json.dumps(record) + "\n")
        write_dxf(read_layout(instance, option), folder / f"moves-{option.moves}.dxf")
    figures: dict[str, Figure] = {}
    if best:
        marked, meaning = [*best.moved, *new], "moves, or is new" if new else "moves"
        today = _without(instance, new)
        figures["before"] = floor_plans(
            read_layout(today, None), marks=Marks("Today", marked, meaning)
        )
        if marked:
            title = f"After {wording.counted(best.moves, 'move')}" if best.moved else "After"
            figures["after"] = floor_plans(
                read_layout(instance, best), marks=Marks(title, marked, meaning)
            )
    if best and len(shown) > 1 and not new:
        has_costs = all(each.payback is not None for each in shown[1:])
        points = [
            Saving(e.moves, e.saving or 0, e.moving_cost or 0, e.status == "optimal") for e in shown
        ]
        figures["savings"] = savings_figure(
            points, best.moves, has_costs, f"per {period or 'period'}"
        )
    for name, figure in figures.items():
        save_figure(figure, folder / f"{name}.png")
    headers, rows = said.table(options, period)
    text = (
        templates()
        .get_template("relayout.html")
        .render(
            name=instance.name or "the plant",
            findings=findings,
            warnings=warnings,
            moves=_moves(instance, best) if best else [],
            images={
                e: base64.b64encode((folder / f"{e}.png").read_bytes()).decode() for e in figures
            },
            headers=headers,
            rows=[(row, each.moves, each is best) for row, each in zip(rows, shown, strict=True)],
        )
    )
    write_text(folder / "relayout.html", text)
    return folder / "relayout.html"


def _without(instance: Instance, new: Sequence[str]) -> Instance:
    """Today's plant, for a drawing alone."""
    old = [each for each in instance.departments if each.name not in new]
    emptied = dict.fromkeys(("flows", "routes", "apart", "next_to", "closeness"), ())
    return instance.model_copy(update={"departments": old} | emptied) if new else instance


def _moves(instance: Instance, best: RelayoutOption) -> list[list[str]]:
    """For each department that moves or is new: its name, its two places and its moving cost."""
    today, rows = places_today(instance), []
    for each in instance.departments:
        if each.name in best.moved or not (each.at or each.name in today):
            own = (best.rectangles or {})[each.name]
            before = _place(today[each.name][0] + 1, *today[each.name][1]) if each.today else "new"
            after = _place(own.floor, own.x, own.y, own.width, own.depth)
            cost = said.amount(each.move_cost if each.today else None)
            rows.append([each.name, before, after, cost])
    return rows


def _place(floor: int, *rectangle: float) -> str:
    digits = 2 - math.floor(math.log10(max(rectangle[2:])))
    x, y, width, depth = (f"{round(each, digits):,.10g}" for each in rectangle)
    return f"floor {floor}, {width} × {depth}, at x = {x}, y = {y}"
