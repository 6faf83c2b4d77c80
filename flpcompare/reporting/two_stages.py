"""What is lost by choosing the floors first, by vertical cost alone."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from flpcompare.reporting import statistics, wording
from flpcompare.reporting.data import Case, StudyData
from flpcompare.reporting.document import Table
from flpcompare.reporting.gaps import MeanGap
from flpcompare.reporting.wording import counted, percent
from flpcompare.solving.result import Result

LOSS, SHARE = "loss from two stages", "vertical share"

_TWO_STAGE_METHODS = ("sa", "stages", "sa-thesis")
_BANDS = {"under 20%": 0.2, "20% to 40%": 0.4, "40% to 60%": 0.6, "60% or more": math.inf}
_BEST, _TIED, _HIGHER = "the best", "tied with the best", "of higher vertical cost"


def two_stage_losses(data: StudyData) -> pd.DataFrame:
    """Shares of the optimum, where it and the two-stage optimum are both proved."""
    rows = []
    for case, proof in _proofs(data):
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
            if method.method in _TWO_STAGE_METHODS and costs:
                row[f"further loss of {method.label}"] = _further(np.median(costs), proof, case)
        rows.append(row)
    return pd.DataFrame(rows)


def two_stage_tables(data: StudyData) -> Iterator[Table]:
    """The losses by vertical share, by the floors that a method chose, and by instance."""
    if (losses := two_stage_losses(data)).empty:
        return
    if len(losses) > 1:
        yield _share_table(losses)
    if not (choices := _floor_choices(data)).empty:
        yield _choice_table(choices)
    caption = (
        "The loss from two stages on each instance. It comes from choosing floors by vertical cost "
        "alone, even when both stages are solved exactly. A method's further loss is what its "
        "median run loses in addition. Both are shares of the optimum, and they add up to the gap."
    )
    formats = {name: wording.cost if "optimum" in name else percent for name in losses.columns}
    yield Table("two-stage", caption, losses, formats, folded=len(losses) > 12)


def two_stage_findings(data: StudyData) -> Iterator[str]:
    """How much two stages lose and where, and why STAGES loses more."""
    if (losses := two_stage_losses(data)).empty:
        return
    yield _loss_finding(losses)
    if not (staged := [each for each in data.methods if each.method == "stages"]):
        return
    choices = _floor_choices(data)
    for method in staged:
        own = choices[choices["method"] == method.label]
        if not (tied := own[own["floors"] == _TIED]).empty:
            yield (
                f"In {len(tied):,} of {counted(len(own), 'run')}, {method.label} chose floors of "
                "the least vertical cost, but not the best of the floors that tie at that cost. It "
                f"then lost a further {percent(tied['gap'].mean())} on average. sa also "
                "searches among tied floors. stages and sa-thesis do not."
            )


def _loss_finding(losses: pd.DataFrame) -> str:
    opening, loss = "Choosing the floors first, by vertical cost alone, lost", losses[LOSS]
    shares = wording.span(*(f"{each:.0%}" for each in (losses[SHARE].min(), losses[SHARE].max())))
    scope = f"Vertical travel was {shares} of the cost, and other plants may lose more."
    if len(losses) == 1:
        return f"{opening} {percent(loss.max()) if loss.any() else 'nothing'}. {scope}"
    text = f"{opening} nothing on {(loss == 0).sum()} of {len(losses)} instances"
    if not loss.any():
        return f"{text}. {scope}"
    text += f", and at most {percent(loss.max())} (on {losses['instance'].iloc[loss.argmax()]})."
    if len(bands := _by_band(losses)) == 1:
        return f"{text} {scope}"
    means = wording.joined(
        f"{percent(own[LOSS].mean())} at {band} ({counted(len(own), 'instance')})"
        for band, own in bands.items()
    )
    text += f" By the vertical share of the cost, the mean loss was {means}."
    if losses["family"].nunique() > 1:
        text += " These groups differ in instance family too, so the share may not be the cause."
    return text


def _by_band(losses: pd.DataFrame) -> dict[str, pd.DataFrame]:
    bands = pd.cut(losses[SHARE], [0, *_BANDS.values()], right=False, labels=list(_BANDS))
    return {str(band): own for band, own in losses.groupby(bands, observed=True)}


def _share_table(losses: pd.DataFrame) -> Table:
    groups = {f"{SHARE} {band}": own for band, own in _by_band(losses).items()}
    if losses["family"].nunique() > 1:
        groups |= {str(family): own for family, own in losses.groupby("family", sort=False)}
    rows = [
        {
            "group": name,
            "instances": len(own),
            "with a loss": (own[LOSS] > 0).sum(),
            **dict(zip(("mean", "low", "high"), MeanGap.of(own, LOSS), strict=True)),
            "worst": own[LOSS].max(),
        }
        for name, own in groups.items()
    ]
    caption = (
        "The loss from two stages, by the vertical share of the optimum's cost and by instance "
        "family. Low and high are the 95% bootstrap interval of the mean."
    )
    formats = dict.fromkeys(["mean", "low", "high", "worst"], percent)
    return Table("two-stage-by-share", caption, pd.DataFrame(rows), formats)


def _choice_table(choices: pd.DataFrame) -> Table:
    rows = [
        {
            "method": label,
            "its floors": kind,
            "runs": len(own),
            "further loss": own["gap"].mean(),
        }
        for (label, kind), own in choices.groupby(["method", "floors"])
    ]
    caption = (
        "What two-stage methods lose beyond the two-stage optimum, as a mean over runs, by the "
        "floors that they chose. Only on the best floors is all of that loss a failure to find "
        "the best orders."
    )
    return Table("two-stage-floors", caption, pd.DataFrame(rows), {"further loss": percent})


def _floor_choices(data: StudyData) -> pd.DataFrame:
    """For each run of a two-stage method: which floors it chose, and its further loss as `gap`."""
    rows = []
    for case, proof in _proofs(data):
        instance, best = data.store.read_instance(case.entry.digest), _floors(proof)
        is_mirrored = instance.floors == instance.floors[::-1] and not any(
            each.floor or each.floors for each in instance.departments
        )
        for method, stored in case.runs:
            if method.method not in _TWO_STAGE_METHODS or (result := stored.result).cost is None:
                continue
            further, floors = _further(result.cost, proof, case), _floors(result)
            is_best = not further or floors == best or (is_mirrored and floors == best[::-1])
            is_least = not statistics.gap(result.vertical_cost or 0, proof.vertical_cost or 0)
            kind = _HIGHER if not is_least else _BEST if is_best else _TIED
            rows.append((case.name, method.label, kind, further))
    return pd.DataFrame(rows, columns=["instance", "method", "floors", "gap"])


def _proofs(data: StudyData) -> Iterator[tuple[Case, Result]]:
    for case in (each for each in data.cases if each.proved and each.reference):
        proofs = [run.result for run in case.runs if run.result.details.get("two_stage_proved")]
        if proofs:
            yield case, proofs[0]


def _further(cost: float, proof: Result, case: Case) -> float:
    assert proof.cost
    return statistics.gap(float(cost), proof.cost) * proof.cost / case.reference


def _floors(result: Result) -> list[set[str]]:
    return [set(names) for names in result.layout or ()]
