"""The statistics of a parameter study. docs/measures.md defines each."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from flpcompare.reporting import statistics
from flpcompare.reporting.data import StudyData, primal_gaps
from flpcompare.reporting.statistics import SIGNIFICANCE, Numbers
from flpcompare.study.definition import describe_level
from flpcompare.study.records import StudyMethod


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
    """The settings of one method. A block is an instance, or a seed if there is one instance."""

    name: str
    settings: list[StudyMethod]
    gaps: Numbers  # [block, setting]: mean primal gaps
    block: str  # what a block is called

    @cached_property
    def effects(self) -> list[Effect]:
        """The intervals hold together, by Bonferroni's correction."""
        levels = pd.DataFrame(
            [{k: describe_level(v) for k, v in e.levels.items()} for e in self.settings]
        )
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
        return [self.settings[each] for each in self.ranking[1:] if self.mean_ranks[each] <= reach]


def parameter_studies(data: StudyData) -> list[ParameterStudy]:
    """One for each method with several settings. It has the blocks that all of those ran."""
    studies = []
    for name in dict.fromkeys(each.group for each in data.manifest.methods if each.group):
        settings = [each for each in data.manifest.methods if each.group == name]
        labels = [each.label for each in settings]
        runs = data.attempts[data.attempts["method"].isin(labels)]
        block = "instance" if runs["instance"].nunique() > 1 else "seed"
        means = runs.assign(primal=primal_gaps(runs)).groupby([block, "method"])["primal"].mean()
        gaps = means.unstack().reindex(columns=labels).dropna().round(9).to_numpy()
        if len(gaps):
            studies.append(ParameterStudy(name, settings, gaps, block))
    return studies


def with_leading_settings(data: StudyData, studies: list[ParameterStudy]) -> StudyData:
    """The study in which each heuristic with several settings has only its best-ranked one.

    An exact method keeps all, since gaps do not rank its proofs.
    """
    ranked = [own for own in studies if own.settings[0].kind == "heuristic"]
    return data.without({own.settings[n].label for own in ranked for n in own.ranking[1:]})
