"""Whether two methods differ in quality, by a test over the instances."""

import math
from itertools import combinations

import numpy as np
import pandas as pd

from flpcompare.formats import wording
from flpcompare.reporting import statistics
from flpcompare.reporting.data import StudyData, primal_gaps
from flpcompare.reporting.document import Table


def paired_table(data: StudyData) -> Table | None:
    """Seeds are reduced to a median first, since the instance is the unit of comparison."""
    gaps = data.attempts.assign(primal=primal_gaps(data.attempts))
    medians = {
        label: each.groupby("instance")["primal"].median() for label, each in gaps.groupby("method")
    }
    rows, favoured = [], []
    for one, other in combinations([m.label for m in data.methods if m.label in medians], 2):
        first, second = (each.to_numpy() for each in medians[one].align(medians[other], "inner"))
        if len(first) > 1:
            wins, losses = int((first < second).sum()), int((first > second).sum())
            counts = {"instances": len(first), "first better": wins, "second better": losses}
            p_value, side = statistics.signed_rank_test(first, second)
            favoured.append({-1: one, 1: other}.get(side))
            rows.append({"first": one, "second": other, **counts, "p": p_value})
    if not rows:
        return None
    frame = pd.DataFrame(rows)
    frame["corrected p"] = statistics.holm(frame["p"])
    # If one method wins on all of n instances, p is 2 / 2**n, and Holm multiplies it by the pairs.
    needed = math.floor(math.log2(2 * len(frame) / statistics.SIGNIFICANCE)) + 1
    frame["differ at 5%"] = np.select(
        [frame["corrected p"] < statistics.SIGNIFICANCE, frame["instances"] < needed],
        ["yes", "too few instances"],
        "not shown",
    )
    frame["test favours"] = pd.Series(favoured, dtype=object).where(frame["differ at 5%"] == "yes")
    caption = (
        "Wilcoxon signed-rank tests on each instance's median primal gap, with Holm's correction "
        "for the number of pairs. They compare final quality, each method on its own budget. "
        "Large differences weigh more, so a test may favour the method with fewer wins."
    )
    if (frame["differ at 5%"] == "too few instances").any():
        caption += (
            f" With fewer than {needed} instances a test could not have reached significance, even "
            "if one method had won on all."
        )
    formats = dict.fromkeys(["p", "corrected p"], wording.p_value)
    return Table("paired-tests", caption, frame, formats, folded=len(frame) > 15)
