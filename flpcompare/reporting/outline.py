"""Which sections a report has, and in what order. One that the data cannot support is left out."""

import re
from collections.abc import Iterator

import pandas as pd

from flpcompare.importer.layouts import read_layout
from flpcompare.plots.floor_plan import floor_plans
from flpcompare.plots.flow_graph import MOST_DEPARTMENTS, flow_graph, flow_picture
from flpcompare.problem.errors import joined
from flpcompare.problem.family import GivenLayout
from flpcompare.reporting import frontier, settings, speed, tables
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.data import TARGET, Case, StudyData
from flpcompare.reporting.document import Document, Picture, Section, Table
from flpcompare.reporting.family_costs import family_table
from flpcompare.reporting.figures import by_size, over_time, progress, scaling
from flpcompare.reporting.figures.two_stage_loss import loss_by_vertical_share, loss_in_sweep
from flpcompare.reporting.findings.alerts import alerts
from flpcompare.reporting.findings.detail import findings
from flpcompare.reporting.findings.summary import summary
from flpcompare.reporting.front_page import front_figures, front_table
from flpcompare.reporting.gaps import gaps_table
from flpcompare.reporting.parameters.section import parameter_parts
from flpcompare.reporting.two_stages.floor_choices import floor_choice_table
from flpcompare.reporting.two_stages.losses import LOSS, loss_tables

_MOST_TRACES = 4
_MOST_PLANS = 4
_FEWEST_FOR_PROFILE = 3


def compose(data: StudyData) -> Document:
    """The whole report of a study."""
    analysis = Analysis(data)
    rivals, sweep = analysis.rivals, analysis.sweep
    two_stages: dict[str, list[Table | Picture | None]] = {
        "The loss from two stages": [
            *_two_stages(analysis.losses, sweep),
            floor_choice_table(analysis.floor_choices),
        ]
    }
    is_about_two_stages = analysis.topic == "two stages"
    quality = [] if is_about_two_stages else [*_quality(rivals), gaps_table(data)]
    sections: dict[str, list[Table | Picture | None]] = {
        **{
            f"Parameter study {number}": list(parameter_parts(study, number))
            for number, study in enumerate(analysis.studies, 1)
        },
        "What each layout family costs": [family_table(analysis.plants)],
        "The methods": [settings.overview_table(data)],
        **(two_stages if is_about_two_stages else {}),
        "Where exact methods stop": list(_frontier(data, analysis.frontier)),
        "Results by size": [
            tables.size_table(data),
            tables.detail_table(data),
            tables.problems_table(data),
        ],
        "Quality and run time": quality,
        "Time to a proof": [speed.proof_table(data)],
        "Time to a good layout": [speed.target_table(data), *_good_layouts(rivals)],
        "Progress over time": list(_progress(rivals)),
        "Do the methods differ?": [analysis.paired_tests],
        **({} if is_about_two_stages else two_stages),
        "The best layouts": [*_plans(data), tables.layouts_table(data)],
        "The flow graph": list(_flow_graph(data)),
        "How the study was run": [settings.methods_table(data), settings.environment_table(data)],
    }
    pictures = [part for parts in sections.values() for part in parts if isinstance(part, Picture)]
    figures = front_figures(analysis, pictures)
    shown = {each.name for each in figures}
    left = {
        k: [e for e in parts if e and not (isinstance(e, Picture) and e.name in shown)]
        for k, parts in sections.items()
    }
    paragraphs = [each.strip() for each in data.manifest.description.split("\n\n") if each.strip()]
    return Document(
        title=data.manifest.name,
        question=paragraphs.pop(0) if paragraphs and paragraphs[0].endswith("?") else None,
        alerts=alerts(data),
        summary=summary(analysis),
        figures=figures,
        by_size=front_table(analysis),
        description=paragraphs,
        findings=findings(analysis),
        sections=[Section(title, parts) for title, parts in left.items() if parts],
    )


def _frontier(data: StudyData, series: list[frontier.Series]) -> Iterator[Table | Picture]:
    if not series:
        return
    yield frontier.frontier_table(series)
    yield Picture(
        "share-proved",
        "The share of instances proved within the limit. A line ends at the first size where its "
        "method proved none, so the further right it falls, the better.",
        scaling.share_proved(data, series),
    )
    yield Picture(
        "time-to-proof",
        "Each mark is a run. The time axis is logarithmic, so a straight line is exponential "
        "growth. A hollow mark is a run that reached its time limit. Its proof would take "
        "longer, and we do not know how much.",
        scaling.time_to_proof(data, series),
    )
    yield frontier.frontier_detail_table(series)


def _quality(data: StudyData) -> Iterator[Picture]:
    sizes, families = (data.measured[name].nunique() for name in ("departments", "instance_family"))
    marks = "Large marks are the medians at each size, and faint marks are single runs."
    if fewer := [each.label for each in data.methods if each.most_instances]:
        marks += f" Those of {joined(fewer)} are from only some of the generated instances."
    if families > by_size.MOST_FAMILIES_WITH_TIMES:
        yield Picture("gap-by-family", f"Lower is better. {marks}", by_size.gap_by_family(data))
    elif sizes > 1 or families > 1:
        yield Picture(
            "gap-and-time",
            f"Lower is better in all panels. {marks} A hollow mark is an exact method that reached "
            "its time limit before a proof.",
            by_size.gap_and_time_by_size(data),
        )
    elif sizes:
        yield Picture(
            "gap-by-method",
            "Each mark is a run, and further left is better. A cross is a run with no layout.",
            by_size.gap_by_method(data),
        )


def _progress(data: StudyData) -> Iterator[Picture]:
    if cases := [case for case in data.spread(_MOST_TRACES) if case.reference > 0]:
        yield Picture(
            "cost-over-time",
            "Each method's first seed. A solid line is the cost of the layout that the run held, "
            "and a dashed line its lower bound; where the two meet, the optimum is proved.",
            over_time.cost_over_time(data, cases),
        )
    if cases := progress.counted_cases(data):
        labels = data.labels_where(lambda result: result.floors_by == "mip")
        of_mip = f" The MIP within {joined(labels)} counts as no evaluation." if labels else ""
        yield Picture(
            "progress-of-heuristics",
            "Each heuristic's best layout so far, as a median over the instances that all tried. "
            "Time compares the programs, and evaluations compare the ways of searching. A line "
            "begins when half of the runs have a layout. Annealing cools to suit its budget, so "
            "with a shorter one it would do better than its line shows."
            f"{of_mip}",
            progress.progress_of_heuristics(data, cases),
        )


def _good_layouts(data: StudyData) -> Iterator[Picture]:
    runs = data.common
    credit = "The legend names a helper that got there first in most of a method's runs."
    if len(runs) > 1:
        yield Picture(
            "time-to-target",
            "The share of runs that had reached the target by each time, on "
            f"{speed.common_scope(runs)}. Higher and further left is better. A line ends with its "
            f"method's longest run. {credit}",
            over_time.times_to_target(data),
        )
    if runs["method"].nunique() > 1 and runs["instance"].nunique() >= _FEWEST_FOR_PROFILE:
        yield Picture(
            "performance-profile",
            "The share of those instances on which a method's median run came within "
            f"{TARGET:.0%} of the reference in at most this multiple of the fastest method's time. "
            "The height at 1 is how often it was fastest, and the height at the right how often it "
            "got there at all.",
            over_time.performance_profile(data),
        )


def _two_stages(losses: pd.DataFrame, sweep: pd.DataFrame | None) -> Iterator[Table | Picture]:
    if len(losses) > 1 and losses[LOSS].any():
        meaning = (
            "The loss is how far the best layout of least vertical cost is above the optimum, with "
            "both proved. A method that keeps the least vertical cost cannot come closer."
        )
        if sweep is None:
            marks, figure = "Each mark is an instance.", loss_by_vertical_share(losses)
        else:
            marks = "Each faint line is one plant as its cost ratio rises, and the marks are means."
            figure = loss_in_sweep(sweep)
        yield Picture("two-stage-loss", f"{marks} {meaning}", figure)
    yield from loss_tables(losses, sweep)


def _plans(data: StudyData) -> Iterator[Picture]:
    for number, case in enumerate(data.spread(_MOST_PLANS), 1):
        slug = re.sub(r"[^A-Za-z0-9]+", "-", case.name)[:40].strip("-")
        claim = "An optimal layout" if case.proved else "The best layout found"
        yield Picture(
            f"layout-{number}-{slug}".rstrip("-"),
            f"{claim} of {case.name}, seen from above. The colours only separate neighbours.",
            floor_plans(_best_plan(data, case)),
        )


def _flow_graph(data: StudyData) -> Iterator[Picture]:
    drawable = [c for c in data.cases if c.best and c.entry.departments <= MOST_DEPARTMENTS]
    if not drawable:
        return
    instance, plan, *_ = _best_plan(data, drawable[-1])
    if flow_graph(instance).edges:
        yield Picture(
            "flow-graph",
            f"The flows of {drawable[-1].name}, with wider lines for larger amounts. Each "
            "department is coloured by its floor in the best layout. Dark lines cross floors, and "
            "have a vertical cost.",
            flow_picture(instance, plan),
        )


def _best_plan(data: StudyData, case: Case) -> GivenLayout:
    assert case.best
    return read_layout(data.store.read_instance(case.entry.digest), case.best.result)
