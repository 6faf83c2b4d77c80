"""Which costs most on the same plants: the heuristic, two stages, or the layout family?"""

import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from flpcompare.formats.wording import percent, span
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName
from flpcompare.reporting import statistics
from flpcompare.reporting.charts import add_legend, heights_in_rows, looks_for, row_panels
from flpcompare.reporting.data import StudyData, describe_budget, family_names
from flpcompare.reporting.document import Picture, Table
from flpcompare.reporting.groups import sole_finders
from flpcompare.reporting.questions.families import Plant, families_of
from flpcompare.reporting.questions.two_stages import LOSS
from flpcompare.study.records import StudyInstance

_HEURISTIC = "heuristic"
_TWO_STAGES = "two stages"
_FAMILY = "family"
_KINDS = _HEURISTIC, _TWO_STAGES, _FAMILY
_SOURCES = {_HEURISTIC: "the heuristic", _TWO_STAGES: "two stages", _FAMILY: "the layout family"}


class ThreeLosses:
    """The mean losses by layout family, group and size. The base is the freest family."""

    def __init__(self, data: StudyData, plants: list[Plant], losses: pd.DataFrame) -> None:
        *self._families, self._base = families_of(plants)
        self._plants = plants = [plant for plant in plants if self._base in plant]
        self._heuristic = data.heuristics[0]
        gaps = data.runs_of(self._heuristic).groupby("instance")["gap"].mean()
        staged = losses.set_index("instance")[LOSS]
        entries = [plant[self._base].entry for plant in plants]
        names = _short(family_names([_on_any_family(entry) for entry in entries]))
        rows = [
            {
                "layout": family,
                "plants": name,
                "departments": case.entry.departments,
                _HEURISTIC: gaps.get(case.name, math.nan),
                _TWO_STAGES: staged.get(case.name, math.nan),
                _FAMILY: statistics.gap(case.reference, plant[self._base].reference),
            }
            for family in (*self._families, self._base)
            for plant, name in zip(plants, names, strict=True)
            if (case := plant.get(family))
        ]
        groups = pd.DataFrame(rows).groupby(["layout", "plants", "departments"], sort=False)
        # A mean over only the plants that were proved would be of other plants than its neighbours.
        self._means = groups.mean().where(groups.count().eq(groups.size(), axis=0))
        self._plants_in_a_group = span(groups.size().min(), groups.size().max())

    def _of(self, family: str) -> pd.DataFrame:
        return pd.DataFrame(self._means.xs(family))

    def table(self) -> Table:
        columns = {
            f"{family}: {kind}": self._of(family)[kind]
            for family in self._families
            for kind in _KINDS
        }
        columns[f"{self._base}: {_HEURISTIC}"] = self._of(self._base)[_HEURISTIC]
        frame = pd.DataFrame(columns).reset_index()
        order = {name: n for n, name in enumerate(frame["plants"].unique())}
        frame = frame.sort_values("plants", key=lambda names: names.map(order), kind="stable")
        caption = (
            f"Mean losses. The heuristic is {self._heuristic_with_budget}, above the best cost in "
            "its family. With no proof that cost may be its own, and the loss from two stages is "
            f"not known. The loss from the family is from the best layout {SCOPES[self._base]}."
        )
        return Table("three-losses", caption, frame, dict.fromkeys(columns, percent))

    def picture(self) -> Picture:
        caption = (
            f"Each bar is a mean over the plants of its row ({self._plants_in_a_group} in each)."
        )
        return Picture("three-losses", caption, _bars(self._means.drop(self._base, level="layout")))

    def sentences(self) -> list[str]:
        """The answer. Most of it is about the freest family that has a loss."""
        family = self._families[-1]
        means, scope = self._of(family), SCOPES[family]
        sentences = [(text := _largest(means, scope)) and text + _caveat(family)]
        if len(losses := means[_FAMILY].dropna()):
            ends = dict.fromkeys([_at(losses, losses.idxmin()), _at(losses, losses.idxmax())])
            amount = f"{'from ' * (len(ends) > 1)}{' to '.join(ends)}"
            base = f"the best {SCOPES[self._base]}"
            sentences.append(f"On average, the best layout {scope} cost {amount} more than {base}")
        worst = []
        if len(losses := means[_TWO_STAGES].dropna()):
            where = " where that is proved" * (len(losses) < len(means))
            worst.append(f"two stages lost at most {_at(losses, losses.idxmax())} {scope}{where}")
        # Whoever avoids the loss from the family has the heuristic's loss in the base instead.
        gaps = {SCOPES[name]: self._of(name)[_HEURISTIC].max() for name in (family, self._base)}
        if known := [f"{percent(gap)} {where}" for where, gap in gaps.items() if pd.notna(gap)]:
            worst.append(f"{self._heuristic_with_budget} lost at most {joined(known)}")
        sentences.append(f"On average, {', and '.join(worst)}" * bool(worst))
        for other in self._families[:-1]:
            if text := _largest(self._of(other), SCOPES[other]):
                sentences.append(text + _caveat(other))
        return [f"{sentence}." for sentence in sentences if sentence]

    @property
    def limit(self) -> str:
        """A sentence, unless every cost in the freest family is proved."""
        if all(proved := [plant[self._base].proved for plant in self._plants]):
            return ""
        which = "Not every" if any(proved) else "No"
        bases = [plant[self._base] for plant in self._plants if not plant[self._base].proved]
        is_alone = sole_finders(bases)[self._heuristic.method] == len(bases)
        return (
            f"{which} optimum {SCOPES[self._base]} is proved, so the reference there is the best "
            f"layout {f'that {self._heuristic.method} itself ' * is_alone}found."
        )

    @property
    def _heuristic_with_budget(self) -> str:
        return f"{self._heuristic.label} with {describe_budget(self._heuristic)}"


def _bars(means: pd.DataFrame) -> Figure:
    """A panel for each layout family, with a bar for each loss."""
    families, looks = means.index.unique("layout"), looks_for(_KINDS)
    groups = means.droplevel("layout").index.unique()
    groups = groups[np.argsort(pd.factorize(groups.get_level_values(0))[0], kind="stable")]
    figure, panels = row_panels(
        [f"{name}, {size} departments" for name, size in groups], len(families)
    )
    for family, ax in zip(families, panels, strict=True):
        losses = means.loc[family].reindex(groups).replace(math.inf, math.nan)
        for kind, rows in zip(_KINDS, heights_in_rows(len(groups), len(_KINDS)), strict=True):
            ax.barh(rows, losses[kind], 0.8 / len(_KINDS), color=looks[kind].colour)
            for row in rows[losses[kind].isna()]:
                ax.text(0, row, " not known", color=looks[kind].colour, va="center", fontsize=7)
        ax.axvline(0, color="black", linewidth=0.8)
        ax.set(title=SCOPES[family], xlabel="mean loss")
        ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    for ax in panels[1:]:
        ax.sharex(panels[0])
    panels[0].autoscale(axis="x")
    add_legend(figure, {kind: look._replace(marker="s") for kind, look in looks.items()}, _KINDS)
    return figure


def _on_any_family(entry: StudyInstance) -> StudyInstance:
    recipe = entry.recipe and entry.recipe.model_copy(update={"layout": DEFAULT_FAMILY})
    return entry.model_copy(update={"recipe": recipe, "layout": DEFAULT_FAMILY})


def _short(names: list[str]) -> list[str]:
    """The names without the words that all have, unless no others are left."""
    parts = [name.split(", ") for name in names]
    common = set(parts[0]).intersection(*parts)
    return [", ".join([word for word in words if word not in common] or words) for words in parts]


def _caveat(family: FamilyName) -> str:
    return ", although a curve has no limit on shape" * (not FAMILY_FACTS[family].has_rooms)


def _at(means: pd.Series, group: Any) -> str:
    """A mean loss, with its group."""
    where = f" ({group[0]}, {group[1]} departments)" * (means.nunique() > 1)
    return f"{percent(means[group])}{where}"


def _largest(means: pd.DataFrame, scope: str) -> str:
    """Where the largest loss came from, among the groups that have all three."""
    whole = means.dropna()
    if (lossy := whole[whole.max(axis=1) > 0]).empty:
        return ""
    largest = lossy.apply(_source, axis=1)
    (first, count), *others = Counter(largest).most_common()
    if len(whole) == 1:
        return f"{scope.capitalize()}, the largest loss came {first}"
    share = f"all {count}" if count == len(whole) else f"{count} of {len(whole)}"
    groups = "groups" if len(whole) == len(means) else "groups with all three known"
    clauses = [f"{first} in {share} {groups}{_when(largest, first)}"]
    clauses += [f"{source} in {times}{_when(largest, source)}" for source, times in others]
    clauses[-1] = "and " * bool(others) + clauses[-1]
    return f"{scope.capitalize()}, the largest loss came {', '.join(clauses)}"


def _source(losses: pd.Series) -> str:
    """Where a group's largest loss came from."""
    kinds = [kind for kind in _KINDS if losses[kind] >= statistics.ABOUT_EQUAL * losses.max()]
    return f"{'about equally ' * (len(kinds) > 1)}from {joined(_SOURCES[kind] for kind in kinds)}"


def _when(largest: pd.Series, source: str) -> str:
    """What the groups whose largest loss has this source have in common."""
    groups = largest.index[largest == source]
    shared = [
        form.format(groups.unique(level)[0])
        for level, form in (("plants", "{}"), ("departments", "{} departments"))
        if len(groups.unique(level)) == 1 < len(largest.index.unique(level))
    ]
    return f" ({', '.join(shared)})" * bool(shared)
