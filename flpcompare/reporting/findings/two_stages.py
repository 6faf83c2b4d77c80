"""How much two stages lose and where, and why STAGES loses more."""

from collections.abc import Iterator

import pandas as pd

from flpcompare.formats import wording
from flpcompare.formats.wording import counted, percent
from flpcompare.problem.errors import joined
from flpcompare.problem.generator import GeneratorSettings
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.two_stages.floor_choices import TIED
from flpcompare.reporting.two_stages.losses import LOSS, SHARE, by_band
from flpcompare.reporting.two_stages.sweep import PLANT, PLANT_FAMILY, RATIO

_OPENING = "With both stages solved exactly, choosing the floors first lost"
_DEFAULT_RATIO = GeneratorSettings(departments=1).cost_ratio


def loss_sentences(analysis: Analysis) -> list[str]:
    """How much two stages lose. No loss stands without the conditions that gave it."""
    if (losses := analysis.losses).empty:
        return []
    total = sum(case.entry.floors > 1 for case in analysis.data.cases if not case.is_infeasible)
    some = f" on the {len(losses)} of {total} instances that are proved" * (len(losses) < total)
    opening = f"With both stages solved exactly{some}, choosing the floors first lost"
    if (sweep := analysis.sweep) is not None and losses[LOSS].any():
        ratios = sorted(set(sweep[RATIO]))
        usual = min(ratios, key=lambda ratio: abs(ratio - _DEFAULT_RATIO))
        extent, conditions = _at_ratio(sweep, usual)
        others = (_at_ratio(sweep, each) for each in (ratios[0], ratios[-1]) if each != usual)
        return [
            f"{opening} {extent} at {conditions}.",
            *(f"At {conditions}, it lost {extent}." for extent, conditions in others),
        ]
    worst = losses.iloc[int(losses[LOSS].argmax())]
    if not worst[LOSS]:
        return [f"{opening} nothing, where {_vertical_shares(losses)}."]
    amount = f"{'up to ' * (len(losses) > 1)}{percent(worst[LOSS])}"
    return [f"{opening} {amount}, where vertical travel was {worst[SHARE]:.0%} of the cost."]


def _at_ratio(sweep: pd.DataFrame, ratio: float) -> tuple[str, str]:
    """The loss, and the conditions. Each size and family has its own mean."""
    own, which = sweep[sweep[RATIO] == ratio], "the default" if ratio == _DEFAULT_RATIO else "a"
    means = own.groupby([PLANT_FAMILY, "departments"])[[LOSS, SHARE]].mean()
    mean = wording.span(percent(means[LOSS].min()), percent(means[LOSS].max()))
    worst = percent(own[LOSS].max())
    return (
        mean
        if len(means) == len(own) or mean == worst
        else f"{mean} on average and at most {worst}",
        f"{which} cost ratio of {ratio:g}, where {_vertical_shares(means)}",
    )


def loss_finding(analysis: Analysis) -> str:
    """How much two stages lose, and where."""
    if (losses := analysis.losses).empty:
        return ""
    if len(losses) == 1:
        return f"{loss_sentences(analysis)[0]} Other plants may lose more."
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


def _vertical_shares(losses: pd.DataFrame) -> str:
    shares = wording.span(*(f"{each:.0%}" for each in (losses[SHARE].min(), losses[SHARE].max())))
    return f"vertical travel was {shares} of the cost"


def _scope(losses: pd.DataFrame) -> str:
    return f"{_vertical_shares(losses).capitalize()}, and other plants may lose more."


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
                f"lost a further {percent(tied['gap'].mean())} on average. It does not "
                "search among tied floors."
            )
