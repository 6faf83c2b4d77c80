"""How large a method's gaps are, and how sure that is."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from flpcompare.formats import wording
from flpcompare.formats.wording import percent
from flpcompare.reporting import statistics
from flpcompare.reporting.data import StudyData, median_of
from flpcompare.reporting.document import Table


class MeanGap(NamedTuple):
    """A mean over instances, or over the seeds of a single one, with its 95% interval."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, runs: pd.DataFrame) -> "MeanGap":
        """Runs with no layout are left out."""
        found = runs.dropna(subset=["cost", "gap"])
        by_instance = found.groupby("instance")["gap"].mean()
        return cls.over(by_instance if runs["instance"].nunique() > 1 else found["gap"])

    @classmethod
    def over(cls, values: pd.Series) -> "MeanGap":
        """Of independent values. A gap from an optimum of 0 is infinite, and so is the mean."""
        if values.empty or not np.isfinite(values).all():
            return cls(math.inf, math.nan, math.nan)
        return cls(float(values.mean()), *statistics.bootstrap_interval(values.to_numpy()))

    def __str__(self) -> str:
        interval = f" (95% interval {percent(self.low)} to {percent(self.high)})"
        return percent(self.mean) + ("" if math.isnan(self.low) else interval)


def reference_of(runs: pd.DataFrame) -> str:
    """What the gaps of these runs are measured from."""
    proved = runs["reference_proved"]
    if proved.all():
        return "the optimum"
    return "the optimum or the best cost found" if proved.any() else "the best cost found"


def with_true_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs on instances with a proof, or all if none of those has a layout."""
    proved = runs[runs["reference_proved"]]
    return proved if proved["cost"].count() else runs


def gaps_table(data: StudyData) -> Table | None:
    """Each method's gaps in each instance family, on the instances with a proven optimum."""
    runs, rows = data.measured[data.measured["reference_proved"]], []
    for family, of_family in runs.groupby("instance_family", sort=False):
        for method in data.methods:
            if (own := of_family[of_family["method"] == method.label]).empty:
                continue
            sizes = own["departments"]
            rows.append(
                {
                    "family": family,
                    "method": method.label,
                    "departments": wording.span(sizes.min(), sizes.max()),
                    "instances": own["instance"].nunique(),
                    "runs": len(own),
                    "hits": (own["gap"] == 0).sum(),
                    "no layout": own["cost"].isna().sum(),
                    **MeanGap.of(own)._asdict(),
                    "median": median_of(own["gap"]),
                    "worst": own["gap"].max(),
                }
            )
    caption = (
        "True gaps, on the instances whose optimum is proved. Compare two rows only if they have "
        "the same instances. The mean leaves out the runs with no layout. Low and high are its 95% "
        "bootstrap interval over the instances, or over the seeds of a single instance. It needs "
        f"{statistics.FEWEST_FOR_INTERVAL} of those, with gaps that are not all equal."
    )
    formats = dict.fromkeys(["mean", "low", "high", "median", "worst"], percent)
    return Table("gaps", caption, pd.DataFrame(rows), formats, len(rows) > 70) if rows else None
