"""The table by size on a report's first page."""

import math

import pandas as pd

from flpcompare.formats import wording
from flpcompare.formats.wording import counted, percent
from flpcompare.problem.errors import joined
from flpcompare.reporting.credit import main_helper
from flpcompare.reporting.data import StudyData, times_to_proof
from flpcompare.reporting.document import Table
from flpcompare.reporting.findings.effort import ends_early
from flpcompare.reporting.groups import Group, own_references, unproved_cases
from flpcompare.reporting.settings import describe_budget
from flpcompare.study.records import StudyMethod


def group_table(data: StudyData, groups: list[Group]) -> Table | None:
    """The proofs of each exact method, and the mean gap of each heuristic."""
    exact = [each for each in data.methods if each.kind == "exact"]
    has_open = bool(unproved_cases(groups))
    rows = []
    for group in groups:
        row = {"instances": group.name, "departments": group.departments}
        row |= {"reference": _reference(group)} | ({"bound": bound_of(group)} if has_open else {})
        cells = [(each, _proofs(group.runs_of(each.label))) for each in exact]
        cells += [(each, _gap(group, each.label)) for each in data.heuristics]
        for method, cell in cells:
            row[method.label + " (method)" * (method.label in row)] = cell
        rows.append(row)
    notes = [*_of_exact(data, exact), *_of_heuristics(data), *_of_references(data, groups)]
    return Table("by-size", " ".join(notes), pd.DataFrame(rows)) if rows else None


def _reference(group: Group) -> str:
    first, *others = group.cases
    return group.reference if others else f"{wording.cost(first.reference)}, {group.reference}"


def bound_of(group: Group) -> str:
    """How far the weakest bound is below its reference."""
    if math.isnan(group.open_gap):
        return "none"
    return f"−{percent(group.open_gap)}" if group.open_gap else wording.NONE


def _proofs(runs: pd.DataFrame) -> str:
    if runs.empty:
        return wording.NONE
    times = times_to_proof(runs)
    share, median = f"{(times < math.inf).sum()}/{len(runs)}", times.median()
    return f"{share}, {wording.seconds(median)}" if median < math.inf else share


def _gap(group: Group, label: str) -> str:
    runs = group.runs_of(label)
    if empty := int(runs["cost"].isna().sum()):
        return f"failed {empty}/{len(runs)}"
    return "no rival" if runs["gap"].isna().any() else percent(group.mean_gap(label))


def _with_budgets(methods: list[StudyMethod]) -> str:
    by_budget: dict[str, list[str]] = {}
    for method in methods:
        by_budget.setdefault(describe_budget(method), []).append(method.label)
    if len(by_budget) == 1:
        return f"with {next(iter(by_budget))}"
    return "with " + joined(f"{budget} for {joined(own)}" for budget, own in by_budget.items())


def _of_exact(data: StudyData, exact: list[StudyMethod]) -> list[str]:
    if not exact:
        return []
    proofs = f"the runs that gave a proof {_with_budgets(exact)}"
    notes = [f"For an exact method, the table has {proofs}, and the median time."]
    helped = {each.label: main_helper(data.median_runs(each)["found_by"]) for each in exact}
    return notes + [f"Most layouts of {k} came from {by}." for k, by in helped.items() if by]


def _of_heuristics(data: StudyData) -> list[str]:
    if not (heuristics := data.heuristics):
        return []
    notes = [f"Heuristics have their mean gap from the reference, {_with_budgets(heuristics)}."]
    if data.attempts.loc[data.attempts["kind"] == "heuristic", "cost"].isna().any():
        notes.append("A run failed if it found no layout.")
    for method in heuristics:
        runs = data.runs_of(method)
        notes += [f"{method.label} did not use its budget."] * ends_early(method, runs)
        if count := int(runs["floors_proved"].eq(False).sum()):
            share = f"{count:,} of {counted(len(runs), 'run')}"
            notes.append(f"The MIP of {method.label} did not finish in {share}.")
    return notes


def _of_references(data: StudyData, groups: list[Group]) -> list[str]:
    if not (cases := unproved_cases(groups)):
        return []
    notes = [
        f"With no proof, the reference is {best_found(data)}, and the bound is the most that an "
        "optimum may be below it."
    ]
    if own := own_references(cases):
        counts = joined(f"{name} on {count}" for name, count in own.most_common())
        finder = f"one heuristic ({counts})" if len(own) > 1 else joined(own)
        only = f"On {own.total()} of those {len(cases)} instances, only" if cases[1:] else "Only"
        notes.append(f"{only} {finder} found that cost, so it is measured against itself.")
    return notes


def best_found(data: StudyData) -> str:
    """The reference where there is no proof, with the runs that were made only to find it."""
    extra = [each for each in data.methods if each.only_if_unproved]
    if not extra:
        return "the best cost of all runs"
    names = joined(dict.fromkeys(each.method for each in extra))
    budgets = joined(dict.fromkeys(map(describe_budget, extra)), "or")
    return f"the best cost of all runs, including runs of {names} with {budgets}"
