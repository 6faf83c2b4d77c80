"""The page for a meeting, and a file for each option."""

import base64
import json
import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from flpcompare.formats.dxf import write_dxf
from flpcompare.formats.files import write_text
from flpcompare.formats.layout_source import read_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import new_departments, places_today
from flpcompare.reporting import wording
from flpcompare.reporting.figures.plans.drawing import Marks, floor_plans
from flpcompare.reporting.figures.savings import Saving, savings_figure
from flpcompare.reporting.figures.style import save_figure
from flpcompare.reporting.templating import templates
from flpcompare.solving.result import FORMAT
from flpcompare.workflows.relayout import options as said
from flpcompare.workflows.relayout.options import RelayoutOption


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
