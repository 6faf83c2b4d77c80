"""How much two stages lose and where, and why STAGES loses more."""

from collections.abc import Iterator

import pandas as pd

from flpcompare.problem.errors import joined
from flpcompare.reporting import wording
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.two_stages.floor_choices import TIED
from flpcompare.reporting.two_stages.losses import LOSS, SHARE, by_band
from flpcompare.reporting.two_stages.sweep import PLANT, RATIO
from flpcompare.reporting.wording import counted, percent

_OPENING = "With both stages solved exactly, choosing the floors first lost"


def loss_summary(analysis: Analysis) -> str:
    """How much two stages lose, in a sentence or two."""
    if (losses := analysis.losses).empty:
        return ""
    total = sum(case.entry.floors > 1 for case in analysis.data.cases if not case.is_infeasible)
    some = f" That covers {len(losses)} of {total} instances, where both optima are proved."
    return _extent(analysis) + some * (len(losses) < total)


def _extent(analysis: Analysis) -> str:
    losses, loss = analysis.losses, analysis.losses[LOSS]
    if len(losses) == 1 or not loss.any():
        return f"{_OPENING} {percent(loss.max()) if loss.any() else 'nothing'}. {_scope(losses)}"
    if (sweep := analysis.sweep) is None:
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


def loss_finding(analysis: Analysis) -> str:
    """How much two stages lose, and where."""
    if (losses := analysis.losses).empty:
        return ""
    if len(losses) == 1:
        return loss_summary(analysis)
    loss = losses[LOSS]
    text = f"{_OPENING} nothing on {(loss == 0).sum()} of {len(losses)} instances"
    if not loss.any():
        return f"{text}. {_scope(losses)}"
    text += f", and at most {percent(loss.max())} (on {losses['instance'].iloc[loss.argmax()]})."
    if (sweep := analysis.sweep) is not None:
        means = joined(f"{mean} at {share}" for mean, share in _means_by_ratio(sweep))
        return (
            f"{text} For {counted(sweep[PLANT].nunique(), 'plant')} at every cost ratio, nothing "
            "else differs. By the mean vertical share of the cost at each ratio, the mean loss was "
            f"{means}."
        )
    if len(bands := by_band(losses)) == 1:
        return f"{text} {_scope(losses)}"
    means = joined(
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


def tie_findings(analysis: Analysis) -> Iterator[str]:
    """What STAGES loses because it does not search among floors that tie."""
    for label in analysis.rivals.labels_where(lambda result: result.floors_by == "mip"):
        own = analysis.floor_choices[analysis.floor_choices["method"] == label]
        if not (tied := own[own["floors"] == TIED]).empty:
            yield (
                f"In {len(tied):,} of {counted(len(own), 'run')}, {label} chose floors that tie in "
                "vertical cost with those of the two-stage optimum, but are other floors. It then "
                f"lost a further {percent(tied['gap'].mean())} on average. sa also searches among "
                "tied floors. stages and sa-thesis do not."
            )
