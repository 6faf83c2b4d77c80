"""The few plain sentences that open a report. The findings in detail have their evidence."""

import pandas as pd

from flpcompare.problem.errors import joined
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.credit import main_helper
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.family_costs import family_finding
from flpcompare.reporting.findings import scope
from flpcompare.reporting.findings.effort import ends_early, unfinished_mip
from flpcompare.reporting.findings.outcomes import leaders_by_family
from flpcompare.reporting.findings.parameters import choice_of_setting
from flpcompare.reporting.findings.two_stages import loss_summary
from flpcompare.reporting.gaps import MeanGap, reference_of, with_true_gaps
from flpcompare.reporting.settings import describe_budget
from flpcompare.reporting.wording import counted, percent
from flpcompare.study.records import StudyMethod


def summary(analysis: Analysis) -> list[str]:
    """One item for each question that the study can answer."""
    data, studies = analysis.rivals, analysis.studies
    exact = [(each, data.median_runs(each)) for each in data.methods if each.kind == "exact"]
    items = [
        [family_finding(data, analysis.plants)],
        [scope.references(data)],
        [*(_reach(*each) for each in exact), _by_family([runs for _, runs in exact])],
        [_credit(*each) for each in exact],
        [_mean_gaps(data)],
        [loss_summary(analysis)],
        [*map(choice_of_setting, studies), *(each.conclusion for each in analysis.advice)],
        [scope.small_sample(data)],
    ]
    return [text for item in items if (text := " ".join(filter(None, item)))]


def _reach(method: StudyMethod, runs: pd.DataFrame) -> str:
    """The largest proof alone would hide that smaller instances can be harder."""
    if runs.empty:
        return ""
    proved = runs["status"] == "optimal"
    opening = f"With {describe_budget(method)}, {method.label}"
    if method.most_instances:
        opening += f", on {counted(len(runs), 'instance')},"
    if not proved.any():
        return f"{opening} gave no proof."
    if proved.all():
        return f"{opening} proved every instance that it tried."
    first, largest = runs.loc[~proved, "departments"].min(), runs.loc[proved, "departments"].max()
    return (
        f"{opening} first failed to give a proof at {counted(first, 'department')}, and its "
        f"largest proof had {largest}."
    )


def _by_family(runs: list[pd.DataFrame]) -> str:
    """A size that is pooled over instance families holds for only some of them."""
    for own in runs:
        largest = own["departments"].where(own["status"] == "optimal", 0)
        by_family = largest.groupby(own["instance_family"]).max()
        if by_family.nunique() > 1 and (own["status"] != "optimal").any():
            return "These sizes differ by instance family."
    return ""


def _credit(method: StudyMethod, runs: pd.DataFrame) -> str:
    helper = main_helper(runs["found_by"])
    return f"Most layouts of {method.label} came from {helper}." if helper else ""


def _mean_gaps(data: StudyData) -> str:
    """Of the heuristics that always had a layout, on the same instances."""
    measured = with_true_gaps(data.measured[data.measured["kind"] == "heuristic"])
    runs = {each: own for each, own in measured.groupby("method") if own["cost"].notna().all()}
    count = measured["instance"].nunique()
    rivals = [
        each
        for each in data.heuristics
        if each.label in runs and runs[each.label]["instance"].nunique() == count
    ]
    if not rivals:
        return ""
    means = {each.label: MeanGap.of(runs[each.label]).mean for each in rivals}
    order = sorted(means, key=means.__getitem__)
    ranked = joined(f"{percent(means[each])} for {each}" for each in order)
    budgets = {describe_budget(each) for each in rivals}
    budget = f"With {min(budgets)} for each run" if len(budgets) == 1 else "With unequal budgets"
    where = f" on {counted(count, 'instance')}" * (count < data.supported["instance"].nunique())
    text = f"{budget}, the mean gap from {reference_of(measured)}{where} was {ranked}."
    text += leaders_by_family(pd.concat(runs[each.label] for each in rivals))
    for each in rivals:
        if ends_early(each, runs[each.label]):
            text += f" {each.label} did not use its budget."
        text += unfinished_mip(each, runs[each.label])
    for label in (each.label for each in data.heuristics if each not in rivals):
        failed = label not in runs and label in set(measured["method"])
        cause = "did not always find a layout" if failed else "did not run on all these instances"
        text += f" This leaves out {label}, which {cause}."
    return text
