"""Which figures and tables a report has, and in what order.

A question gives None for a part that the data cannot support, and an empty section is left out.
"""

from collections.abc import Sequence

from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.document import Document, Part, Picture, Section, Table
from flpcompare.reporting.findings import alerts, findings, limits, summary
from flpcompare.reporting.questions import (
    by_size,
    differences,
    families,
    frontier,
    layouts,
    parameters,
    quality,
    reach,
    settings,
    speed,
    two_stages,
)

# The figures that move from the appendix to the first page, with the largest layout.
_LEADS = {"parameters": "effects-1", "two stages": "two-stage-loss"}
_FOLLOWERS = "gap-and-time", "gap-by-method", "time-to-proof", "progress-of-heuristics"


def compose(data: StudyData) -> Document:
    """The whole report of a study."""
    analysis = Analysis(data)
    appendix = _appendix(analysis)
    pictures = [part for parts in appendix.values() for part in parts if isinstance(part, Picture)]
    figures = front_figures(analysis, pictures)
    sections = [
        Section(title, [part for part in parts if part and part not in figures])
        for title, parts in appendix.items()
    ]
    paragraphs = [text.strip() for text in data.manifest.description.split("\n\n") if text.strip()]
    return Document(
        title=data.manifest.name,
        question=paragraphs.pop(0) if paragraphs and paragraphs[0].endswith("?") else None,
        alerts=alerts(data),
        summary=summary(analysis),
        limits=limits(analysis),
        machines=settings.machines_of(data),
        figures=figures,
        by_size=front_table(analysis),
        description=paragraphs,
        findings=findings(analysis),
        sections=[section for section in sections if section.parts],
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
        "Where exact methods stop": frontier.parts(data, analysis.frontier),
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
        return frontier.front_picture(analysis.rivals, analysis.frontier)
    is_ranking = analysis.topic == "heuristics"
    return by_size.front_picture(analysis.rivals, analysis.groups, only_gaps=is_ranking)


def front_table(analysis: Analysis) -> Table | None:
    """One row for each size, or for whatever the study varies in its place."""
    if analysis.three_losses:
        return analysis.three_losses.table()
    if analysis.topic == "frontier":
        return frontier.front_table(analysis.frontier)
    if analysis.topic == "two stages" and analysis.sweep is not None:
        return two_stages.front_table(analysis.sweep)
    return by_size.front_table(analysis.data, analysis.groups)
