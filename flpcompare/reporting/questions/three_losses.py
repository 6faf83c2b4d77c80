"""Which costs most on the same plants: the heuristic, two stages, or the layout family?"""

import math
from collections.abc import Iterator

import pandas as pd
from matplotlib.ticker import PercentFormatter

from flpcompare.formats.wording import percent, span
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName
from flpcompare.reporting import statistics
from flpcompare.reporting.charts import add_legend, heights_in_rows, looks_for, row_panels
from flpcompare.reporting.data import StudyData, family_names
from flpcompare.reporting.document import Finding, Picture, Table, finding
from flpcompare.reporting.questions.differences import leaders_of, pair_tests
from flpcompare.reporting.questions.families import NO_PLAN, Plant, families_of
from flpcompare.reporting.questions.two_stages import LOSS
from flpcompare.study.records import StudyInstance

_HEURISTIC = "heuristic"
_TWO_STAGES = "two stages"
_FAMILY = "family"
_SOURCES = {_HEURISTIC: "the heuristic", _TWO_STAGES: "two stages", _FAMILY: "the layout family"}
_KINDS = list(_SOURCES)
_GROUP = ["plants", "departments"]
_SETTINGS = {
    "plant": "the kind of plant",
    "cost_ratio": "the cost ratio",
    "spare": "the spare room",
    "density": "the density",
    "elevators": "the elevators",
    "floors": "the floors",
    "departments": "the size",
}
_MOST_SETTINGS = 3  # in a sentence


class ThreeLosses:
    """The losses of each instance, and their means. The base is the freest layout family."""

    def __init__(self, data: StudyData, plants: list[Plant], losses: pd.DataFrame) -> None:
        *self._families, self._base = families_of(plants)
        plants = [plant for plant in plants if self._base in plant]
        self._data, self._heuristic = data, data.heuristics[0]
        runs = data.attempts[data.attempts["method"] == self._heuristic.label]
        gaps = runs.groupby("instance")["gap"].mean()
        staged = losses.set_index("instance")[LOSS]
        names = _short(family_names([_on_any_family(plant[self._base].entry) for plant in plants]))
        rows = {
            case.name: {
                "layout": family,
                "plants": name,
                "proved": case.proved and plant[self._base].proved,
                _HEURISTIC: gaps.get(case.name, math.nan),
                _TWO_STAGES: staged.get(case.name, math.nan),
                _FAMILY: statistics.gap(case.reference, plant[self._base].reference),
                **{key: getattr(case.entry.recipe, key, None) for key in _SETTINGS},
                "departments": case.entry.departments,
            }
            for plant, name in zip(plants, names, strict=True)
            for family, case in plant.items()
        }
        self._losses = pd.DataFrame.from_dict(rows, orient="index")

    def _of(self, family: FamilyName) -> pd.DataFrame:
        return self._losses[self._losses["layout"] == family]

    def _means(self, family: FamilyName, by: list[str]) -> pd.DataFrame:
        """A mean over only the plants that were proved would be of other plants than the others."""
        groups = self._of(family).groupby(by, sort=False)[_KINDS]
        return groups.mean().where(groups.count().eq(groups.size(), axis=0))

    def table(self) -> Table:
        columns = {
            f"{family}: {kind}": self._means(family, _GROUP)[kind]
            for family in (*self._families, self._base)
            for kind in _KINDS[: 2 if family == self._base else 3]
        }
        frame = pd.DataFrame(columns).reset_index()
        order = {name: n for n, name in enumerate(self._losses["plants"].unique())}
        frame = frame.sort_values("plants", key=lambda names: names.map(order), kind="stable")
        who = f"{self._heuristic.label} with {self._heuristic.describe_budget()}"
        caption = (
            f"Mean losses. That of {who} is from the best cost in its layout family. With no proof "
            "that cost may be its own, and the loss from two stages is not known. The loss from "
            f"the family is from the best layout {SCOPES[self._base]}."
        )
        if not all(FAMILY_FACTS[family].has_rooms for family in self._families):
            caption += f" {NO_PLAN.capitalize()}."
        return Table("three-losses", caption, frame, dict.fromkeys(columns, percent))

    def picture(self) -> Picture:
        """A panel for each layout family, with a bar for each loss."""
        names, looks = list(self._losses["plants"].unique()), looks_for(_KINDS)
        figure, panels = row_panels(names, len(self._families) + 1)
        for family, ax in zip((*self._families, self._base), panels, strict=True):
            losses = self._means(family, ["plants"]).reindex(names).replace(math.inf, math.nan)
            for kind, rows in zip(_KINDS, heights_in_rows(len(names), len(_KINDS)), strict=True):
                ax.barh(rows, losses[kind], 0.8 / len(_KINDS), color=looks[kind].colour)
                for row in rows[losses[kind].isna()]:
                    ax.text(0, row, " not known", color=looks[kind].colour, va="center", fontsize=7)
            ax.axvline(0, color="black", linewidth=0.8)
            ax.set(title=SCOPES[family], xlabel="mean loss")
            ax.xaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
        ends = [end for ax in panels for end in ax.get_xlim()]
        for ax in panels:
            ax.set_xlim(min(ends), max(ends))
        squares = {kind: look._replace(marker="s") for kind, look in looks.items()}
        add_legend(figure, squares, _KINDS)
        counts = self._losses.groupby(["layout", "plants"]).size()
        caption = (
            f"Each bar is a mean over the {span(counts.min(), counts.max())} plants of its row, of "
            "all sizes."
        )
        return Picture("three-losses", caption, figure)

    def findings(self) -> list[Finding]:
        """The answer. It is about the freest family that has a loss of its own."""
        family = self._families[-1]
        return [*self._largest(family), *self._from_family(family), *self._others(family)]

    def _largest(self, family: FamilyName) -> Iterator[Finding]:
        if (losses := self._of(family)[_KINDS].dropna()).empty:
            return
        ranked = list(losses.mean().sort_values(ascending=False).index)
        leaders = leaders_of(ranked, pair_tests(self._data, -losses))
        sources = joined(_SOURCES[kind] for kind in leaders)
        words = f"the largest loss came from {sources}"
        if leaders[1:]:
            words = f"the losses from {sources} cannot be told apart"
        plants = "all plants {layouts:scopes}"
        if len(losses) < len(self._of(family)):
            plants = "the plants {layouts:scopes} whose three losses are known"
        template = f"Over {plants}, {words}."
        yield finding("largest loss", template, layouts=[family], leaders=leaders)

    def _from_family(self, family: FamilyName) -> Iterator[Finding]:
        """A range over kinds of plant, and then the settings that make that range."""
        losses, means = self._of(family), self._means(family, ["plants"])[_FAMILY]
        best = "the optimum" if (is_proved := losses["proved"].all()) else "the best layout found"
        template = (
            f"On average, {best} {SCOPES[family]} cost {{means:percent range}} more than that "
            f"{SCOPES[self._base]}"
        )
        template += ", depending on the plants." if len(means) > 1 else "."
        facts = {"layouts": [family, self._base], "means": means.agg(["min", "max"]).tolist()}
        yield finding("family range", template, proved=is_proved, **facts)
        by_level = {key: losses.groupby(key)[_FAMILY].mean() for key in _SETTINGS}
        spreads = {
            key: float(its.max() - its.min()) for key, its in by_level.items() if len(its) > 1
        }
        if keys := sorted(spreads, key=lambda key: -spreads[key])[:_MOST_SETTINGS]:
            parts = [f"{{spreads[{key}]:points}} with {_SETTINGS[key]}" for key in keys]
            parts[0] = parts[0].replace(" with ", " percentage points with ")
            template = f"That loss varied by {joined(parts)}."
            largest = {key: spreads[key] for key in keys}
            yield finding("family causes", template, layouts=[family], spreads=largest)

    def _others(self, family: FamilyName) -> Iterator[Finding]:
        """Whoever avoids the loss from the family has the other two in the base instead."""
        facts = {"method": self._heuristic.label, "budget": self._heuristic.describe_budget()}
        losers = {_TWO_STAGES: "choosing the floors first", _HEURISTIC: "{method} with {budget}"}
        for kind, who in losers.items():
            means = {name: self._means(name, _GROUP)[kind] for name in (family, self._base)}
            # Beside a figure for all plants, one for only the proved plants would mislead.
            means = {name: its for name, its in means.items() if its.notna().all()} or means
            if worst := {name: its.max() for name, its in means.items() if its.count()}:
                amounts = joined(f"{{means[{name}]:percent}} {SCOPES[name]}" for name in worst)
                template = f"In the worst group of plants, the mean loss from {who} was {amounts}"
                is_whole = all(its.notna().all() for its in means.values())
                template += "." if is_whole else ", where that is known."
                yield finding("other loss", template, loss=kind, means=worst, **facts)


def _on_any_family(entry: StudyInstance) -> StudyInstance:
    recipe = entry.recipe and entry.recipe.model_copy(update={"layout": DEFAULT_FAMILY})
    return entry.model_copy(update={"recipe": recipe, "layout": DEFAULT_FAMILY})


def _short(names: list[str]) -> list[str]:
    """The names without the words that all have, unless no others are left."""
    parts = [name.split(", ") for name in names]
    common = set(parts[0]).intersection(*parts)
    return [", ".join([word for word in words if word not in common] or words) for words in parts]
