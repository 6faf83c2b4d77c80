"""How close the heuristics came, in one sentence each. A figure is that of a single group."""

import math
from collections import Counter

import pandas as pd

from flpcompare.problem.errors import joined
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.groups import Group, open_gap, own_references, parts_of
from flpcompare.reporting.settings import describe_budget
from flpcompare.reporting.wording import percent
from flpcompare.study.records import StudyMethod

_MOST_NAMED = 4


def _worst_means(methods: list[StudyMethod], groups: list[Group]) -> dict[str, float]:
    """Best first, for the methods that had a layout in every run of every group."""
    means = {m.label: pd.Series([each.mean_gap(m.label) for each in groups]) for m in methods}
    failed = {e for group in groups for e in group.runs.loc[group.runs["cost"].isna(), "method"]}
    worst = {k: own.max() for k, own in means.items() if own.notna().all() and k not in failed}
    return dict(sorted(worst.items(), key=lambda each: each[1])) if groups else {}


def true_gaps(data: StudyData, groups: list[Group]) -> str:
    """On the instances whose optimum is proved."""
    proved = parts_of(groups, proved=True)
    if not (worst := _worst_means(data.heuristics, proved)):
        return ""
    named = [each for each in data.heuristics if each.label in list(worst)[:_MOST_NAMED]]
    budgets = {describe_budget(each) for each in named}
    budget = f"With {min(budgets)}" if len(budgets) == 1 else "With unequal budgets"
    gaps = joined(f"{percent(worst[each])} for {each}" for each in list(worst)[:_MOST_NAMED])
    if len(proved) == 1:
        return f"{budget}, the mean gap from the proven optimum was {gaps}."
    is_alone = all(len(each.cases) == 1 for each in groups)
    where = "on any one instance" if is_alone else "at any one size and family"
    return f"{budget}, the mean gap from the proven optimum {where} was at most {gaps}."


def open_gaps(data: StudyData, groups: list[Group]) -> str:
    """Of the best heuristic, on the instances with no proof. It names a reference of its own."""
    unproved = parts_of(groups, proved=False)
    if not (worst := _worst_means(data.heuristics, unproved)):
        return ""
    (label, gap), *_ = worst.items()
    method = next(each for each in data.heuristics if each.label == label)
    cases = [case for group in unproved for case in group.cases]
    text = (
        f"Where no optimum is proved, {label} with {describe_budget(method)} was on average "
        f"{'up to ' * (len(unproved) > 1)}{percent(gap)} above the best cost found"
    )
    if own := own_references(cases)[method.method]:
        some = f" on {own} of {len(cases)} instances" * (len(cases) > 1)
        text += f", but{some} that cost is its own"
    return f"{text}."


def unknown_optima(groups: list[Group]) -> str:
    """The limit of a study with instances that are not proved."""
    cases = [case for group in parts_of(groups, proved=False) for case in group.cases]
    if not cases:
        return ""
    gaps = [open_gap(case) for case in cases]
    which = f"On {len(cases)} instances the" if len(cases) > 1 else f"On {cases[0].name} the"
    if any(map(math.isnan, gaps)):
        return f"{which} optimum is not known, so the true gaps there may be larger."
    below = f"up to {percent(max(gaps))} below the best cost found"
    return f"{which} optimum is not known, and it may be {below}."


def leaders(data: StudyData, groups: list[Group]) -> str:
    """Counted by group, since size alone can be confounded with the family."""
    labels = [each.label for each in data.heuristics]
    by_group = list(filter(None, (group.leaders(labels) for group in groups)))
    if len(by_group) < 2:
        return ""
    (first, count), *others = Counter(each for own in by_group for each in own).most_common()
    opening, total = f"Of the {len(labels)} heuristics,", len(by_group)
    is_shared = any(len(own) > 1 for own in by_group if first in own)
    led = "had the least mean gap" + ", or shared it," * is_shared
    is_alone = all(each.name == each.cases[0].name for each in groups)
    word, units = ("on", "instances") if is_alone else ("in", "groups of one size and family")
    if count == total:
        best = joined([first, *(label for label, own in others if own == total)])
        return f"{opening} {best} {led} {word} all {total} {units}."
    rest = Counter(each for own in by_group if first not in own for each in own).most_common()
    return (
        f"{opening} {first} {led} {word} {count} of {total} {units}, and "
        f"{joined([label for label, _ in rest], 'or')} {word} the other{'s' * (total - count > 1)}."
    )
