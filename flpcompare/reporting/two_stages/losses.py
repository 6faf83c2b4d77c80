"""What is lost by choosing the floors first, by vertical cost alone."""

import math
from collections.abc import Iterator
from statistics import median

import pandas as pd

from flpcompare.formats import wording
from flpcompare.formats.wording import percent
from flpcompare.reporting import statistics
from flpcompare.reporting.data import Case, StudyData
from flpcompare.reporting.document import Table
from flpcompare.reporting.gaps import MeanGap
from flpcompare.runtime.result import Result

LOSS, SHARE = "loss from two stages", "vertical share"

_BANDS = {"under 20%": 0.2, "20% to 40%": 0.4, "40% to 60%": 0.6, "60% or more": math.inf}


def two_stage_losses(data: StudyData) -> pd.DataFrame:
    """Shares of the optimum, where it and the two-stage optimum are both proved."""
    rows, two_stage = [], data.labels_where(lambda result: result.floors_by)
    for case, proof in two_stage_proofs(data):
        assert case.best
        assert proof.cost
        row = {
            "instance": case.name,
            "family": case.family,
            "optimum": case.reference,
            SHARE: (case.best.result.vertical_cost or 0) / case.reference,
            "two-stage optimum": proof.cost,
            LOSS: statistics.gap(proof.cost, case.reference),
        }
        for method in data.methods:
            runs = [run.result for run in case.runs if run.method is method]
            costs = [each.cost or math.inf for each in runs if each.status != "unsupported"]
            if method.label in two_stage and costs:
                further = statistics.further_loss(median(costs), proof.cost, case.reference)
                row[f"further loss of {method.label}"] = further
        rows.append(row)
    return pd.DataFrame(rows)


def loss_tables(losses: pd.DataFrame, sweep: pd.DataFrame | None) -> Iterator[Table]:
    """The losses by vertical share, and by instance."""
    if losses.empty:
        return
    if len(losses) > 1:
        yield _share_table(losses, sweep)
    caption = (
        "The loss from two stages on each instance. It comes from choosing floors by vertical cost "
        "alone, even when both stages are solved exactly. A method's further loss is what its "
        "median run loses in addition. Both are shares of the optimum, and they add up to the gap."
    )
    formats = {name: wording.cost if "optimum" in name else percent for name in losses.columns}
    yield Table("two-stage", caption, losses, formats, folded=len(losses) > 12)


def by_band(losses: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The instances in each range of the vertical share."""
    bands = pd.cut(losses[SHARE], [0, *_BANDS.values()], right=False, labels=list(_BANDS))
    return {str(band): own for band, own in losses.groupby(bands, observed=True)}


def _share_table(losses: pd.DataFrame, sweep: pd.DataFrame | None) -> Table:
    # A band would hold one plant of a sweep several times, and its interval would be too narrow.
    bands = by_band(losses) if sweep is None else {}
    groups = {f"{SHARE} {band}": own for band, own in bands.items()}
    if losses["family"].nunique() > 1:
        groups |= {str(family): own for family, own in losses.groupby("family", sort=False)}
    rows = [
        {
            "group": name,
            "instances": len(own),
            f"mean {SHARE}": own[SHARE].mean(),
            "with a loss": (own[LOSS] > 0).sum(),
            **MeanGap.over(own[LOSS])._asdict(),
            "worst": own[LOSS].max(),
        }
        for name, own in groups.items()
    ]
    caption = (
        "The loss from two stages, in groups of instances. The vertical share is that of the "
        "optimum's cost. Low and high are the 95% bootstrap interval of the mean loss."
    )
    formats = dict.fromkeys([f"mean {SHARE}", "mean", "low", "high", "worst"], percent)
    return Table("two-stage-by-share", caption, pd.DataFrame(rows), formats)


def two_stage_proofs(data: StudyData) -> Iterator[tuple[Case, Result]]:
    """The cases whose optimum and two-stage optimum are both proved, each with the second proof."""
    for case in (each for each in data.cases if each.proved and each.reference):
        proofs = [run.result for run in case.runs if run.result.details.get("two_stage_proved")]
        if proofs and case.entry.floors > 1:
            yield case, proofs[0]
