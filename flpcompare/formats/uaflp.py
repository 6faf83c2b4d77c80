"""Unequal-area benchmark files, as instances in bays."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flpcompare.formats.files import PathLike, name_of_file, read_text
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.instance import Instance


def import_uaflp(path: PathLike) -> Instance:
    """Read an unequal-area benchmark file, such as O7 or vC10Ra.

    Parameters
    ----------
    path
        A file with a size, "ratio" or "side", the metric, a reference cost, the floor's width and
        depth, and then "full" or "sparse" rows. docs/importing.md describes them.

    Returns
    -------
    Instance
        It has one floor, in bays. Every listed flow counts, as in the published costs.
    """
    with located(path):
        tokens = _Tokens(read_text(Path(path)))
        count = tokens.whole("the number of departments")
        limits.check(count, math.isqrt(limits.FLOWS), "departments", "Choose a smaller instance.")
        key = {"ratio": "max_aspect", "side": "min_side"}[tokens.word("ratio", "side")]
        metric = tokens.word("rectilinear", "euclidean")
        tokens.number("the reference cost")  # it is often that of another layout family
        width, depth = tokens.number("the floor's width"), tokens.number("the floor's depth")
        departments, flows = _rows(tokens, count, key, tokens.word("full", "sparse") == "full")
        # No rectangle on this floor is longer than this, so it stands for no limit.
        smallest = min(each["area"] for each in departments) or 1.0
        any_aspect = max(math.ceil(max(width, depth) ** 2 / smallest), 1)
        return Instance.from_dict(
            {
                "name": name_of_file(path),
                "departments": departments,
                "flows": [each for each in flows if each["amount"]],
                "layout": {"family": "bays", "max_aspect": any_aspect},
                "building": {"cell_size": 10.0 ** math.floor(math.log10(smallest) / 2 - 0.5)},
                "costs": {"metric": metric},
                "floors": [{"width": width, "depth": depth}],
            }
        )


class _Tokens:
    """The words of a file. An error names the line, and what was expected there."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._rest: Iterator[re.Match[str]] = re.finditer(r"[^\s;]+", text)
        self._next = next(self._rest, None)

    @property
    def ended(self) -> bool:
        return self._next is None

    def word(self, *choices: str) -> str:
        wanted = " or ".join(map(repr, choices))
        if (token := self._take(wanted))[0].lower() not in choices:
            raise self._error(token, wanted)
        return token[0].lower()

    def number(self, what: str) -> float:
        token = self._take(what)
        try:
            if 0 <= (number := float(token[0])) <= limits.LARGEST_NUMBER:
                return number
        except ValueError:
            pass
        raise self._error(token, f"{what}, which is a number of 0 or more,")

    def whole(self, what: str, allowed: range = range(1, 10**9)) -> int:
        token = self._next
        number = self.number(what)
        if token and (not number.is_integer() or int(number) not in allowed):
            raise self._error(token, what)
        return int(number)

    def _take(self, what: str) -> re.Match[str]:
        if (token := self._next) is None:
            raise InputError(f"the file ends where {what} belongs. Check that it is complete.")
        self._next = next(self._rest, None)
        return token

    def _error(self, token: re.Match[str], what: str) -> InputError:
        line = self._text.count("\n", 0, token.start()) + 1
        return InputError(f"line {line}: found {token[0][:20]!r} where {what} belongs. Correct it.")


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
    while not tokens.ended:
        if is_full:
            raise InputError(f"it has more rows than its {count} departments. Check the size.")
        source, target = (tokens.whole(f"a department from 1 to {count}", names) for _ in range(2))
        flows.append({"from": source, "to": target, "amount": tokens.number("a flow")})
        limits.check_items(len(flows), "flows")
    return departments, flows
