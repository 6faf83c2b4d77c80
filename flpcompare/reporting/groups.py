"""Instances that are alike. A headline never pools two groups, since one may be far harder."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flpcompare.problem.errors import joined
from flpcompare.reporting import statistics
from flpcompare.reporting.data import Case, Entry, StudyData, describe_budget, stage_that_found
from flpcompare.runtime.result import ANNEALING

_MOST_ALONE = 12  # listed instances; more are grouped by size


@dataclass(frozen=True)
class Group:
    """The instances of one size and instance family, or one listed instance."""

    name: str
    departments: int
    cases: list[Case]
    runs: pd.DataFrame

    @property
    def is_alone(self) -> bool:
        """Whether it is one instance, under that instance's name."""
        return self.name == self.cases[0].name

    def __str__(self) -> str:
        return self.name if self.is_alone else f"{self.name}, {self.departments} departments"

    @property
    def reference(self) -> str:
        """What the gaps are measured from."""
        kinds = {case.reference_kind for case in self.cases}
        return kinds.pop() if len(kinds) == 1 else "mixed"

    @property
    def open_gap(self) -> float:
        """The most that an optimum may be below its reference. NaN if an instance has no bound."""
        return float(np.max([0.0 if case.proved else open_gap(case) for case in self.cases]))

    def runs_of(self, label: str) -> pd.DataFrame:
        return self.runs[self.runs["method"] == label]

    def mean_gap(self, label: str) -> float:
        """NaN unless the method has gaps on every instance. Infinite if a run has no layout."""
        runs = self.runs_of(label)
        is_whole = runs["instance"].nunique() == len(self.cases) and runs["gap"].notna().all()
        return float(runs.groupby("instance")["gap"].mean().mean()) if is_whole else math.nan

    def part(self, *, proved: bool) -> "Group | None":
        """The instances whose optimum is proved, or the others."""
        cases = [case for case in self.cases if case.proved == proved]
        runs = self.runs[self.runs["reference_proved"] == proved]
        return Group(self.name, self.departments, cases, runs) if cases else None


def groups_of(data: StudyData) -> list[Group]:
    """The groups, family by family and from small to large, without instances with no layout."""
    cases = [case for case in data.cases if case.best]
    stand_alone = sum(not case.entry.recipe for case in cases) <= _MOST_ALONE
    members: dict[tuple[str, int], list[Case]] = {}
    order = {name: n for n, name in enumerate(dict.fromkeys(case.family for case in cases))}
    for case in sorted(cases, key=lambda case: order[case.family]):
        is_alone = len(cases) == 1 or (stand_alone and not case.entry.recipe)
        members.setdefault(
            (case.name if is_alone else case.family, case.entry.departments), []
        ).append(case)
    runs = data.attempts
    return [
        Group(*key, alike, runs[runs["instance"].isin([case.name for case in alike])])
        for key, alike in members.items()
    ]


def parts_of(groups: list[Group], *, proved: bool) -> list[Group]:
    """Of each group, the instances whose optimum is proved, or the others."""
    return [part for group in groups if (part := group.part(proved=proved))]


def unproved_cases(groups: list[Group]) -> list[Case]:
    """The instances whose reference is only the best cost found."""
    return [case for group in groups for case in group.cases if not case.proved]


def open_gap(case: Case) -> float:
    """(best cost - best bound) / best cost, or NaN if no run has a bound."""
    return max(1 - case.bound / case.reference, 0.0) if case.bound else math.nan


def best_found(data: StudyData) -> str:
    """The reference where there is no proof, with the runs that were made only to find it."""
    extra = [method for method in data.manifest.methods if method.only_if_unproved]
    if any(case.entry.best_known for case in data.cases):
        return "the best known cost that the study gives, unless a run found a lower one"
    if not extra:
        return "the best cost of all runs"
    names = joined(dict.fromkeys(method.method for method in extra))
    budgets = joined(dict.fromkeys(map(describe_budget, extra)), "or")
    return f"the best cost of all runs, including runs of {names} with {budgets}"


def sole_finders(cases: list[Case]) -> Counter[str]:
    """For each heuristic, on how many instances only it reached the best cost, with any budget."""
    finders = (
        {(run.method.method, run.method.kind) for run in case.runs if _found_best(run, case)}
        for case in cases
    )
    sole = (min(methods) for methods in finders if len(methods) == 1)
    return Counter(method for method, kind in sole if kind == "heuristic")


def _found_best(run: Entry, case: Case) -> bool:
    """The annealing within an exact method is no second opinion."""

    def is_best(cost: float) -> bool:
        return not statistics.gap(cost, case.reference)

    cost = run.result.cost
    return cost is not None and is_best(cost) and stage_that_found(run.result, is_best) != ANNEALING
