"""Unequal-area benchmark files, as instances in bays or in free rectangles."""

import math
from itertools import groupby
from pathlib import Path
from typing import Any

from flpcompare.formats.files import PathLike, name_of_file
from flpcompare.formats.tokens import Token, note_trailing, read_tokens
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing, located
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import FamilyName


def import_uaflp(
    path: PathLike,
    *,
    layout: FamilyName = "bays",
    max_aspect: float | None = None,
    notes: list[str] | None = None,
) -> Instance:
    """Read an unequal-area benchmark file, such as O7 or vC10Ra.

    Parameters
    ----------
    path
        A file with a size, "ratio" or "side", the metric, a reference cost, the floor's width and
        depth, and then "full" or "sparse" rows. docs/importing.md describes them.
    layout
        The layout family. Free rectangles can leave room empty, so they leave out the file's
        fillers: the departments that have no flow and no limit.
    max_aspect
        A limit for every department, in place of all limits in the file.
    notes
        A list that gets a note on each part of the file that was not used.

    Returns
    -------
    Instance
        It has one floor. Every listed flow counts, as in the published costs.
    """
    with located(path):
        tokens = _Tokens(Path(path))
        count = tokens.whole("the number of departments")
        limits.check(count, math.isqrt(limits.FLOWS), "departments", "Choose a smaller instance.")
        key = {"ratio": "max_aspect", "side": "min_side"}[tokens.word("ratio", "side")]
        metric = tokens.word("rectilinear", "euclidean")
        tokens.number("the reference cost")  # it is often that of another layout family
        width, depth = tokens.number("the floor's width"), tokens.number("the floor's depth")
        departments, flows = _rows(tokens, count, key, tokens.word("full", "sparse") == "full")
        note_trailing(tokens.rest, notes)
        flows, notes = [each for each in flows if each["amount"]], [] if notes is None else notes
        if layout in FAMILY_FACTS and FAMILY_FACTS[layout].leaves_gaps:
            departments = _without_fillers(departments, flows, key, notes)
        if max_aspect is not None:
            departments = [each | {key: None} for each in departments]
            notes.append(f"--max-aspect {max_aspect} replaced every limit in the file.")
        # No rectangle on this floor is longer than this, so it stands for no limit.
        smallest = min(each["area"] for each in departments) or 1.0
        any_aspect = max(math.ceil(max(width, depth) ** 2 / smallest), 1)
        return Instance.from_dict(
            {
                "name": name_of_file(path),
                "departments": departments,
                "flows": flows,
                "layout": {
                    "family": layout,
                    "max_aspect": any_aspect if max_aspect is None else max_aspect,
                },
                "building": {"cell_size": 10.0 ** math.floor(math.log10(smallest) / 2 - 0.5)},
                "costs": {"metric": metric},
                "floors": [{"width": width, "depth": depth}],
            }
        )


def _without_fillers(
    departments: list[dict[str, Any]], flows: list[dict[str, Any]], key: str, notes: list[str]
) -> list[dict[str, Any]]:
    linked = {each[end] for each in flows for end in ("from", "to")}
    kept = [each for each in departments if each[key] or each["name"] in linked] or departments
    if fillers := [each["name"] for each in departments if each not in kept]:
        notes.append(
            "The file's fillers have no flow and no limit, so their area was left empty. Their "
            f"numbers are: {listing(fillers)}."
        )
    return kept


class _Tokens:
    """The words of a file. An error names the line, and what was expected there."""

    def __init__(self, path: Path) -> None:
        self._all, self._next = read_tokens(path, ";"), 0
        lines = [list(own) for _, own in groupby(self._all, lambda each: each.line)]
        if all(len(line) == 1 or line[0].text.endswith(",") for line in lines):
            self._all = read_tokens(path, ",;")  # commas separate the words, and are no decimals

    @property
    def rest(self) -> list[Token]:
        return self._all[self._next :]

    def flows_end(self) -> int:
        """How many words are left for flows. Later lines that are not like a flow are not."""
        lines = [list(own) for _, own in groupby(self.rest, lambda each: each.line)]
        is_wrapped = bool(lines) and len(lines[0]) != 3 and lines[0][0].number is not None
        while lines:
            is_number = [each.number is not None for each in lines[-1]]
            is_row = all(is_number) if is_wrapped else 2 <= sum(is_number) <= len(is_number) <= 3
            if is_row or is_number[:3] == [True] * 3:
                break
            lines.pop()
        return sum(map(len, lines))

    def word(self, *choices: str) -> str:
        wanted = " or ".join(map(repr, choices))
        if (word := self._take(wanted).text.lower()) not in choices:
            raise self._error(wanted)
        return word

    def number(self, what: str) -> float:
        if (number := self._take(what).number) is None:
            raise self._error(f"{what}, which is a number of 0 or more such as 2.5,")
        return number

    def whole(self, what: str, allowed: range = range(1, 10**9)) -> int:
        if not (number := self.number(what)).is_integer() or int(number) not in allowed:
            raise self._error(what)
        return int(number)

    def _take(self, what: str) -> Token:
        if self._next == len(self._all):
            raise InputError(f"the file ends where {what} belongs. Check that it is complete.")
        self._next += 1
        return self._all[self._next - 1]

    def _error(self, what: str) -> InputError:
        text, line = self._all[self._next - 1]
        return InputError(f"line {line}: found {text[:20]!r} where {what} belongs. Correct it.")


def _rows(
    tokens: _Tokens, count: int, key: str, is_full: bool
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The departments and the flows. `key` is the limit that the rows give, where 0 is none."""
    names, departments, flows = range(1, count + 1), [], []
    for name in names:
        tokens.whole(f"the number {name}, of the next department,", range(name, name + 1))
        for other in names if is_full else ():
            flows.append({"from": name, "to": other, "amount": tokens.number("a flow")})
        area, limit = tokens.number("an area"), tokens.number("a shape limit")
        departments.append({"name": name, "area": area, key: limit or None})
    if is_full and [each.number for each in tokens.rest[:1]] == [count + 1]:
        raise InputError(f"it has more rows than its {count} departments. Check the size.")
    for _ in range(0, 0 if is_full else tokens.flows_end(), 3):
        source, target = (tokens.whole(f"a department from 1 to {count}", names) for _ in range(2))
        flows.append({"from": source, "to": target, "amount": tokens.number("a flow")})
        limits.check_items(len(flows), "flows")
    return departments, flows
