"""The settings of a parameter study: every combination of the levels of some options."""

import itertools
import json
import logging
import math
from collections.abc import Iterator, Sequence
from typing import Any

from flpcompare.methods.external import ExternalMethod
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located
from flpcompare.solving.method import Method
from flpcompare.study.definition import MethodEntry


def describe_level(value: object) -> str:
    """A level as a study file would write it, except that text has no quotes."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def settings_of(
    entry: MethodEntry, method: Method
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """All the options of each setting, and the levels that tell it from the others."""
    factors = _listed_options(entry, method) | entry.factors
    for name, levels in factors.items():
        with located(name):
            if len(set(map(describe_level, levels))) < len(levels) or not levels:
                raise InputError("its list is empty, or repeats a value. Give each value once.")
    count = math.prod(map(len, factors.values()))
    limits.check(count, limits.STUDY_SETTINGS, "settings", "List fewer values.")
    for values in itertools.product(*factors.values()):
        setting = dict(zip(factors, values, strict=True))
        varied = {name: value for name, value in setting.items() if len(factors[name]) > 1}
        yield entry.options | setting, varied


def _listed_options(entry: MethodEntry, method: Method) -> dict[str, Sequence[Any]]:
    """A heuristic of the user's own may need a list as one value, so it gets its lists whole."""
    listed = {key: own for key, own in entry.options.items() if isinstance(own, list | tuple)}
    if not isinstance(method, ExternalMethod):
        return dict(listed)
    for key in listed:
        logging.getLogger("flpcompare").info(
            "%s gets the list %s as one value. To try each of its values, give it as a factor.",
            *(entry.name, key),
        )
    return {}
