"""The time to a proof and the time to a good layout. They are two questions, with a table each."""

import math

import numpy as np
import pandas as pd

from flpcompare.formats.wording import counted, percent, seconds
from flpcompare.reporting import statistics
from flpcompare.reporting.credit import stage_counts
from flpcompare.reporting.data import TARGET, StudyData, median_of, tried_by_all
from flpcompare.reporting.document import Table

SHIFT_SECONDS = 1.0

_MEAN = (
    f"a shifted geometric mean, with a shift of {SHIFT_SECONDS:g} s and each miss counted at its "
    "method's own time limit, or else its run time. So a miss costs less under a shorter limit: "
    "read it with the count beside it"
)


def common_scope(runs: pd.DataFrame) -> str:
    """Which instances a comparison of these runs covers."""
    return f"the {counted(runs['instance'].nunique(), 'instance')} that all these methods tried"


def proof_table(data: StudyData) -> Table | None:
    """How often and how fast each exact method proved."""
    labels = [m.label for m in data.methods if m.kind == "exact" and not m.only_if_unproved]
    runs = tried_by_all(data.supported[data.supported["method"].isin(labels)])
    rows = [
        {
            "method": label,
            "runs": len(own),
            "proved": (proved := own["status"] == "optimal").sum(),
            "time to proof": _mean_time(own["seconds"].where(proved), own),
            "solver gap left": median_of(own.loc[~proved, "solver_gap"]),
        }
        for label, own in runs.groupby("method", sort=False)
    ]
    if not rows:
        return None
    caption = (
        f"On {common_scope(runs)}. The time is {_MEAN}. The solver gap is a median over the runs "
        "that had a layout and no proof, so each method has it from other instances."
    )
    formats = {"time to proof": seconds, "solver gap left": percent}
    return Table("proofs", caption, pd.DataFrame(rows), formats)


def target_table(data: StudyData) -> Table | None:
    """How often and how fast each method came near the reference, and by which of its stages."""
    runs = data.common
    rows = [
        {
            "method": label,
            "runs": len(own),
            "on target": (reached := np.isfinite(own["seconds_to_target"])).sum(),
            "reached by": stage_counts(own["target_by"]),
            "time to target": _mean_time(own["seconds_to_target"].where(reached), own),
            "expected time to target": statistics.expected_time_to_target(
                own["seconds_to_target"], own["seconds"]
            ),
            "primal integral": own.groupby("instance")["primal_integral"].mean().mean(),
        }
        for label, own in runs.groupby("method", sort=False)
    ]
    if not rows:
        return None
    caption = (
        f"On {common_scope(runs)}. The target is a gap of {TARGET:.0%}. Where a helper reached it, "
        f"the time says nothing of the exact search. The time to target is {_MEAN}. The primal "
        "integral is a mean over instances, taken up to the longest time limit on each; lower "
        "means good layouts sooner."
    )
    times = ("time to target", "expected time to target", "primal integral")
    return Table("summary", caption, pd.DataFrame(rows), dict.fromkeys(times, seconds))


def _mean_time(times: pd.Series, runs: pd.DataFrame) -> float:
    if not times.count():  # it would be only the time limit
        return math.nan
    limits = runs["time_limit"].fillna(runs["seconds"])
    return statistics.shifted_geometric_mean(times.fillna(limits), SHIFT_SECONDS)
