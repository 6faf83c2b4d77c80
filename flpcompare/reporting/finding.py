"""One finding of a report: its facts, and the sentence that is made from them.

A sentence has one finding, and at most three numbers. Tests read the facts, and so can users.
"""

import string
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from flpcompare.formats import wording
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import SCOPES

_FORMS: dict[str, Callable[[Any], str]] = {
    "percent": wording.percent,
    "points": wording.points,
    "seconds": wording.seconds,
    "cost": wording.cost,
    "rough": wording.rough,
    "none": lambda count: f"{count:,}" if count else "none",
    "all": lambda count: "both" if count == 2 else f"all {count:,}",
    "and": joined,
    "or": lambda names: joined(names, "or"),
    "range": lambda ends: wording.span(*ends),
    "percent range": lambda ends: wording.span(*map(wording.percent, ends)),
    "scopes": lambda families: joined(SCOPES[family] for family in families),
}


class Finding(NamedTuple):
    kind: str
    facts: dict[str, Any]
    sentence: str


class _Sentences(string.Formatter):
    """A field may name one of the `_FORMS`, or count a noun, as in {runs:#run}."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.startswith("#"):
            return wording.counted(value, format_spec[1:])
        return _FORMS[format_spec](value) if format_spec in _FORMS else format(value, format_spec)


def finding(kind: str, template: str, **facts: Any) -> Finding:
    """Users' names go in the facts, and never in the template."""
    plain = {key: it.item() if isinstance(it, np.generic) else it for key, it in facts.items()}
    return Finding(kind, plain, _Sentences().format(template, **plain))
