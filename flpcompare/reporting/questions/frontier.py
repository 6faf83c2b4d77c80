"""At what size does each exact method stop proving, in each family of generated instances?"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flpcompare.formats import wording
from flpcompare.plots.style import new_panels
from flpcompare.reporting import charts, statistics
from flpcompare.reporting.data import StudyData, median_of, times_to_proof
from flpcompare.reporting.document import Part, Picture, Table, in_each_row


@dataclass(frozen=True)
class Series:
    """One exact method's runs on one instance family."""

    method: str
    family: str
    runs: pd.DataFrame  # with the column `proved`

    @property
    def shares(self) -> pd.Series:
        """The share proved, by size."""
        return self.runs.groupby("departments")["proved"].mean()

    @property
    def largest_proved(self) -> float:
        return float(self.runs.loc[self.runs["proved"], "departments"].max())

    @property
    def all_proved_up_to(self) -> float:
        unbroken = self.shares.cummin() == 1
        return float(unbroken.index[unbroken].max())

    @property
    def growth(self) -> statistics.Growth | None:
        has_ended = self.runs["status"].isin(["optimal", "feasible", "no_solution"])
        timed = self.runs[has_ended & ~self.runs["recorded"]]
        sizes, seconds = (timed[name].to_numpy(float) for name in ("departments", "seconds"))
        return statistics.censored_growth(sizes, seconds, timed["proved"].to_numpy(bool))


def frontier_series(data: StudyData) -> list[Series]:
    """The series of a study that went up in size until its exact methods stopped, or none."""
    if not data.manifest.stop_when_unproved:
        return []
    runs = data.supported[data.supported["kind"] == "exact"]
    runs = runs.assign(proved=runs["status"] == "optimal")
    return [
        Series(method.label, str(family), of_family)
        for method in data.methods
        for family, of_family in runs[runs["method"] == method.label].groupby(
            "instance_family", sort=False
        )
    ]


def front_table(frontier: list[Series]) -> Table:
    rows: dict[str, dict[str, object]] = {}
    for series in frontier:
        sizes = {"all": series.all_proved_up_to, "some": series.largest_proved}
        row = rows.setdefault(series.family, {"instance family": series.family})
        row |= {f"{series.method}: {key}": np.nan_to_num(size) for key, size in sizes.items()}
    frame = pd.DataFrame(rows.values())
    caption = (
        "The number of departments up to which a method proved all instances, and the largest at "
        "which it proved some. A dash means that the method does not take these instances. "
        "Density is flow pairs per department, and the cost ratio is vertical over horizontal cost."
    )
    columns = ([name for name in frame.columns if name.endswith(f": {key}")] for key in sizes)
    rivals = [cells for alike in columns for cells in in_each_row(frame, alike)]
    return Table("reach", caption, frame, rivals=rivals, prefer=max)


def front_picture(data: StudyData, frontier: list[Series]) -> Picture:
    """For each instance family, the sizes that each exact method proved."""
    looks = charts.looks_of(data.manifest.methods)
    families = list(dict.fromkeys(series.family for series in frontier))
    labels = list(dict.fromkeys(series.method for series in frontier))
    figure, (ax,) = charts.row_panels(families, 1)
    places = dict(zip(labels, charts.heights_in_rows(len(families), len(labels)), strict=True))
    for series in frontier:
        row = places[series.method][families.index(series.family)]
        colour, marker = looks[series.method]
        always, largest = np.nan_to_num([series.all_proved_up_to, series.largest_proved])
        ax.plot([0, always], [row, row], color=colour, linewidth=3, solid_capstyle="butt")
        ax.plot([always, largest], [row, row], ":", color=colour, linewidth=1.5)
        ax.plot(largest, row, marker, color=colour, markersize=4.5)
    ax.set(xlim=(0, None), xlabel="departments")
    charts.add_legend(
        figure, looks, labels, charts.grey_key("only some instances proved", line=":")
    )
    caption = "A solid bar has the sizes up to which a method proved every instance."
    return Picture("reach", caption, figure)


def parts(data: StudyData, frontier: list[Series]) -> list[Part]:
    if not frontier:
        return []
    timed = [series for series in frontier if not series.runs["recorded"].any()]
    pictures = [_time_to_proof(data, timed)] if timed else []
    return [_limits_table(frontier), *pictures, _sizes_table(frontier)]


def _limits_table(frontier: list[Series]) -> Table:
    rows = [
        {
            "method": series.method,
            "family": series.family,
            "all proved up to": series.all_proved_up_to,
            "largest proved": series.largest_proved,
            "largest tried": series.shares.index.max(),
            "time doubles every": growth.doubling if (growth := series.growth) else math.nan,
        }
        for series in frontier
    ]
    caption = (
        "All figures are numbers of departments. Density is flow pairs per department; the cost "
        "ratio is vertical over horizontal unit cost, on floors 16 cells high, or 5 m in a "
        "plant. The doubling comes from a censored fit, in which a time-out says only that the "
        "proof takes longer."
    )
    formats = {"time doubles every": lambda value: wording.significant(value, 2)}
    return Table("frontier", caption, pd.DataFrame(rows), formats)


def _sizes_table(frontier: list[Series]) -> Table:
    rows = [
        {
            "method": series.method,
            "family": series.family,
            "departments": size,
            "runs": len(runs),
            "proved": runs["proved"].sum(),
            "median time to proof": median_of(times_to_proof(runs)),
            "nodes": median_of(runs["nodes"]),
            "columns": median_of(runs["columns"]),
            "nonzeros": median_of(runs["nonzeros"]),
            "solver gap left": median_of(runs.loc[~runs["proved"], "solver_gap"]),
        }
        for series in frontier
        for size, runs in series.runs.groupby("departments")
    ]
    caption = (
        "Medians at each size. Columns and nonzeros are the MIP's size. The solver gap left is "
        "(cost − bound) / cost, over the runs that found a layout and no proof."
    )
    formats = {
        "median time to proof": lambda value: (
            "over limit" if math.isinf(value) else wording.seconds(value)
        ),
        "solver gap left": wording.percent,
    }
    return Table("frontier-by-size", caption, pd.DataFrame(rows), formats, folded=len(rows) > 20)


def _time_to_proof(data: StudyData, frontier: list[Series]) -> Picture:
    runs, looks = pd.concat(s.runs for s in frontier), charts.looks_of(data.manifest.methods)
    families = list(runs["instance_family"].unique())
    figure, panels = new_panels(len(families), columns=2, height=2.6)
    for series in frontier:
        ax, look = panels[families.index(series.family)], looks[series.method]
        charts.draw_times(ax, series.runs.assign(x=series.runs["departments"]), look, join=False)
        if growth := series.growth:
            sizes = series.shares.index.to_numpy(float)
            ax.plot(sizes, np.exp(growth.intercept + growth.slope * sizes), "--", color=look.colour)
    for ax, family in zip(panels, families, strict=True):
        charts.family_title(ax, family)
        charts.size_axis(ax, runs["departments"])
        ax.set_ylim(runs["seconds"].min(), runs["seconds"].max() * 1.5)
        charts.time_axis(ax)
    keys = [*charts.time_keys(runs), charts.grey_key("censored fit", line="--")]
    charts.add_legend(figure, looks, runs["method"], *keys)
    caption = (
        "Each mark is a run. The time axis is logarithmic, so a straight line is exponential "
        "growth. A hollow mark is a run that reached its time limit. Its proof would take "
        "longer, and we do not know how much."
    )
    return Picture("time-to-proof", caption, figure)
