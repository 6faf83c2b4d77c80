"""The page for a meeting, and a file for each plan."""

import base64
import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from flpcompare.formats import output, wording
from flpcompare.formats.dxf import dxf_drawing
from flpcompare.formats.migrations import is_part_of_unsealed_page
from flpcompare.importer.layouts import read_layout
from flpcompare.planning.relayout.advice import Advice, RelayoutOption, distinct, with_unit
from flpcompare.plots.floor_plan import Marks, floor_plans
from flpcompare.plots.flows import most_trips
from flpcompare.plots.style import new_panels, plain, render_figure
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import new_departments, places_today
from flpcompare.reporting.document import templates
from flpcompare.runtime.result import FORMAT

_PAGE = "relayout.html"
_PLAN_FILE = re.compile(r"(moves|plan)-(0|[1-9][0-9]*)\.(?:json|dxf|png)")
_PICTURES = "before.png", "after.png", "savings.png"

_COLOUR = "#0072B2"
_FEATURED_COLOUR = "#D55E00"
_OTHER_COLOUR = "#707070"
_LABEL_WIDTH = 0.03  # as a share of the axes
_LABEL_HEIGHT = 0.08


def check_folder(folder: Path, instance: Instance, moves: int, *, force: bool) -> None:
    """Before the search, refuse a folder with a file that the answer may not replace."""
    may_change = moves or new_departments(instance)
    pictures = _PICTURES if may_change else _PICTURES[:1]
    plans = [
        path
        for path, (kind, number) in _plan_files(folder).items()
        if (number <= moves and path.suffix != ".png" if kind == "moves" else may_change)
    ]
    for path in [folder / name for name in (_PAGE, *pictures)] + plans:
        output.check_output(path, _is_ours, force=force)


def _plan_files(folder: Path) -> dict[Path, tuple[str, int]]:
    """The files that are named as a plan's, with the word and the number in their names."""
    found = (_PLAN_FILE.fullmatch(path.name) for path in sorted(folder.glob("*-*")))
    return {folder / name[0]: (name[1], int(name[2])) for name in found if name}


def _is_ours(path: Path) -> bool:
    """JSON has no comments, so the page has the checksums of those files."""
    content, page = output.content_of(path), output.content_of(path.with_name(_PAGE))
    is_listed = f"<!-- {path.name} {output.checksum(content)} -->".encode() in page
    return is_listed or output.is_sealed(path) or is_part_of_unsealed_page(path.name, content, page)


def write_page(folder: Path, advice: Advice, warnings: Sequence[str], *, force: bool) -> Path:
    """The page is one file, with its pictures in it."""
    instance, earlier = advice.instance, _plan_files(folder)
    if earlier and not advice.plans and not force:
        output.refuse_losing_layout(folder)
    stems = [f"plan-{number}" for number in range(len(advice.plans))]
    for option in distinct(advice.options):
        stems[advice.number(option)] = f"moves-{option.moves}"
    files, records = {}, {}
    for stem, plan in zip(stems, advice.plans, strict=True):
        record = {"format": FORMAT, "instance": instance.name} | plan.to_dict()
        records[folder / f"{stem}.json"] = json.dumps(record).encode() + b"\n"
        files[folder / f"{stem}.dxf"] = dxf_drawing(read_layout(instance, plan))
    drawn = _drawn_plans(advice)
    figures = _floor_plans(advice, drawn) if advice.plans else {}
    if len(advice.plans) > 1:
        figures["savings"] = _frontier_figure(advice)
    images = {}
    for name, figure in figures.items():
        files[folder / f"{name}.png"] = png = output.sealed(render_figure(figure, ".png"), ".png")
        images[name] = base64.b64encode(png).decode()
    template = templates(Path(__file__).parent).get_template("relayout.html")
    text = template.render(
        instance=instance,
        advice=advice,
        warnings=warnings,
        drawn=[(name, advice.number(plan), _moves(instance, plan)) for name, plan in drawn.items()],
        images=images,
        stems=stems,
        checksums={path.name: output.checksum(content) for path, content in records.items()},
    )
    files |= records | {folder / _PAGE: output.sealed(text.encode(), ".html")}
    candidates = [*earlier, *(folder / name for name in _PICTURES)]
    stale = output.removable((path for path in candidates if path not in files), _is_ours)
    output.write_outputs(files, _is_ours, force=force)
    output.remove_stale(stale)
    return folder / _PAGE


def _drawn_plans(advice: Advice) -> dict[str, RelayoutOption]:
    """By the name of its picture, each featured plan that differs from today's layout."""
    changed = [plan for plan in advice.featured if plan.moved or new_departments(advice.instance)]
    names = [f"plan-{advice.number(plan)}" for plan in changed[:-1]]
    return dict(zip([*names, "after"], changed, strict=False))


def _floor_plans(advice: Advice, plans: dict[str, RelayoutOption]) -> dict[str, Figure]:
    instance, new = advice.instance, new_departments(advice.instance)
    layouts = {name: read_layout(instance, plan) for name, plan in plans.items()}
    today = read_layout(_without(instance, new), None)
    full_band = max(map(most_trips, [today, *layouts.values()]))
    moving = {name for plan in plans.values() for name in plan.moved}
    meaning = "moves in one of the plans" if len(plans) > 1 else "moves"
    figures = {"before": floor_plans(today, marks=Marks("Today", moving, meaning, full_band))}
    meaning = "moves, or is new" if new else "moves"
    for name, plan in plans.items():
        marks = Marks(f"Plan {advice.number(plan)}", [*plan.moved, *new], meaning, full_band)
        figures[name] = floor_plans(layouts[name], marks=marks)
    return figures


def _frontier_figure(advice: Advice) -> Figure:
    """The horizontal axis has the number of moves if some moving cost is not known."""
    figure, (ax,) = new_panels(height=3.3)
    has_costs = all(plan.moving_cost is not None for plan in advice.plans)
    has_savings = advice.plans[0].saving is not None
    spent = ((plan.moving_cost or 0) if has_costs else plan.moves for plan in advice.plans)
    gained = ((plan.saving if has_savings else plan.handling_cost) or 0 for plan in advice.plans)
    points = list(zip(spent, gained, strict=True))
    frontier = [advice.number(plan) for plan in advice.frontier]
    featured = [advice.number(plan) for plan in advice.featured]
    broken = [number for number, plan in enumerate(advice.plans) if plan.broken]
    others = [number for number in range(len(points)) if number not in frontier]

    def draw(numbers: Sequence[int], style: str, **keys: Any) -> None:
        if numbers:
            ax.plot(*zip(*(points[number] for number in numbers), strict=True), style, **keys)

    if has_costs:  # steps, since a sum between two plans buys only the cheaper one
        draw(frontier, "-", color=_COLOUR, linewidth=1, drawstyle="steps-post")
    draw(frontier, "o", color=_COLOUR, ms=5, label="the best found for its moving cost")
    whole = [number for number in others if number not in broken]
    draw(whole, "o", color=_OTHER_COLOUR, mfc="white", ms=5, label="another plan")
    draw(broken, "x", color="black", ms=9, label="breaks a requirement")
    label = "recommended" if advice.recommends else "named in the answer"
    draw(featured, "o", color=_FEATURED_COLOUR, mfc="none", mew=1.8, ms=12, label=label)
    ax.margins(0.03, 0.14)
    _label_points(ax, {number: points[number] for number in (*featured, *frontier, *others)})
    money = with_unit("moving cost", advice.instance.costs.currency)
    ax.set_xlabel(plain(money) if has_costs else "departments that move")
    measure = "saving" if has_savings else "handling cost"
    ax.set_ylabel(plain(with_unit(measure, advice.money_per_period)))
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=not has_costs))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: wording.rough(value, 6)))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _label_points(ax: Axes, points: dict[int, tuple[float, float]]) -> None:
    """Each gets its number, unless an earlier label is in the way."""
    width, height = _LABEL_WIDTH * np.ptp(ax.get_xlim()), _LABEL_HEIGHT * np.ptp(ax.get_ylim())
    labelled: list[tuple[float, float]] = []
    for number, (x, y) in points.items():
        if all(abs(x - left) > width or abs(y - low) > height for left, low in labelled):
            labelled.append((x, y))
            ax.annotate(
                str(number), (x, y), (-4, 8), textcoords="offset points", ha="center", size=9
            )


def _without(instance: Instance, new: Sequence[str]) -> Instance:
    """Today's plant, for a drawing alone."""
    old = [department for department in instance.departments if department.name not in new]
    emptied = dict.fromkeys(("flows", "routes", "apart", "next_to", "closeness"), ())
    return instance.model_copy(update={"departments": old} | emptied) if new else instance


def _moves(instance: Instance, plan: RelayoutOption) -> list[list[str]]:
    """For each department that moves or is new: its name, its two places and its moving cost."""
    today, unit, rows = places_today(instance), instance.building.length_unit, []
    for department in instance.departments:
        name, is_old = department.name, department.name in today
        if name in plan.moved or not (is_old or department.at):
            room = (plan.rectangles or {})[name]
            before = _place(today[name][0] + 1, today[name][1], unit) if is_old else "new"
            after = _place(room.floor, (room.x, room.y, room.width, room.depth), unit)
            cost = wording.amount(department.move_cost if is_old else None)
            rows.append([name, before, after, cost])
    return rows


def _place(floor: int, rectangle: Sequence[float], unit: str | None) -> str:
    digits = 2 - math.floor(math.log10(max(rectangle[2:])))
    suffix = f" {unit}" if unit else ""
    x, y, width, depth = (f"{round(length, digits):,.10g}{suffix}" for length in rectangle)
    return f"floor {floor}, {width} × {depth}, at x = {x}, y = {y}"
