"""How much two stages lose and where, and why STAGES loses more."""

from collections.abc import Iterator

import pandas as pd

from flpcompare.reporting import wording
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.two_stages.floor_choices import TIED, floor_choices
from flpcompare.reporting.two_stages.losses import LOSS, SHARE, by_band, two_stage_losses
from flpcompare.reporting.two_stages.sweep import PLANT, RATIO, swept_plants
from flpcompare.reporting.wording import counted, percent

_OPENING = "With both stages solved exactly, choosing the floors first lost"


def loss_summary(data: StudyData) -> str:
    """How much two stages lose, in a sentence or two."""
    if (losses := two_stage_losses(data)).empty:
        return ""
    total = sum(case.entry.floors > 1 for case in data.cases if not case.is_infeasible)
    some = f" That covers {len(losses)} of {total} instances, where both optima are proved."
    return _extent(data, losses) + some * (len(losses) < total)


def _extent(data: StudyData, losses: pd.DataFrame) -> str:
    loss = losses[LOSS]
    if len(losses) == 1 or not loss.any():
        return f"{_OPENING} {percent(loss.max()) if loss.any() else 'nothing'}. {_scope(losses)}"
    if (sweep := swept_plants(data, losses)) is None:
        means = losses.groupby("family")[LOSS].mean()
        mean = wording.span(percent(means.min()), percent(means.max())) + " on average"
        mean += ", by instance family" * (len(means) > 1)
        return f"{_OPENING} {mean}. The worst loss was {percent(loss.max())}. {_scope(losses)}"
    (first, lowest), *_, (last, highest) = _means_by_ratio(sweep)
    return (
        f"{_OPENING} {first} on average where vertical travel was about {lowest} of the cost. On "
        f"the same plants it lost {last} where that was about {highest}. The worst loss was "
        f"{percent(loss.max())}."
    )


def loss_finding(data: StudyData) -> str:
    """How much two stages lose, and where."""
    if (losses := two_stage_losses(data)).empty:
        return ""
    if len(losses) == 1:
        return loss_summary(data)
    loss = losses[LOSS]
    text = f"{_OPENING} nothing on {(loss == 0).sum()} of {len(losses)} instances"
    if not loss.any():
        return f"{text}. {_scope(losses)}"
    text += f", and at most {percent(loss.max())} (on {losses['instance'].iloc[loss.argmax()]})."
    if (sweep := swept_plants(data, losses)) is not None:
        means = wording.joined(f"{mean} at {share}" for mean, share in _means_by_ratio(sweep))
        return (
            f"{text} For {counted(sweep[PLANT].nunique(), 'plant')} at every cost ratio, nothing "
            "else differs. By the mean vertical share of the cost at each ratio, the mean loss was "
            f"{means}."
        )
    if len(bands := by_band(losses)) == 1:
        return f"{text} {_scope(losses)}"
    means = wording.joined(
        f"{percent(own[LOSS].mean())} at {band} ({counted(len(own), 'instance')})"
        for band, own in bands.items()
    )
    text += f" By the vertical share of the cost, the mean loss was {means}."
    if losses["family"].nunique() > 1:
        text += " These groups differ in instance family too, so the share may not be the cause."
    return text


def _scope(losses: pd.DataFrame) -> str:
    shares = wording.span(*(f"{each:.0%}" for each in (losses[SHARE].min(), losses[SHARE].max())))
    return f"Vertical travel was {shares} of the cost, and other plants may lose more."


def _means_by_ratio(sweep: pd.DataFrame) -> list[tuple[str, str]]:
    """The loss and the vertical share at each cost ratio."""
    groups = sweep.groupby(RATIO)
    return [(percent(own[LOSS].mean()), f"{own[SHARE].mean():.0%}") for _, own in groups]


def tie_findings(data: StudyData) -> Iterator[str]:
    """What STAGES loses because it does not search among floors that tie."""
    if not (labels := [each.label for each in data.methods if each.method == "stages"]):
        return
    choices = floor_choices(data)
    for label in labels:
        own = choices[choices["method"] == label]
        if not (tied := own[own["floors"] == TIED]).empty:
            yield (
                f"In {len(tied):,} of {counted(len(own), 'run')}, {label} chose floors that tie in "
                "vertical cost with those of the two-stage optimum, but are other floors. It then "
                f"lost a further {percent(tied['gap'].mean())} on average. sa also searches among "
                "tied floors. stages and sa-thesis do not."
            )
