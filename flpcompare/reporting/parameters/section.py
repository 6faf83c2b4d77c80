"""What a report says and shows of a parameter study."""

from collections.abc import Iterator

import pandas as pd

from flpcompare.reporting.document import Picture, Table
from flpcompare.reporting.figures.effects import effects_picture
from flpcompare.reporting.parameters.analysis import Effect, ParameterStudy
from flpcompare.reporting.wording import counted, joined, percent, points, significant

_MOST_NAMED = 3


def parameter_findings(study: ParameterStudy) -> list[str]:
    """One recommendation, or that the data cannot choose; and what each factor does."""
    return [_recommendation(study), _effects(study)]


def _recommendation(study: ParameterStudy) -> str:
    first, blocks = study.ranking[0], counted(len(study.gaps), study.block)
    settings, label = (
        f"the {len(study.settings)} settings of {study.name}",
        study.settings[first].label,
    )
    evidence = (
        f"the best mean rank, {significant(study.mean_ranks[first])}, and was the best on "
        f"{study.wins[first]} of {blocks} (Friedman's p = {significant(study.friedman_p, 2)}; "
        f"for so many wins, p = {significant(study.wins_p, 2)})"
    )
    if study.is_decided:
        only = " This holds for the one instance only." * (study.block == "seed")
        return f"Of {settings}, use {label}. It had {evidence}.{_rivals(study)}{only}"
    opening = f"The data cannot choose among {settings}."
    if len(study.gaps) < study.blocks_needed:
        return (
            f"{opening} With {blocks}, the tests could not have reached significance. They need "
            f"at least {study.blocks_needed}."
        )
    if (study.gaps == study.gaps[:, :1]).all():
        return f"{opening} They had the same gap on every {study.block}."
    return f"{opening} {label} had {evidence}, which chance could explain."


def _rivals(study: ParameterStudy) -> str:
    if not (rivals := [each.label for each in study.close_rivals]):
        return ""
    named = joined(rivals) if len(rivals) <= _MOST_NAMED else f"the next {len(rivals)} settings"
    return f" The ranks do not tell it from {named}."


def _effects(study: ParameterStudy) -> str:
    sentences, unshown = [], []
    for factor in study.settings[0].levels:
        if shown := [each for each in study.effects if each.factor == factor and each.is_shown]:
            sentences.append(_effect(max(shown, key=lambda each: abs(each.change))))
        else:
            unshown.append(factor)
    if unshown:
        sentences.append(f"no effect of {joined(unshown, 'or')} on the mean gap was shown")
    return f"For {study.name}, {'; '.join(sentences)}."


def _effect(effect: Effect) -> str:
    low, high = sorted(map(abs, (effect.low, effect.high)))
    return (
        f"changing {effect.factor} from {effect.first_level} to {effect.level} "
        f"{'lowers' if effect.change < 0 else 'raises'} the mean gap by "
        f"{points(abs(effect.change))} percentage points (interval {points(low)} to {points(high)})"
    )


def parameter_parts(study: ParameterStudy, number: int) -> Iterator[Table | Picture]:
    """The effects as a plot and as a table, and the ranks. `number` tells the files apart."""
    blocks = f"{study.block}s"
    yield Picture(
        f"effects-{number}",
        f"How each level changes the mean gap of {study.name}, from its factor's first level. Left "
        "is better. A solid mark is an effect that is shown: its interval does not cross 0.",
        effects_picture(study.effects),
    )
    headers = [
        "factor",
        "from",
        "to",
        "change",
        "low",
        "high",
        f"{blocks} better",
        f"{blocks} worse",
    ]
    yield Table(
        f"effects-{number}",
        f"The same effects, in percentage points of the primal gap. Each is a mean over the "
        f"{blocks} and the other factors, so it hides any interaction. The intervals are "
        "Student's, and hold together with 95% confidence.",
        pd.DataFrame(study.effects, columns=headers),
        dict.fromkeys(["change", "low", "high"], points),
    )
    columns = {
        "setting": [each.label for each in study.settings],
        "mean rank": study.mean_ranks,
        "mean gap": study.gaps.mean(axis=0),
        "wins": study.wins,
    }
    yield Table(
        f"ranks-{number}",
        f"The settings, ranked on each of {counted(len(study.gaps), study.block)} by their primal "
        f"gap; 1 is the best. Friedman's test gives p = {significant(study.friedman_p, 2)}. The "
        "figures and tests that compare methods take only the first of these settings. It was "
        "chosen on the same runs, which flatters it.",
        pd.DataFrame(columns).iloc[study.ranking],
        {"mean gap": percent},
    )
