"""The page for a meeting, and a file for each option."""

import base64
import json
import math
import re
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from flpcompare.formats import output, wording
from flpcompare.formats.dxf import dxf_drawing
from flpcompare.formats.migrations import is_part_of_unsealed_page
from flpcompare.importer.layouts import read_layout
from flpcompare.planning.relayout import advice
from flpcompare.planning.relayout.advice import RelayoutOption
from flpcompare.plots.floor_plan import Marks, floor_plans
from flpcompare.plots.flows import most_trips
from flpcompare.plots.style import new_panels, plain, render_figure
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import new_departments, places_today
from flpcompare.reporting.document import templates
from flpcompare.runtime.result import FORMAT

_PAGE = "relayout.html"
_OPTION_FILE = re.compile(r"moves-(0|[1-9][0-9]*)\.(?:json|dxf)")
_PICTURES = "before.png", "after.png", "savings.png"

_COLOUR = "#0072B2"
_RECOMMENDED_COLOUR = "#D55E00"
_LABEL_SIZE = 0.11  # about the width and the height of a label, as a share of the axes


def check_folder(folder: Path, instance: Instance, moves: int, *, force: bool) -> None:
    """Before the search, refuse a folder with a file that the answer may not replace."""
    pictures = _PICTURES if moves or new_departments(instance) else _PICTURES[:1]
    options = [path for path, number in _option_files(folder).items() if number <= moves]
    for path in [folder / name for name in (_PAGE, *pictures)] + options:
        output.check_output(path, _is_ours, force=force)


def _option_files(folder: Path) -> dict[Path, int]:
    """The files that are named as an option's, with their numbers of moves."""
    found = (_OPTION_FILE.fullmatch(path.name) for path in sorted(folder.glob("moves-*")))
    return {folder / name[0]: int(name[1]) for name in found if name}


def _is_ours(path: Path) -> bool:
    """JSON has no comments, so the page has the checksums of those files."""
    content, page = output.content_of(path), output.content_of(path.with_name(_PAGE))
    is_listed = f"<!-- {path.name} {output.checksum(content)} -->".encode() in page
    return is_listed or output.is_sealed(path) or is_part_of_unsealed_page(path.name, content, page)


def write_page(
    folder: Path,
    instance: Instance,
    options: Sequence[RelayoutOption],
    best: RelayoutOption | None,
    findings: Sequence[str],
    warnings: Sequence[str],
    period: str | None,
    *,
    force: bool,
) -> Path:
    """The page is one file, with its pictures in it."""
    shown, new = advice.distinct(options), new_departments(instance)
    earlier = _option_files(folder)
    if earlier and not shown and not force:
        output.refuse_losing_layout(folder)
    files, records = {}, {}
    for option in shown:
        record = {"format": FORMAT, "instance": instance.name} | option.to_dict()
        records[folder / f"moves-{option.moves}.json"] = json.dumps(record).encode() + b"\n"
        files[folder / f"moves-{option.moves}.dxf"] = dxf_drawing(read_layout(instance, option))
    figures = _floor_plans(instance, best, new) if best else {}
    if best and len(shown) > 1 and not new:
        figures["savings"] = _savings_figure(shown, best, period)
    images = {}
    for name, figure in figures.items():
        files[folder / f"{name}.png"] = png = output.sealed(render_figure(figure, ".png"), ".png")
        images[name] = base64.b64encode(png).decode()
    template = templates(Path(__file__).parent).get_template("relayout.html")
    text = template.render(
        name=instance.name or "the plant",
        findings=findings,
        warnings=warnings,
        moves=_moves(instance, best) if best else [],
        images=images,
        headers=advice.HEADERS,
        rows=list(zip(advice.table_rows(options, period), shown, strict=True)),
        best=best,
        travel=instance.travel,
        checksums={path.name: output.checksum(content) for path, content in records.items()},
    )
    files |= records | {folder / _PAGE: output.sealed(text.encode(), ".html")}
    candidates = [*earlier, *(folder / name for name in _PICTURES)]
    stale = output.removable((path for path in candidates if path not in files), _is_ours)
    output.write_outputs(files, _is_ours, force=force)
    output.remove_stale(stale)
    return folder / _PAGE


def _floor_plans(instance: Instance, best: RelayoutOption, new: Sequence[str]) -> dict[str, Figure]:
    marked, meaning = [*best.moved, *new], "moves, or is new" if new else "moves"
    today, after = read_layout(_without(instance, new), None), read_layout(instance, best)
    marks = Marks("Today", marked, meaning, max(most_trips(today), most_trips(after)))
    figures = {"before": floor_plans(today, marks=marks)}
    if marked:
        title = f"After {wording.counted(best.moves, 'move')}" if best.moved else "After"
        figures["after"] = floor_plans(after, marks=marks._replace(title=title))
    return figures


def _savings_figure(
    options: Sequence[RelayoutOption], best: RelayoutOption, period: str | None
) -> Figure:
    """Without moving costs, the horizontal axis has the number of moves."""
    figure, (ax,) = new_panels(height=3.3)
    has_costs = all(option.payback is not None for option in options[1:])
    points = {
        option.moves: ((option.moving_cost or 0) if has_costs else option.moves, option.saving or 0)
        for option in options
    }
    width, height = (max(values) or 1 for values in zip(*points.values(), strict=True))
    label_width, label_height = _LABEL_SIZE * width, _LABEL_SIZE * height
    labelled: list[tuple[float, float]] = []
    for option in sorted(options, key=lambda option: option is not best):
        (x, y), colour = points[option.moves], _RECOMMENDED_COLOUR if option is best else _COLOUR
        face = colour if option.status == "optimal" else "white"
        ax.plot(x, y, "o", color=colour, mfc=face, ms=7, clip_on=False)
        is_clear = all(abs(x - a) > label_width or abs(y - b) > label_height for a, b in labelled)
        covers_a_point = option is not best and any(
            abs(x - a) < label_width / 2 and 0 < b - y < label_height for a, b in points.values()
        )
        if has_costs and is_clear and option.moves and not covers_a_point:
            labelled.append((x, y))
            text = wording.counted(option.moves, "move")
            ax.annotate(
                text, (x, y), (0, 7), textcoords="offset points", ha="center", color=colour, size=9
            )
    ax.set(xlim=(0, 1.07 * width), ylim=(0, 1.15 * height))
    ax.set_ylabel(plain(f"saving per {period or 'period'}"))
    ax.set_xlabel("moving cost" if has_costs else "departments that move")
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=not has_costs))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: wording.rough(value, 6)))
    face = _RECOMMENDED_COLOUR if best.status == "optimal" else "white"
    ax.plot([], [], "o", color=_RECOMMENDED_COLOUR, mfc=face, label="recommended")
    if any(option.status == "optimal" for option in options):
        ax.plot([], [], "o", color=_COLOUR, label="proved")
    if any(option.status != "optimal" for option in options):
        ax.plot([], [], "o", color=_COLOUR, mfc="white", label="best found")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _without(instance: Instance, new: Sequence[str]) -> Instance:
    """Today's plant, for a drawing alone."""
    old = [department for department in instance.departments if department.name not in new]
    emptied = dict.fromkeys(("flows", "routes", "apart", "next_to", "closeness"), ())
    return instance.model_copy(update={"departments": old} | emptied) if new else instance


def _moves(instance: Instance, best: RelayoutOption) -> list[list[str]]:
    """For each department that moves or is new: its name, its two places and its moving cost."""
    today, rows = places_today(instance), []
    for department in instance.departments:
        name, is_old = department.name, department.name in today
        if name in best.moved or not (is_old or department.at):
            room = (best.rectangles or {})[name]
            before = _place(today[name][0] + 1, *today[name][1]) if is_old else "new"
            after = _place(room.floor, room.x, room.y, room.width, room.depth)
            cost = advice.amount(department.move_cost if is_old else None)
            rows.append([name, before, after, cost])
    return rows


def _place(floor: int, *rectangle: float) -> str:
    digits = 2 - math.floor(math.log10(max(rectangle[2:])))
    x, y, width, depth = (f"{round(length, digits):,.10g}" for length in rectangle)
    return f"floor {floor}, {width} × {depth}, at x = {x}, y = {y}"
