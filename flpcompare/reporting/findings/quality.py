"""How close the heuristics came, in one sentence each. A figure is that of a single group."""

import math
from collections import Counter
from itertools import groupby

import pandas as pd

from flpcompare.formats.wording import LEAST_PRINTED, percent, seconds
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.data import Case, StudyData
from flpcompare.reporting.findings.effort import ends_early
from flpcompare.reporting.group_table import best_found
from flpcompare.reporting.groups import Group, open_gap, own_references, parts_of, unproved_cases
from flpcompare.reporting.settings import describe_budget
from flpcompare.study.records import StudyMethod

_MOST_NAMED = 4
_MOST_FAMILIES = 3  # that get a sentence each


def _worst_means(methods: list[StudyMethod], groups: list[Group]) -> dict[str, float]:
    """Best first, for the methods that had a layout in every run of every group."""
    means = {m.label: pd.Series([each.mean_gap(m.label) for each in groups]) for m in methods}
    failed = {e for group in groups for e in group.runs.loc[group.runs["cost"].isna(), "method"]}
    worst = {k: own.max() for k, own in means.items() if own.notna().all() and k not in failed}
    return dict(sorted(worst.items(), key=lambda each: each[1])) if groups else {}


def _budget(methods: list[StudyMethod]) -> str:
    budgets = {describe_budget(each) for each in methods}
    return min(budgets) if len(budgets) == 1 else "unequal budgets"


def _with_time_used(data: StudyData, method: StudyMethod) -> str:
    """A budget would mislead beside a method that hardly used it."""
    runs = data.runs_of(method)
    used = f" (which stopped after {seconds(runs['seconds'].median())})"
    return method.label + used * ends_early(method, runs)


def true_gaps(data: StudyData, groups: list[Group]) -> str:
    """On the instances whose optimum is proved."""
    proved = parts_of(groups, proved=True)
    if not (worst := _worst_means(data.heuristics, proved)):
        return ""
    by_label = {each.label: each for each in data.heuristics}
    named = [by_label[label] for label in worst][:_MOST_NAMED]
    gaps = [f"{percent(worst[m.label])} for {_with_time_used(data, m)}" for m in named]
    opening = f"With {_budget(named)}, the mean gap from the proven optimum"
    if len(proved) == 1:
        return f"{opening} was {joined(gaps)}."
    if (first := sum(worst[each.label] < LEAST_PRINTED for each in named)) < len(gaps):
        gaps[first] = f"at most {gaps[first]}"  # nobody says "at most 0%"
    is_alone = all(each.is_alone for each in groups)
    where = "on any one instance" if is_alone else "at any one size and family"
    where += " with a proof" * bool(unproved_cases(groups))
    return f"{opening} {where} was {joined(gaps)}."


def unknown_optima(groups: list[Group], methods: list[StudyMethod]) -> str:
    """The limit of a study with instances that are not proved.

    The gap of the best of these methods there stands with its reference and with the bound.
    """
    if not (cases := unproved_cases(groups)):
        return ""
    is_one = len(cases) == 1
    which = f"{cases[0].name}, which has" if is_one else f"{len(cases)} instances with"
    opening = f"On {which} no proof,"
    unproved = parts_of(groups, proved=False)
    worst = _worst_means(methods, unproved)
    by_label = {each.label: each for each in methods}
    quoted = by_label[next(iter(worst))] if worst else None
    reference = f"the best cost found{_sole_finders(cases, quoted)}"
    if quoted:
        gap = "up to " * (len(unproved) > 1) + percent(worst[quoted.label])
        budget = describe_budget(quoted)
        opening += f" {quoted.label} with {budget} was on average {gap} above {reference}, and"
        reference = "that"
    bounded = [gap for gap in map(open_gap, cases) if not math.isnan(gap)]
    if not bounded:
        return f"{opening} no bound says how far the optimum is below {reference}."
    rest = f", or more on the {len(cases) - len(bounded)} with no bound" * (
        len(bounded) < len(cases)
    )
    return f"{opening} the optimum may be up to {percent(max(bounded))} below {reference}{rest}."


def _sole_finders(cases: list[Case], quoted: StudyMethod | None) -> str:
    """The most frequent one, and the method whose gap is quoted. The table's caption has all."""
    named = [
        f"by {name} alone" + f" on {count}" * (len(cases) > 1)
        for rank, (name, count) in enumerate(own_references(cases).most_common())
        if not rank or (quoted and name == quoted.method)
    ]
    return f" ({joined(named)})" if named else ""


def leaders_by_size(data: StudyData, groups: list[Group]) -> list[str]:
    """A sentence for each of a few instance families, and one on the budget and the reference."""
    families = [list(own) for _, own in groupby(groups, lambda group: group.name)]
    if len(families) > _MOST_FAMILIES or any(each.is_alone for each in groups):
        return []
    labels = [each.label for each in data.heuristics]
    is_by_layout = len({own[0].cases[0].entry.layout for own in families}) == len(families)
    sentences = [
        _leaders_of_family(
            own,
            labels,
            SCOPES[own[0].cases[0].entry.layout] if is_by_layout else f"({own[0].name})",
        )
        for own in families
    ]
    if not any(sentences):
        return []
    references = ["the proven optimum"] * bool(parts_of(groups, proved=True))
    references += [best_found(data)] * bool(unproved_cases(groups))
    source = ", or else from ".join(references)
    measured = f"They had {_budget(data.heuristics)}, and a gap is from {source}."
    return [*filter(None, sentences), measured]


def _led(is_shared: bool) -> str:
    return "had the least mean gap" + ", or nearly so," * is_shared


def _leaders_of_family(groups: list[Group], labels: list[str], scope: str) -> str:
    """Sizes share a clause for as long as one heuristic leads at all of them."""
    stretches: list[tuple[list[str], list[Group]]] = []
    for group in reversed(groups):  # the largest come first, since small ones are mostly ties
        own = group.leaders(labels)
        if stretches and (still := [label for label in stretches[0][0] if label in own]):
            stretches[0] = still, [group, *stretches[0][1]]
        elif own:
            stretches.insert(0, (own, [group]))
    is_shared = any(
        g.leaders(labels) != names for names, own_groups in stretches for g in own_groups
    )
    clauses: list[str] = []
    for names, alike in stretches:
        who = joined(names) if len(names) <= _MOST_NAMED else f"{len(names)} of them"
        gap = max(group.mean_gap(label) for group in alike for label in names)
        at_most = "at most " * (len(alike) > 1 and gap >= LEAST_PRINTED)
        sizes = joined(str(group.departments) for group in alike)
        if not clauses:
            who += f" {_led(is_shared)}"
            sizes += " departments"
        clauses.append(f"{who} at {sizes} ({at_most}{percent(gap)})")
    rivals = sum(any(len(group.runs_of(label)) for group in groups) for label in labels)
    return f"Of {rivals} heuristics {scope}, {', and '.join(clauses)}." * bool(clauses)


def leaders(data: StudyData, groups: list[Group]) -> str:
    """Counted by group, since size alone can be confounded with the family."""
    labels = [each.label for each in data.heuristics]
    by_group = list(filter(None, (group.leaders(labels) for group in groups)))
    if len(by_group) < 2:
        return ""
    (first, count), *others = Counter(each for own in by_group for each in own).most_common()
    opening, total = f"Of the {len(labels)} heuristics,", len(by_group)
    is_shared = any(len(own) > 1 for own in by_group if first in own)
    led = _led(is_shared)
    is_alone = all(each.is_alone for each in groups)
    word, units = ("on", "instances") if is_alone else ("in", "groups of one size and family")
    if count == total:
        best = joined([first, *(label for label, own in others if own == total)])
        return f"{opening} {best} {led} {word} all {total} {units}."
    rest = Counter(each for own in by_group if first not in own for each in own).most_common()
    return (
        f"{opening} {first} {led} {word} {count} of {total} {units}, and "
        f"{joined([label for label, _ in rest], 'or')} {word} the other{'s' * (total - count > 1)}."
    )
