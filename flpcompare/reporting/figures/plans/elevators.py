"""The numbered elevators of a plan, and the sites where others could go."""

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import Point
from flpcompare.reporting.figures.plans.page import INK, Page
from flpcompare.reporting.figures.style import CENTRED

_FEW = 8  # more elevators than this are drawn small, and under the names


def draw_elevators(ax: Axes, instance: Instance, page: Page) -> None:
    """Each has its position in the instance's list, as in a result's loads."""
    elevators = page.near(instance.building.elevators)
    size, layer = (7, 7) if len(elevators) <= _FEW else (4, 4.5)
    box = {"boxstyle": "square,pad=0.25", "facecolor": INK, "edgecolor": "white", "linewidth": 0.6}
    for floor in range(len(instance.floors)):
        for number, (x, y) in enumerate(elevators + page.origin(floor), 1):
            if instance.building.serves(number - 1, floor + 1):
                ax.text(
                    x, y, f"E{number}", color="white", size=size, bbox=box, zorder=layer, **CENTRED
                )


def draw_sites(ax: Axes, instance: Instance, page: Page, costs: Mapping[Point, float]) -> None:
    """Colour each site by its cost, on every floor, with a colour bar beside the scale bar."""
    values = np.array(list(costs.values()))
    sizes = np.where([site in instance.building.elevators for site in costs], 21, 10) ** 2
    spread = max(float(np.ptp(values)), 1e-3 * values.min()) or 1.0
    colours: dict[str, Any] = {
        "cmap": mpl.colormaps["viridis_r"],
        "norm": Normalize(values.min(), values.min() + spread),
    }
    for floor in range(len(instance.floors)):
        x, y = (page.near(costs) + page.origin(floor)).T
        marks = ax.scatter(
            x, y, sizes, values, edgecolors=INK, linewidths=0.6, zorder=6, clip_on=False, **colours
        )
    height = page.extent[1] * page.scale
    place = ax.inset_axes((0.62, 14 / height, 0.33, 6 / height))
    bar = ax.figure.colorbar(marks, place, orientation="horizontal")
    bar.ax.tick_params(labelsize=7, length=2, pad=1)
    bar.ax.ticklabel_format(axis="x", useOffset=False)
    bar.ax.locator_params(nbins=4)
    bar.ax.set_ylabel(
        "least cost found with a site", rotation=0, ha="right", va="center", fontsize=8
    )
