"""The losses from the heuristic, from two stages and from the layout family, on the same plants."""

import math
from collections import Counter
from typing import Any

import pandas as pd

from flpcompare.formats.wording import percent, span
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName
from flpcompare.reporting import statistics
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.document import Table
from flpcompare.reporting.family_costs import Plant, families_of
from flpcompare.reporting.groups import own_references
from flpcompare.reporting.instance_families import family_names
from flpcompare.reporting.settings import describe_budget
from flpcompare.reporting.two_stages.losses import LOSS
from flpcompare.study.records import StudyInstance

HEURISTIC, TWO_STAGES, FAMILY = KINDS = "heuristic", "two stages", "family"
_SOURCES = {HEURISTIC: "the heuristic", TWO_STAGES: "two stages", FAMILY: "the layout family"}


class ThreeLosses:
    """`means` is by layout family, group and size. It leaves out the base, the freest family."""

    def __init__(self, data: StudyData, plants: list[Plant], losses: pd.DataFrame) -> None:
        *self._families, self._base = families_of(plants)
        self._plants = plants = [each for each in plants if self._base in each]
        self._heuristic = data.heuristics[0]
        gaps = data.runs_of(self._heuristic).groupby("instance")["gap"].mean()
        staged = losses.set_index("instance")[LOSS]
        entries = [plant[self._base].entry for plant in plants]
        names = _short(family_names([_on_any_family(each) for each in entries]))
        rows = [
            {
                "layout": family,
                "plants": name,
                "departments": case.entry.departments,
                HEURISTIC: gaps.get(case.name, math.nan),
                TWO_STAGES: staged.get(case.name, math.nan),
                FAMILY: statistics.gap(case.reference, plant[self._base].reference),
            }
            for family in (*self._families, self._base)
            for plant, name in zip(plants, names, strict=True)
            if (case := plant.get(family))
        ]
        groups = pd.DataFrame(rows).groupby(["layout", "plants", "departments"], sort=False)
        # A mean over only the plants that were proved would be of other plants than its neighbours.
        self._all_means = groups.mean().where(groups.count().eq(groups.size(), axis=0))
        self.means = self._all_means.drop(self._base, level="layout")
        self.plants_in_a_group = span(groups.size().min(), groups.size().max())

    def _of(self, family: str) -> pd.DataFrame:
        return pd.DataFrame(self._all_means.xs(family))

    @property
    def table(self) -> Table:
        columns = {
            f"{family}: {kind}": self._of(family)[kind]
            for family in self._families
            for kind in KINDS
        }
        columns[f"{self._base}: {HEURISTIC}"] = self._of(self._base)[HEURISTIC]
        frame = pd.DataFrame(columns).reset_index()
        order = {name: n for n, name in enumerate(frame["plants"].unique())}
        frame = frame.sort_values("plants", key=lambda each: each.map(order), kind="stable")
        caption = (
            f"Mean losses. The heuristic is {self._heuristic_with_budget}, above the best cost in "
            "its family. With no proof that cost may be its own, and the loss from two stages is "
            f"not known. The loss from the family is from the best layout {SCOPES[self._base]}."
        )
        return Table("three-losses", caption, frame, dict.fromkeys(columns, percent))

    def sentences(self) -> list[str]:
        """Most are about the freest family that has a loss."""
        family = self._families[-1]
        means, scope = self._of(family), SCOPES[family]
        sentences = [(text := _largest(means, scope)) and text + _caveat(family)]
        if len(own := means[FAMILY].dropna()):
            ends = dict.fromkeys([_at(own, own.idxmin()), _at(own, own.idxmax())])
            amount = f"{'from ' * (len(ends) > 1)}{' to '.join(ends)}"
            base = f"the best {SCOPES[self._base]}"
            sentences.append(f"On average, the best layout {scope} cost {amount} more than {base}")
        worst = []
        if len(own := means[TWO_STAGES].dropna()):
            where = " where that is proved" * (len(own) < len(means))
            worst.append(f"two stages lost at most {_at(own, own.idxmax())} {scope}{where}")
        # Whoever avoids the loss from the family has the heuristic's loss in the base instead.
        gaps = {SCOPES[name]: self._of(name)[HEURISTIC].max() for name in (family, self._base)}
        if known := [f"{percent(gap)} {where}" for where, gap in gaps.items() if pd.notna(gap)]:
            worst.append(f"{self._heuristic_with_budget} lost at most {joined(known)}")
        sentences.append(f"On average, {', and '.join(worst)}" * bool(worst))
        for other in self._families[:-1]:
            if text := _largest(self._of(other), SCOPES[other]):
                sentences.append(text + _caveat(other))
        return [f"{each}." for each in sentences if each]

    @property
    def limit(self) -> str:
        """A sentence, unless every cost in the freest family is proved."""
        if all(proved := [plant[self._base].proved for plant in self._plants]):
            return ""
        which = "Not every" if any(proved) else "No"
        bases = [plant[self._base] for plant in self._plants if not plant[self._base].proved]
        is_own = own_references(bases)[self._heuristic.method] == len(bases)
        return (
            f"{which} optimum {SCOPES[self._base]} is proved, so the reference there is the best "
            f"layout {f'that {self._heuristic.method} itself ' * is_own}found."
        )

    @property
    def _heuristic_with_budget(self) -> str:
        return f"{self._heuristic.label} with {describe_budget(self._heuristic)}"


def _caveat(family: FamilyName) -> str:
    return ", although a curve has no limit on shape" * (not FAMILY_FACTS[family].has_rooms)


def _short(names: list[str]) -> list[str]:
    """Without the words that all have, unless no others are left."""
    parts = [name.split(", ") for name in names]
    common = set(parts[0]).intersection(*parts)
    return [", ".join([each for each in own if each not in common] or own) for own in parts]


def _at(means: pd.Series, group: Any) -> str:
    """A mean loss, with its group."""
    where = f" ({group[0]}, {group[1]} departments)" * (means.nunique() > 1)
    return f"{percent(means[group])}{where}"


def _on_any_family(entry: StudyInstance) -> StudyInstance:
    recipe = entry.recipe and entry.recipe.model_copy(update={"layout": DEFAULT_FAMILY})
    return entry.model_copy(update={"recipe": recipe, "layout": DEFAULT_FAMILY})


def _largest(means: pd.DataFrame, scope: str) -> str:
    """Among the groups that have all three losses."""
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
    clauses += [f"{source} in {own}{_when(largest, source)}" for source, own in others]
    clauses[-1] = "and " * bool(others) + clauses[-1]
    return f"{scope.capitalize()}, the largest loss came {', '.join(clauses)}"


def _source(losses: pd.Series) -> str:
    """Where a group's largest loss came from."""
    kinds = [kind for kind in KINDS if losses[kind] >= statistics.ABOUT_EQUAL * losses.max()]
    return f"{'about equally ' * (len(kinds) > 1)}from {joined(_SOURCES[kind] for kind in kinds)}"


def _when(largest: pd.Series, source: str) -> str:
    """What the groups whose largest loss has this source have in common."""
    own = largest.index[largest == source]
    shared = [
        form.format(own.unique(level)[0])
        for level, form in (("plants", "{}"), ("departments", "{} departments"))
        if len(own.unique(level)) == 1 < len(largest.index.unique(level))
    ]
    return f" ({', '.join(shared)})" * bool(shared)
