"""The figure and the table that go with a report's answer."""

import pandas as pd

from flpcompare.formats import wording
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.document import Picture, Table
from flpcompare.reporting.figures import answers
from flpcompare.reporting.frontier import Series
from flpcompare.reporting.group_table import group_table
from flpcompare.reporting.groups import unproved_cases
from flpcompare.reporting.two_stages.losses import LOSS, SHARE
from flpcompare.reporting.two_stages.sweep import PLANT_FAMILY, RATIO

# Of the other figures, these come to the first page. Of the layouts, the largest does.
_LEADS = {"parameters": "effects-1", "two stages": "two-stage-loss"}
_FOLLOWERS = "gap-and-time", "gap-by-method", "time-to-proof", "progress-of-heuristics"


def front_figures(analysis: Analysis, others: list[Picture]) -> list[Picture]:
    """The first is the one that shows the answer."""
    by_name = {each.name: each for each in others}
    lead = by_name.get(_LEADS.get(analysis.topic, "")) or _own_figure(analysis)
    if len({(case.family, case.entry.departments) for case in analysis.data.cases}) > 1:
        by_name.pop("progress-of-heuristics", None)  # it would pool easy and hard instances
    if analysis.topic == "heuristics":
        by_name.pop("gap-and-time", None)  # so many lines cannot be read at a glance
    followers = [by_name[name] for name in _FOLLOWERS if name in by_name]
    plans = [each for each in others if each.name.startswith("layout-")]
    return [each for each in (lead, *followers, *plans[-1:]) if each]


def _own_figure(analysis: Analysis) -> Picture | None:
    data = analysis.rivals
    if analysis.three_losses:
        count = analysis.three_losses.plants_in_a_group
        caption = f"Each bar is a mean over the plants of its row ({count} in each)."
        return Picture("three-losses", caption, answers.three_losses(analysis.three_losses.means))
    if analysis.frontier:
        caption = "A solid bar has the sizes up to which a method proved every instance."
        return Picture("reach", caption, answers.reach(data, analysis.frontier))
    if not len(data.measured) and not (data.attempts["kind"] == "exact").any():
        return None
    counts = [len(group.cases) for group in analysis.groups]
    rows = f" A row has {wording.span(min(counts), max(counts))} instances." * (max(counts) > 1)
    layouts = {case.entry.layout for case in data.cases}
    if len(layouts) == 1 and unproved_cases(analysis.groups):  # else the answer names the family
        rows += f" All layouts are {SCOPES[min(layouts)]}."
    with_proofs = analysis.topic != "heuristics" or not len(data.measured)
    figure = answers.proofs_and_gaps(data, analysis.groups, with_proofs=with_proofs)
    return Picture("answer", f"Further left is better.{rows}", figure)


def front_table(analysis: Analysis) -> Table | None:
    """One row for each size, or for whatever the study varies in its place."""
    if analysis.three_losses:
        return analysis.three_losses.table
    if analysis.topic == "frontier":
        return _reach_table(analysis.frontier)
    if analysis.topic == "two stages" and analysis.sweep is not None:
        return _sweep_table(analysis.sweep)
    return group_table(analysis.data, analysis.groups)


def _reach_table(series: list[Series]) -> Table:
    rows: dict[str, dict[str, str]] = {}
    for each in series:
        always, largest = map(wording.significant, (each.all_proved_up_to, each.largest_proved))
        always = always.replace(wording.NONE, "none")
        cell = always if largest in (always, wording.NONE) else f"{always} ({largest})"
        rows.setdefault(each.family, {"instance family": each.family})[each.method] = cell
    caption = (
        "The departments up to which a method proved every instance. In brackets is its largest "
        "proof, if that is larger. A dash means that the method does not take these instances. "
        "Density is flow pairs per department, and the cost ratio is vertical over horizontal cost."
    )
    return Table("reach", caption, pd.DataFrame(rows.values()))


def _sweep_table(sweep: pd.DataFrame) -> Table:
    groups = sweep.rename(columns={PLANT_FAMILY: "plants"}).groupby(
        ["plants", "departments", RATIO]
    )
    columns = {SHARE: groups[SHARE].mean(), "mean loss": groups[LOSS].mean()}
    columns["worst loss"] = groups[LOSS].max()
    caption = (
        "The loss from choosing the floors first. The cost ratio is vertical over horizontal unit "
        "cost, and the vertical share is that of the optimum's cost."
    )
    formats = dict.fromkeys(columns, wording.percent)
    return Table("two-stage-by-ratio", caption, pd.DataFrame(columns).reset_index(), formats)
