"""Which setting of a method is best, and what does each factor do? See docs/measures.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from flpcompare.formats.wording import counted, p_equals, percent, points
from flpcompare.plots.style import new_panels, plain
from flpcompare.reporting import statistics
from flpcompare.reporting.charts import GREY
from flpcompare.reporting.data import StudyData, primal_gaps
from flpcompare.reporting.document import Finding, Part, Picture, Table, finding, in_each_column
from flpcompare.reporting.statistics import SIGNIFICANCE, Numbers
from flpcompare.study.definition import describe_level
from flpcompare.study.records import StudyMethod

_MOST_RIVALS_NAMED = 3
_EFFECT_COLOUR = "#0072B2"


class Effect(NamedTuple):
    """The change in mean gap from a factor's first level to another, over all other factors."""

    factor: str
    first_level: str
    level: str
    change: float
    low: float
    high: float
    better: int  # blocks
    worse: int

    @property
    def is_shown(self) -> bool:
        return self.low > 0 or self.high < 0


@dataclass(frozen=True)
class ParameterStudy:
    """The settings of one method. A block is a plant, or a seed if there is one instance."""

    name: str
    settings: list[StudyMethod]
    gaps: Numbers  # [block, setting]: mean primal gaps
    block: str  # what a block is called

    @cached_property
    def effects(self) -> list[Effect]:
        """The intervals hold together, by Bonferroni's correction."""
        levels = pd.DataFrame([setting.levels for setting in self.settings], dtype=object)
        levels = levels.map(describe_level)
        confidence = 1 - SIGNIFICANCE / int((levels.nunique() - 1).sum())
        effects = []
        for factor in levels:
            first, *others = levels[factor].unique()
            base = self.gaps[:, levels[factor] == first].mean(axis=1)
            for level in others:
                changes = (self.gaps[:, levels[factor] == level].mean(axis=1) - base).round(12)
                interval = statistics.mean_interval(changes, confidence)
                counts = int((changes < 0).sum()), int((changes > 0).sum())
                effects.append(
                    Effect(str(factor), first, level, changes.mean(), *interval, *counts)
                )
        return effects

    @cached_property
    def mean_ranks(self) -> Numbers:
        return np.asarray(stats.rankdata(self.gaps, axis=1).mean(axis=0))

    @cached_property
    def wins(self) -> list[int]:
        """By setting: the blocks on which it was better than every other."""
        is_best = self.gaps == self.gaps.min(axis=1, keepdims=True)
        return list(is_best[is_best.sum(axis=1) == 1].sum(axis=0).tolist())

    @cached_property
    def ranking(self) -> list[int]:
        """The settings by mean rank, and then by mean gap."""
        return list(np.lexsort((self.gaps.mean(axis=0), self.mean_ranks)).tolist())

    @cached_property
    def friedman_p(self) -> float:
        return statistics.friedman_p_value(self.gaps)

    @cached_property
    def wins_p(self) -> float:
        """Friedman's test is weak where one setting stands out among many equal ones."""
        wins = self.wins[self.ranking[0]]
        return statistics.most_wins_p_value(wins, sum(self.wins), len(self.settings))

    @property
    def level_of_each_test(self) -> float:
        """With two settings, the two tests are the same one."""
        return SIGNIFICANCE / min(len(self.settings) - 1, 2)

    @property
    def is_decided(self) -> bool:
        return min(self.friedman_p, self.wins_p) < self.level_of_each_test

    @property
    def blocks_needed(self) -> int:
        """The fewest blocks with which the tests could decide: one setting would win them all."""
        chance_per_block = 1 / len(self.settings)
        return math.floor(math.log(self.level_of_each_test, chance_per_block)) + 2

    @property
    def close_rivals(self) -> list[StudyMethod]:
        """The settings that the tests do not tell from the first of the ranking."""
        if self.wins_p < self.level_of_each_test:
            return []
        reach = self.mean_ranks.min() + statistics.critical_difference(*self.gaps.shape)
        return [
            self.settings[index] for index in self.ranking[1:] if self.mean_ranks[index] <= reach
        ]


def parameter_studies(data: StudyData) -> list[ParameterStudy]:
    """One for each method with several settings. It has the blocks that all of those ran."""
    studies = []
    for name in dict.fromkeys(method.group for method in data.manifest.methods if method.group):
        settings = [method for method in data.manifest.methods if method.group == name]
        labels = [setting.label for setting in settings]
        runs = data.attempts[data.attempts["method"].isin(labels)]
        block = "instance" if runs["instance"].nunique() > 1 else "seed"
        means = runs.assign(primal=primal_gaps(runs)).groupby([block, "method"])["primal"].mean()
        gaps = means.unstack().reindex(columns=labels).dropna()
        if block == "instance" and len(by_plant := data.by_plant(gaps)) < len(gaps):
            block, gaps = "plant", by_plant
        if len(gaps):
            studies.append(ParameterStudy(name, settings, gaps.round(9).to_numpy(), block))
    return studies


def with_leading_settings(data: StudyData, studies: list[ParameterStudy]) -> StudyData:
    """The study in which each heuristic with several settings has only its best-ranked one.

    An exact method keeps all, since gaps do not rank its proofs.
    """
    ranked = [study for study in studies if study.settings[0].kind == "heuristic"]
    return data.without({study.settings[n].label for study in ranked for n in study.ranking[1:]})


def choice_of_setting(study: ParameterStudy) -> Finding:
    """The recommendation. The table of ranks has the evidence."""
    facts = {"method": study.name, "settings": len(study.settings), "blocks": len(study.gaps)}
    if not study.is_decided:
        template = "The data cannot choose among the {settings} settings of {method}"
        if len(study.gaps) < study.blocks_needed:
            template += f", since the tests need at least {{needed}} {study.block}s"
        return finding("setting", f"{template}.", best=None, needed=study.blocks_needed, **facts)
    rivals = [setting.label for setting in study.close_rivals]
    template = "Of the {settings} settings of {method}, {best} was the best"
    if rivals:
        named = "{rivals:or}" if len(rivals) <= _MOST_RIVALS_NAMED else "several others"
        template = "The settings of {method} differ, but {best} cannot be told from " + named
    template += " on this instance" if study.block == "seed" else ""
    best = study.settings[study.ranking[0]].label
    return finding("setting", f"{template}.", best=best, rivals=rivals, **facts)


def parameter_findings(study: ParameterStudy) -> Iterator[Finding]:
    """The recommendation, and the largest effect that is shown for each factor."""
    yield choice_of_setting(study)
    for factor in study.settings[0].levels:
        shown = [effect for effect in study.effects if effect.factor == factor and effect.is_shown]
        if not (effect := max(shown, key=lambda effect: abs(effect.change), default=None)):
            template = "For {method}, no effect of {factor} on the mean primal gap was shown."
            yield finding("no effect", template, method=study.name, factor=factor)
            continue
        template = (
            "For {method}, changing {factor} from {first_level} to {level} "
            f"{'lowers' if effect.change < 0 else 'raises'} the mean primal gap by "
            f"{points(abs(effect.change))} percentage points."
        )
        yield finding("effect", template, method=study.name, **effect._asdict())


def parts(study: ParameterStudy, number: int) -> list[Part]:
    """`number` tells the files of a report's parameter studies apart."""
    return [part(study, number) for part in (_effects_picture, _effects_table, _ranks_table)]


def _effects_picture(study: ParameterStudy, number: int) -> Picture:
    """A row for each level but the first of each factor."""
    effects = study.effects
    figure, (ax,) = new_panels(height=0.6 + 0.35 * len(effects))
    ax.axvline(0, color=GREY, linewidth=1)
    for row, effect in enumerate(effects):
        if math.isfinite(effect.low):
            ax.plot([100 * effect.low, 100 * effect.high], [row, row], "|-", color=_EFFECT_COLOUR)
        face = _EFFECT_COLOUR if effect.is_shown else "white"
        ax.plot(100 * effect.change, row, "o", color=_EFFECT_COLOUR, markerfacecolor=face)
    labels = [
        plain(f"{effect.factor}: {effect.first_level} → {effect.level}", 48) for effect in effects
    ]
    ax.set_yticks(range(len(effects)), labels)
    ax.set_ylim(len(effects) - 0.5, -0.5)
    ax.set_xlabel("change in the mean primal gap, in percentage points")
    caption = (
        f"How each level changes the mean primal gap of {study.name}, from its factor's first "
        "level. Left is better. A solid mark is an effect whose interval does not cross 0."
    )
    return Picture(f"effects-{number}", caption, figure)


def _effects_table(study: ParameterStudy, number: int) -> Table:
    blocks = f"{study.block}s"
    caption = (
        "The same effects, in percentage points of the primal gap. Each is a mean over the "
        f"{blocks} and the other factors, so it hides any interaction. The intervals are "
        "Student's, and hold together with 95% confidence."
    )
    changes = ["change", "low", "high"]
    columns = ["factor", "from", "to", *changes, f"{blocks} better", f"{blocks} worse"]
    frame = pd.DataFrame(study.effects, columns=columns)
    return Table(f"effects-{number}", caption, frame, dict.fromkeys(changes, points))


def _ranks_table(study: ParameterStudy, number: int) -> Table:
    columns = {
        "setting": [setting.label for setting in study.settings],
        "mean rank": study.mean_ranks,
        "mean primal gap": study.gaps.mean(axis=0),
        "wins": study.wins,
    }
    caption = (
        f"The settings, ranked on each of {counted(len(study.gaps), study.block)} by their primal "
        f"gap; 1 is the best. Friedman's test gives {p_equals(study.friedman_p)}, and the test of "
        f"wins {p_equals(study.wins_p)}. The figures and tests that compare methods take only a "
        "heuristic's first setting here. It was chosen on the same runs, which flatters it."
    )
    frame = pd.DataFrame(columns).iloc[study.ranking]
    rivals = in_each_column(frame, ["mean rank", "mean primal gap"])
    return Table(f"ranks-{number}", caption, frame, {"mean primal gap": percent}, rivals=rivals)
