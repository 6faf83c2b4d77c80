"""The rule for files that can be read in several ways: try each way, and never guess.

A reader that sees several ways raises a Question, with the flags that choose each. The import is
then run again with those flags, so the flags that a refusal prints give what it says they give.
"""

import math
import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance

Flags = Mapping[str, Any]  # such as {"--sheet": "Flows", "--ignore floors": True}

_MOST_READINGS = 12


class Imported(NamedTuple):
    """A plant, and the notes on how it was read."""

    instance: Instance
    notes: list[str]


class Question(InputError):  # noqa: N818
    """Several readings may fit. Each answer is the flags that choose one."""

    def __init__(self, doubt: str, answers: list[Flags]) -> None:
        super().__init__(doubt)
        self.answers = answers


class MisfitError(InputError):
    """The tables do not belong together. That rules a reading out, as a faulty cell does not."""


def settle(read: Callable[[Flags], Imported], flags: Flags) -> Imported:
    """The plant that every reading gives. If they differ, the error lists them."""
    try:
        return read(flags)
    except Question as raised:
        question = raised
    tried = list(islice(_readings(read, flags, question), _MOST_READINGS + 1))
    fitting = [each for each in tried if not isinstance(each[1], MisfitError)] or tried
    plants = [outcome for _, outcome in fitting if isinstance(outcome, Imported)]
    agree = all(_essence(each.instance) == _essence(plants[0].instance) for each in plants[1:])
    if agree and len(plants) == len(fitting) and len(tried) <= _MOST_READINGS:
        reason = "Each way gives the same plant" if plants[1:] else "Only one way fits the rest"
        plants[0].notes.append(f"{question} {reason}, so {typed(fitting[0][0])} was assumed.")
        return plants[0]
    lines = [f"\n  {typed(answer)}  {_result(each)}" for answer, each in fitting[:_MOST_READINGS]]
    more = "\n  There are more." if len(tried) > _MOST_READINGS else ""
    raise InputError(f"{question} Add the flags that you mean:{''.join(lines)}{more}")


def _readings(
    read: Callable[[Flags], Imported], flags: Flags, question: Question
) -> Iterator[tuple[Flags, Imported | InputError]]:
    for answer in question.answers:
        try:
            yield answer, read(chosen := {**flags, **answer})
        except InputError as error:
            if isinstance(error, Question) and not answer.keys() <= flags.keys():
                yield from (({**answer, **a}, e) for a, e in _readings(read, chosen, error))
            else:
                yield answer, error


def _essence(plant: Instance) -> object:
    """A plant without the order of its rows, so that a list can equal a chart."""
    flows: dict[object, float] = defaultdict(float)
    for each in plant.priced_flows:
        flows[each.source, each.target, each.horizontal, each.vertical] += each.amount
    amounts = {key: f"{amount:.9g}" for key, amount in flows.items()}
    return {each.name: each for each in plant.departments}, amounts, plant.apart


def _result(outcome: Imported | InputError) -> str:
    if isinstance(outcome, InputError):
        return f"needs more: {outcome}"
    departments, first = outcome.instance.departments, outcome.instance.departments[0]
    area = math.fsum(each.area for each in departments)
    flow = math.fsum(each.amount for each in outcome.instance.priced_flows)
    top = max(each.floor or 0 for each in departments)
    return (
        f"gives {len(departments)} departments, area {area:.10g} ({first.name!r} has "
        f"{first.area:g}) and flow {flow:.10g}{f', with pins up to floor {top}' if top else ''}."
    )


def typed(flags: Flags) -> str:
    """Flags as a user types them. Every shell knows double quotes."""

    def quoted(text: str) -> str:
        if re.search(r'["$`\\!]', text):
            return shlex.quote(text)
        return text if re.fullmatch(r"[\w:.-]+", text) else f'"{text}"'

    return " ".join(f if v is True else f"{f} {quoted(str(v))}" for f, v in flags.items())
