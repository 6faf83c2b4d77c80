"""What a parameter study shows: which setting to use, and what each factor does."""

from flpcompare.formats.wording import counted, p_equals, points, significant
from flpcompare.problem.errors import joined
from flpcompare.reporting.parameters.analysis import Effect, ParameterStudy

_MOST_NAMED = 3


def parameter_findings(study: ParameterStudy) -> list[str]:
    """One recommendation, or that the data cannot choose; and what each factor does."""
    return [_recommendation(study), _effects(study)]


def choice_of_setting(study: ParameterStudy) -> str:
    """The recommendation and its limits in one sentence, without the evidence."""
    settings = f"the {len(study.settings)} settings of {study.name}"
    if study.is_decided:
        only, best = " on this instance" * (study.block == "seed"), study.settings[study.ranking[0]]
        return f"Of {settings}, use {best.label}{only}{_rivals(study)}."
    return f"The data cannot choose among {settings}."


def _recommendation(study: ParameterStudy) -> str:
    first, blocks = study.ranking[0], counted(len(study.gaps), study.block)
    opening, label = choice_of_setting(study), study.settings[first].label
    evidence = (
        f"the best mean rank, {significant(study.mean_ranks[first])}, and was the only best one on "
        f"{study.wins[first]} of {blocks} (Friedman's {p_equals(study.friedman_p)}; "
        f"for so many wins, {p_equals(study.wins_p)})"
    )
    if study.is_decided:
        return f"{opening} It had {evidence}."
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
    return f", although the ranks do not tell it from {named}"


def _effects(study: ParameterStudy) -> str:
    sentences, unshown = [], []
    for factor in study.settings[0].levels:
        if shown := [each for each in study.effects if each.factor == factor and each.is_shown]:
            sentences.append(_effect(max(shown, key=lambda each: abs(each.change))))
        else:
            unshown.append(factor)
    if unshown:
        sentences.append(f"no effect of {joined(unshown, 'or')} on the mean primal gap was shown")
    return f"For {study.name}, {'; '.join(sentences)}."


def _effect(effect: Effect) -> str:
    low, high = sorted(map(abs, (effect.low, effect.high)))
    return (
        f"changing {effect.factor} from {effect.first_level} to {effect.level} "
        f"{'lowers' if effect.change < 0 else 'raises'} the mean primal gap by "
        f"{points(abs(effect.change))} percentage points (interval {points(low)} to {points(high)})"
    )
