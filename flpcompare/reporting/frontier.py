"""Where each exact method stops proving, for each family of generated instances."""

import math
from dataclasses import dataclass

import pandas as pd

from flpcompare.formats import wording
from flpcompare.reporting import statistics
from flpcompare.reporting.data import StudyData, median_of, times_to_proof
from flpcompare.reporting.document import Table


@dataclass(frozen=True)
class Series:
    """One exact method's runs on one family."""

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
        timed = self.runs[self.runs["status"].isin(["optimal", "feasible", "no_solution"])]
        sizes, seconds = (timed[name].to_numpy(float) for name in ("departments", "seconds"))
        return statistics.censored_growth(sizes, seconds, timed["proved"].to_numpy(bool))


def frontier_series(data: StudyData) -> list[Series]:
    """Empty unless the study went up in size until its exact methods stopped."""
    if not data.manifest.stop_when_unproved:
        return []
    runs = data.supported[data.supported["kind"] == "exact"]
    runs = runs.assign(proved=runs["status"] == "optimal")
    return [
        Series(method.label, str(family), each)
        for method in data.methods
        for family, each in runs[runs["method"] == method.label].groupby(
            "instance_family", sort=False
        )
    ]


def frontier_table(series: list[Series]) -> Table:
    """The largest sizes that each method proved in each family."""
    rows = [
        {
            "method": each.method,
            "family": each.family,
            "all proved up to": each.all_proved_up_to,
            "largest proved": each.largest_proved,
            "largest tried": each.shares.index.max(),
            "time doubles every": growth.doubling if (growth := each.growth) else math.nan,
        }
        for each in series
    ]
    caption = (
        "All figures are numbers of departments. Density is flow pairs per department; the cost "
        "ratio is vertical over horizontal unit cost, on floors 16 cells high, or 5 m in a "
        "plant. The doubling comes from a censored fit, in which a time-out says only that the "
        "proof takes longer."
    )
    formats = {"time doubles every": lambda value: wording.significant(value, 2)}
    return Table("frontier", caption, pd.DataFrame(rows), formats)


def frontier_detail_table(series: list[Series]) -> Table:
    """Each method's proofs, times and remaining gaps, by family and size."""
    rows = [
        {
            "method": each.method,
            "family": each.family,
            "departments": size,
            "runs": len(runs),
            "proved": runs["proved"].sum(),
            "median time to proof": median_of(times_to_proof(runs)),
            "nodes": median_of(runs["nodes"]),
            "columns": median_of(runs["columns"]),
            "nonzeros": median_of(runs["nonzeros"]),
            "solver gap left": median_of(runs.loc[~runs["proved"], "solver_gap"]),
        }
        for each in series
        for size, runs in each.runs.groupby("departments")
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
