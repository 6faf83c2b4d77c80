"""Whether something takes an instance, and if it does not, what does."""

from collections.abc import Mapping

from flpcompare.problem.errors import InputError, joined
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.features import ADVICE, Features, describe
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import FamilyName

Takes = Mapping[FamilyName, Features]
"""The families in which something works, each with the features that it handles there."""

EVALUATOR_TAKES: Takes = {name: facts.checks for name, facts in FAMILY_FACTS.items()}


def takes_instance(takes: Takes, instance: Instance, family: FamilyName | None = None) -> bool:
    """Whether all of an instance's features are handled, in its own family or in this one."""
    family = family or instance.layout.family
    return family in takes and instance.features_in(family) <= takes[family]


def refusal(
    subject: str, takes: Takes, instance: Instance, methods: Mapping[str, Takes] | None = None
) -> str | None:
    """Why `subject` does not take an instance, with the families or `methods` that do."""
    if takes_instance(takes, instance):
        return None
    family = instance.layout.family
    if family in takes:
        lacking = sorted(instance.features - takes[family])
        cause = f"{subject} does not take {joined(map(describe, lacking), 'or')} {SCOPES[family]}."
        cause += "".join(f" {ADVICE[feature]}" for feature in lacking if feature in ADVICE)
    else:
        cause = f"{subject} works only {' and '.join(SCOPES[other] for other in takes)}."
    if able := [name for name, its in (methods or {}).items() if takes_instance(its, instance)]:
        return f"{cause} As it is, the instance can be solved with {joined(able, 'or')}."
    for offers in (takes, *(methods or {}).values()):
        for other in offers:
            if takes_instance(offers, instance, other):
                return f"{cause} Use the layout family {other}, with --layout {other}."
    return f"{cause} No layout family offers that here, so change the instance."


def require_support(
    subject: str, takes: Takes, instance: Instance, methods: Mapping[str, Takes] | None = None
) -> Instance:
    """Return the instance, or raise InputError with the `refusal`."""
    if cause := refusal(subject, takes, instance, methods):
        raise InputError(cause)
    return instance
