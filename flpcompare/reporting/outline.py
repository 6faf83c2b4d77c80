"""What a report says and shows, and in what order.

Each question states its own findings, and this module chooses among them. A question gives None
for a table or figure that the data cannot support, and an empty section is left out.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Literal

from flpcompare.reporting.data import StudyData
from flpcompare.reporting.document import Document, Finding, Part, Picture, Table, finding
from flpcompare.reporting.questions import (
    by_size,
    caveats,
    differences,
    families,
    layouts,
    parameters,
    quality,
    reach,
    settings,
    speed,
    two_stages,
)
from flpcompare.reporting.questions.three_losses import ThreeLosses

Topic = Literal["three losses", "parameters", "frontier", "two stages", "heuristics", "methods"]

_LEAST_SHARE_CROSSED = 0.9  # of the instances, for a study to be about layout families
_MANY_HEURISTICS = 5
_MOST_SENTENCES = 5  # of the answer, unless more outside methods need one

# The figures that move from the appendix to the first page, with the largest layout.
_LEADS = {"parameters": "effects-1", "two stages": "two-stage-loss"}
_FOLLOWERS = "gap-and-time", "gap-by-method", "time-to-proof", "progress-of-heuristics"


class Analysis:
    """A study's data and what follows from it. In `rivals`, a heuristic has its best setting."""

    def __init__(self, data: StudyData) -> None:
        self.data = data
        self.groups = by_size.groups_of(data)
        self.studies = parameters.parameter_studies(data)
        self.rivals = parameters.with_leading_settings(data, self.studies)
        self.gaps = quality.gap_findings(self.rivals, self.groups)
        self.contests = differences.contests(self.rivals)
        self.frontier = reach.frontier_series(data)
        self.losses = two_stages.two_stage_losses(data)
        self.plants = families.plants_in_families(data)
        self.sweep = two_stages.swept_plants(data, self.losses) if len(self.losses) else None

    @property
    def crossed_plants(self) -> list[families.Plant]:
        """The plants in several layout families, if the study has hardly any other instance."""
        crossed = sum(map(len, self.plants))
        return self.plants if crossed >= _LEAST_SHARE_CROSSED * len(self.data.cases) else []

    @cached_property
    def three_losses(self) -> ThreeLosses | None:
        has_all = self.crossed_plants and len(self.losses) and len(self.data.heuristics) == 1
        return ThreeLosses(self.data, self.plants, self.losses) if has_all else None

    @property
    def topic(self) -> Topic:
        """The question that the study's design asks."""
        topics: dict[Topic, object] = {
            "three losses": self.three_losses,
            "parameters": self.studies,
            "frontier": self.frontier,
            "two stages": self.sweep is not None and not self.data.heuristics,
            "heuristics": len(self.data.heuristics) >= _MANY_HEURISTICS,
        }
        return next((topic for topic, is_asked in topics.items() if is_asked), "methods")


def compose(data: StudyData) -> Document:
    """The whole report of a study."""
    analysis = Analysis(data)
    appendix = _appendix(analysis)
    pictures = [part for parts in appendix.values() for part in parts if isinstance(part, Picture)]
    figures = front_figures(analysis, pictures)
    sections = {
        title: left
        for title, parts in appendix.items()
        if (left := [part for part in parts if part and part not in figures])
    }
    paragraphs = [text.strip() for text in data.manifest.description.split("\n\n") if text.strip()]
    return Document(
        title=data.manifest.name,
        question=paragraphs.pop(0) if paragraphs and paragraphs[0].endswith("?") else None,
        alerts=caveats.alerts(data),
        summary=summary(analysis),
        limits=limits(analysis),
        machines=settings.machines_of(data),
        figures=figures,
        by_size=front_table(analysis),
        description=paragraphs,
        findings=findings(analysis),
        sections=sections,
    )


def _appendix(analysis: Analysis) -> dict[str, Sequence[Part | None]]:
    """The title of each section, with its parts. A new question gets a line here."""
    data, rivals, timed = analysis.data, analysis.rivals, analysis.rivals.timed
    loss = {"The loss from two stages": two_stages.parts(data, analysis.losses, analysis.sweep)}
    is_about_loss = analysis.topic == "two stages"
    return {
        **{
            f"Parameter study {number}": parameters.parts(study, number)
            for number, study in enumerate(analysis.studies, 1)
        },
        "What each layout family costs": [families.family_table(data, analysis.plants)],
        "The methods": [settings.overview_table(data)],
        **(loss if is_about_loss else {}),
        "Where exact methods stop": reach.frontier_parts(data, analysis.frontier),
        "Results by size": [
            by_size.size_table(data),
            by_size.costs_table(data),
            by_size.problems_table(data),
        ],
        "Quality and run time": [] if is_about_loss else quality.parts(data, rivals),
        "Time to a proof": [reach.reach_table(data), speed.proof_table(data.timed)],
        "Time to a good layout": [
            speed.target_table(data.timed),
            speed.times_to_target(timed),
            speed.performance_profile(timed),
        ],
        "Progress over time": [speed.cost_over_time(timed), speed.progress_of_heuristics(timed)],
        "Do the methods differ?": [
            differences.paired_table(analysis.contests),
            differences.duel_table(rivals),
        ],
        **({} if is_about_loss else loss),
        "The best layouts": [*layouts.plans(data), layouts.layouts_table(data)],
        "The flow graph": [layouts.flows(data)],
        "How the study was run": [settings.methods_table(data), settings.environment_table(data)],
    }


def front_figures(analysis: Analysis, others: list[Picture]) -> list[Picture]:
    """The figures of the first page, some taken from `others`. The first shows the answer."""
    by_name = {picture.name: picture for picture in others}
    lead = by_name.get(_LEADS.get(analysis.topic, "")) or _answer_figure(analysis)
    if len({(case.family, case.entry.departments) for case in analysis.data.cases}) > 1:
        by_name.pop("progress-of-heuristics", None)  # it would pool easy and hard instances
    if analysis.topic == "heuristics":
        by_name.pop("gap-and-time", None)  # so many lines cannot be read at a glance
    followers = [by_name[name] for name in _FOLLOWERS if name in by_name]
    plans = [picture for picture in others if picture.name.startswith("layout-")]
    return [picture for picture in (lead, *followers, *plans[-1:]) if picture]


def _answer_figure(analysis: Analysis) -> Picture | None:
    if analysis.three_losses:
        return analysis.three_losses.picture()
    if analysis.frontier:
        return reach.front_picture(analysis.rivals, analysis.frontier)
    is_ranking = analysis.topic == "heuristics"
    return by_size.front_picture(analysis.rivals, analysis.groups, only_gaps=is_ranking)


def front_table(analysis: Analysis) -> Table | None:
    """One row for each size, or for whatever the study varies in its place."""
    if analysis.three_losses:
        return analysis.three_losses.table()
    if analysis.topic == "frontier":
        return reach.front_table(analysis.frontier)
    if analysis.topic == "two stages" and analysis.sweep is not None:
        return two_stages.front_table(analysis.sweep)
    return by_size.front_table(analysis.data, analysis.groups)


def summary(analysis: Analysis) -> list[Finding]:
    """The answer that opens a report. It has a finding on every method that the user brought."""
    data = analysis.rivals
    if not analysis.groups:
        return list(caveats.references(data))
    choices = map(parameters.choice_of_setting, analysis.studies)
    answer = [*caveats.infeasible(data), *choices, *_answer(analysis)]
    own = [*reach.reach_findings(data), *analysis.gaps]
    by_label = {fact.facts["method"]: fact for fact in reversed(own)}
    silent = partial(finding, "no result", "{method} gave no layout that can be measured.")
    labels = [method.label for method in data.methods if method.is_outside]
    brought = [by_label.get(label) or silent(method=label) for label in labels]
    ours = [fact for fact in answer if fact not in brought]
    if any(method.is_outside for method in data.heuristics):  # its best rival belongs beside it
        ours[1:1] = [fact for fact in own if fact.kind == "gap" and fact not in brought][:1]
    chosen = [*_once(ours)[: max(_MOST_SENTENCES - len(brought), 2)], *brought]
    in_order = _once([*(fact for fact in answer if fact in chosen), *chosen])
    return in_order or list(caveats.references(data))


def _once(facts: list[Finding]) -> list[Finding]:
    return list({fact.sentence: fact for fact in facts}.values())


def _answer(analysis: Analysis) -> list[Finding]:
    """The findings on the study's question, the most important first."""
    data, topic = analysis.rivals, analysis.topic
    if analysis.three_losses:
        return analysis.three_losses.findings()
    loss = list(two_stages.loss_findings(analysis.losses, analysis.sweep))
    if topic == "two stages":
        return loss
    ranking, gaps = differences.rankings(analysis.contests), analysis.gaps
    proofs, duel = reach.main_findings(data), differences.duel_findings(data)[:1]
    by_family = list(families.family_findings(analysis.crossed_plants))
    if topic == "frontier":
        return [*proofs, *differences.races(data, only_solvers=True), *by_family, *duel, *gaps]
    if topic == "heuristics":
        are_named = any(fact.facts["leaders"] for fact in ranking)
        return [*ranking, *by_family, *([] if are_named else gaps)]
    return [*by_family, *proofs, *gaps[:1], *gaps[1:][-1:], *duel, *ranking, *loss, *gaps[1:-1]]


def limits(analysis: Analysis) -> list[Finding]:
    """What the answer rests on. These follow it on the first screen."""
    data = analysis.rivals
    if not analysis.groups:
        return list(caveats.outside_claims(data))
    found = [*caveats.sample(data), *caveats.outside_claims(data), *quality.unknown_optima(data)]
    found += caveats.left_out(data)
    total = sum(case.entry.floors > 1 for case in data.cases if not case.is_infeasible)
    if 0 < (known := len(analysis.losses)) < total:
        template = "The loss from two stages is proved on only {count} of {instances} instances."
        found.append(finding("two stages known", template, count=known, instances=total))
    found += [*caveats.unfinished_mips(data), *caveats.long_starts(data)]
    return [*found, *caveats.measures_of_travel(data)]


def findings(analysis: Analysis) -> list[Finding]:
    """The findings of every question, with their limits. The tables have each method's figures."""
    data = analysis.rivals
    return [
        *caveats.references(data),
        *(analysis.three_losses.findings() if analysis.three_losses else ()),
        *families.family_findings(analysis.plants),
        *(fact for study in analysis.studies for fact in parameters.parameter_findings(study)),
        *reach.reach_findings(data),
        *differences.races(data),
        *analysis.gaps,
        *differences.rankings(analysis.contests),
        *differences.duel_findings(data),
        *caveats.unequal_speeds(data),
        *two_stages.loss_findings(analysis.losses, analysis.sweep),
        *limits(analysis),
        *caveats.fine_print(data),
    ]
