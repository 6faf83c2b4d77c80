"""Each flow's amount against its distance. What is both heavy and far is worth a move."""

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from flpcompare.formats import wording
from flpcompare.formats.instance_file import InstanceLike
from flpcompare.importer.layouts import LayoutSource, read_layout_and_warn
from flpcompare.plots.page import LEGEND_BELOW, line_key
from flpcompare.plots.style import WIDTH, choose_fonts, figure_for_the_user, plain
from flpcompare.problem.traffic import flow_totals

_NAMED_FLOWS = 8
_KINDS = (False, "on one floor", "o", "#0072B2"), (True, "between floors", "^", "#D55E00")
_NEAR = 0.03  # points within this share of both axes have one label


def plot_distances(
    instance: InstanceLike, layout: LayoutSource | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each flow's amount against its horizontal distance, and name the most costly flows.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    layout
        Anything that `evaluate` takes.
    ax
        Where to draw. By default a new figure is made, which a notebook shows under the cell.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Their `figure` can be saved.

    Examples
    --------
    >>> flpcompare.plot_distances("pumps").figure.savefig("distances.png")
    """
    plant, _, positions, *_ = read_layout_and_warn(instance, layout)
    totals = flow_totals(plant, positions)
    flows = [flow for flow in totals if flow.amount and flow.source != flow.target]
    if ax is None:
        figure = figure_for_the_user((WIDTH, 6))
        figure.set_layout_engine("constrained")
        ax = figure.add_subplot()
    keys = []
    for changes_floor, label, marker, colour in _KINDS:
        if points := [
            (flow.distance, flow.amount)
            for flow in flows
            if (positions[flow.source].floor != positions[flow.target].floor) == changes_floor
        ]:
            x, y = zip(*points, strict=True)
            keys += ax.plot(x, y, marker, color=colour, alpha=0.8, label=label, clip_on=False)
    width, height = (1.08 * limit for limit in ax.dataLim.max) if flows else (1, 1)
    numbers: dict[tuple[float, float], list[str]] = {}
    for number, flow in enumerate(flows[:_NAMED_FLOWS], 1):
        near = (
            (x, y)
            for x, y in numbers
            if abs(x - flow.distance) <= _NEAR * width and abs(y - flow.amount) <= _NEAR * height
        )
        numbers.setdefault(next(near, (flow.distance, flow.amount)), []).append(str(number))
        ends = f"{plain(flow.source, 22)} → {plain(flow.target, 22)}"
        keys.append(line_key(f"{number}  {ends}: cost {wording.rough(flow.cost, 3)}", ls=""))
    for point, texts in numbers.items():
        ax.annotate(", ".join(texts), point, (4, 4), textcoords="offset points", fontsize=9)
    unit = f" ({plant.building.length_unit})" if plant.building.length_unit else ""
    ax.set(xlim=(0, width or 1), ylim=(0, height))
    ax.set(xlabel=f"horizontal distance of one trip{unit}", ylabel="amount")
    ax.set_title(f"The flows of {plain(plant.name, 30) or 'the plant'}", fontsize=10)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: wording.rough(value, 6)))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.7)
    if keys:
        ax.legend(handles=keys, bbox_to_anchor=(0.5, -0.12), ncols=2, **LEGEND_BELOW)
    choose_fonts(ax)
    return ax
