"""The losses from the heuristic, from two stages and from the layout family, on the same plants."""

import math
from collections import Counter

import pandas as pd

from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.parts import DEFAULT_FAMILY
from flpcompare.reporting import statistics
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.document import Table
from flpcompare.reporting.family_costs import Plant, families_of
from flpcompare.reporting.instance_families import family_names
from flpcompare.reporting.settings import describe_budget
from flpcompare.reporting.two_stages.losses import LOSS
from flpcompare.reporting.wording import percent, span
from flpcompare.study.records import StudyInstance

HEURISTIC, TWO_STAGES, FAMILY = KINDS = "heuristic", "two stages", "family"
_SOURCES = {HEURISTIC: "the heuristic", TWO_STAGES: "two stages", FAMILY: "the layout family"}


class ThreeLosses:
    """`means` is by layout family, group and size. The freest family is the base, with no row."""

    def __init__(self, data: StudyData, plants: list[Plant], losses: pd.DataFrame) -> None:
        *self._families, self._base = families_of(plants)
        self._plants = plants = [each for each in plants if self._base in each]
        self._heuristic = data.heuristics[0]
        gaps = data.runs_of(self._heuristic).groupby("instance")["gap"].mean()
        staged = losses.set_index("instance")[LOSS]
        entries = [plant[self._base].entry for plant in plants]
        names = family_names([_on_any_family(each) for each in entries])
        rows = [
            {
                "layout": family,
                "plants": name,
                "departments": case.entry.departments,
                HEURISTIC: gaps.get(case.name, math.nan),
                TWO_STAGES: staged.get(case.name, math.nan),
                FAMILY: statistics.gap(case.reference, plant[self._base].reference),
            }
            for family in self._families
            for plant, name in zip(plants, names, strict=True)
            if (case := plant.get(family))
        ]
        groups = pd.DataFrame(rows).groupby(["layout", "plants", "departments"], sort=False)
        # A mean over only the plants that were proved would be of other plants than its neighbours.
        self.means = groups.mean().where(groups.count().eq(groups.size(), axis=0))

    def _of(self, family: str) -> pd.DataFrame:
        return pd.DataFrame(self.means.xs(family))

    @property
    def table(self) -> Table:
        columns = {
            f"{family}: {kind}": self._of(family)[kind]
            for family in self._families
            for kind in KINDS
        }
        frame = pd.DataFrame(columns).reset_index()
        order = {name: n for n, name in enumerate(frame["plants"].unique())}
        frame = frame.sort_values("plants", key=lambda each: each.map(order), kind="stable")
        heuristic = f"{self._heuristic.label} with {describe_budget(self._heuristic)}"
        caption = (
            f"Mean losses. The heuristic is {heuristic}, above the best cost in its own family. "
            "The loss from two stages is given only where both stages and the optimum are proved. "
            f"The family's loss is from the best layout found {SCOPES[self._base]}."
        )
        return Table("three-losses", caption, frame, dict.fromkeys(columns, percent))

    def sentences(self) -> list[str]:
        """They are about the most real family that has a loss: one with rooms, if there is one."""
        family = self._families[-1]
        means, scope = self._of(family), SCOPES[family]
        ranges = joined(
            f"{_range(own)} from {_SOURCES[kind]}"
            for kind in reversed(KINDS)
            if len(own := means[kind].dropna())
        )
        sentences = [_largest(means, scope), f"By group, the mean loss {scope} was {ranges}."]
        for other in self._families[:-1]:
            text = _largest(self._of(other), SCOPES[other]).removesuffix(".")
            shapeless = not FAMILY_FACTS[other].has_rooms
            sentences.append(
                text and text + ", but a curve has no limit on shape" * shapeless + "."
            )
        if not all(plant[self._base].proved for plant in self._plants):
            sentences.append(
                f"The best layouts {SCOPES[self._base]} are not all proved, so the loss from the "
                "layout family is an estimate."
            )
        return list(filter(None, sentences))


def _on_any_family(entry: StudyInstance) -> StudyInstance:
    recipe = entry.recipe and entry.recipe.model_copy(update={"layout": DEFAULT_FAMILY})
    return entry.model_copy(update={"recipe": recipe, "layout": DEFAULT_FAMILY})


def _range(shares: pd.Series) -> str:
    return span(percent(shares.min()), percent(shares.max()))


def _largest(means: pd.DataFrame, scope: str) -> str:
    """Among the groups that have all three losses."""
    whole = means.dropna()
    if (largest := whole[whole.max(axis=1) > 0].idxmax(axis=1)).empty:
        return ""
    (first, count), *others = Counter(largest).most_common()
    if len(whole) == 1:
        return f"{scope.capitalize()}, the largest loss came from {_SOURCES[first]}."
    share = f"all {count}" if count == len(whole) else f"{count} of {len(whole)}"
    groups = "groups" if len(whole) == len(means) else "proved groups"
    clauses = [f"from {_SOURCES[first]} in {share} {groups}{_when(largest, first)}"]
    clauses += [f"from {_SOURCES[kind]} in {own}{_when(largest, kind)}" for kind, own in others]
    return f"{scope.capitalize()}, the largest loss came {', and '.join(clauses)}."


def _when(largest: pd.Series, kind: str) -> str:
    """What the groups in which this loss is the largest have in common."""
    own = largest.index[largest == kind]
    for level, form in (("plants", "{}"), ("departments", "{} departments")):
        values = own.unique(level)
        if len(values) == 1 < len(largest.index.unique(level)):
            return f" ({form.format(values[0])})"
    return ""
