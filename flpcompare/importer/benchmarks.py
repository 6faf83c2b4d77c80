"""QAPLIB, single-row and unequal-area files, as instances whose cost is the published value."""

import math
import re
from collections import deque
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby, islice, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.formats.files import PathLike, name_of_file, read_text
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing, located
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import FamilyName
from flpcompare.problem.tolerances import ROUNDING

_COMMENT = re.compile(r"//|#(?![\w/]+!|N/A)")  # an error value is named as a fault
_MOST_TOKENS = 3 * limits.FLOWS + 100_000

_Numbers = NDArray[np.float64]
_Points = NDArray[np.int64]  # one column, row and floor in each row
_Keys = dict[str, Any]

# For finding the grid whose distances a QAPLIB file has.
_SPACINGS_TRIED = 12
_LONGEST_JUMP = 40  # in cells, from a location to the nearest one placed before it
_TRIES_PER_LOCATION = 8
_TIE_BREAK = 1e-6  # the weight of a location's distance from the centre


class _Token(NamedTuple):
    """A word, and the number of its line."""

    text: str
    line: int

    @property
    def number(self) -> float | None:
        """Its value, if it is a number of 0 or more."""
        try:
            number = float(self.text)
        except ValueError:
            return None
        return number if 0 <= number <= limits.LARGEST_NUMBER else None


class Grid(NamedTuple):
    """The cell of each location, the side of a cell, and the height of a floor."""

    cells: _Points
    step: float
    floor_height: float


def _read_tokens(path: PathLike, separators: str) -> list[_Token]:
    """The words between spaces and these separators, without comments."""
    word, tokens = re.compile(rf'[^\s"{separators}]+'), list[_Token]()
    for number, line in enumerate(read_text(Path(path)).split("\n"), 1):
        for match in word.finditer(_COMMENT.split(line, maxsplit=1)[0]):
            tokens.append(_Token(match[0], number))
            if len(tokens) > _MOST_TOKENS:
                raise InputError("it has far more numbers than an instance can. Check the file.")
    return tokens


def _lines(tokens: Iterable[_Token]) -> list[list[_Token]]:
    return [list(line) for _, line in groupby(tokens, lambda token: token.line)]


def _starts_line(tokens: Sequence[_Token], index: int) -> bool:
    """Whether a line starts at this token. The end of the file counts too."""
    return index == len(tokens) or tokens[index].line != tokens[index - 1].line


def _note_trailing(rest: Sequence[_Token], notes: list[str] | None) -> None:
    """Say that these words, which follow a complete instance, were left."""
    if rest and notes is not None:
        start = " ".join(token.text for token in islice(rest, 8) if token.line == rest[0].line)[:40]
        notes.append(
            f"The instance is complete before line {rest[0].line}, which starts with {start!r}. "
            "That line and any after it were not used."
        )


def import_qaplib(path: PathLike, *, notes: list[str] | None = None) -> Instance:
    """Read a QAPLIB file in which one matrix holds the rectilinear distances of a grid.

    The grid may be partly filled, and may have several floors. Other files raise InputError.
    The departments have equal areas, and the instance's cost is the published value.

    Parameters
    ----------
    path
        The file.
    notes
        A list that gets a note if lines after the instance were not used.
    """
    with located(path):
        count, tokens = _read_size(path)
        # Some files give the optimum, or bounds on it, after the size.
        numbers = _read_rows(tokens, count, 2 * count, range(1, 4), "QAPLIB", notes)
        first, second = numbers.reshape(2, count, count)
        reasons = []
        for distance, flow in ((first, second), (second, first)):
            try:
                grid = recover_grid(distance)
            except InputError as error:
                reasons.append(str(error))
            else:
                return _grid_instance(path, grid, flow)
        raise InputError(
            f"neither matrix is the distance on a grid (the first: {reasons[0]}; the second: "
            f"{reasons[1]}). Only grid instances are layout problems; choose one such as nug12."
        )


def import_single_row(
    path: PathLike, *, clearance: float = 0, notes: list[str] | None = None
) -> Instance:
    """Read a single-row layout file, as one floor that is one cell deep, with the published cost.

    Parameters
    ----------
    path
        A file with a size, the lengths, and a symmetric or triangular flow matrix.
    clearance
        The gap between two neighbours, which some published values have. It is added to each
        length, so that the centres are as far apart as with the gaps.
    notes
        A list that gets a note if lines after the instance were not used.
    """
    if not isinstance(clearance, int | float) or not 0 <= clearance <= limits.LARGEST_NUMBER:
        raise InputError(f"clearance: {clearance!r} is not a number of 0 or more. Correct it.")
    with located(path):
        count, tokens = _read_size(path)
        _refuse_several_rows(tokens, count)
        numbers = _read_rows(tokens, count, count + 1, range(1, 2), "single-row", notes)
        lengths, flow = numbers[:count], numbers[count:].reshape(count, count)
        if not lengths.all():
            raise InputError(f"length {lengths.argmin() + 1} is 0. Give a positive one.")
        above, below = np.triu(flow, 1), np.tril(flow, -1).T
        if above.any() and below.any() and (above != below).any():
            row, column = np.argwhere(above != below)[0] + 1
            raise InputError(
                f"the matrix is not symmetric at row {row}, column {column}. Make the two agree."
            )
        if clearance and notes is not None:
            notes.append(f"The clearance of {clearance:g} was added to each length.")
        exact = [Fraction(str(length)) + Fraction(str(clearance)) for length in lengths.tolist()]
        cell = Fraction(1, math.lcm(*(length.denominator for length in exact)))
        areas = [float(length * cell) for length in exact]
        floor = {"width": float(sum(exact)), "depth": float(cell)}
        return _on_cells(path, areas, np.maximum(above, below), {"cell_size": float(cell)}, [floor])


def _read_size(path: PathLike) -> tuple[int, list[_Token]]:
    """The size that opens a file, and all of its words."""
    tokens = _read_tokens(path, ",;")
    if not tokens or not re.fullmatch(r"0*[1-9][0-9]{0,8}(\.0*)?", tokens[0].text):
        found = repr(tokens[0].text[:20]) if tokens else "nothing"
        raise InputError(
            f"the file starts with {found}. It should start with its size. Put # before a title."
        )
    count = int(float(tokens[0].text))
    limits.check(count, math.isqrt(limits.FLOWS), "locations", "Choose a smaller instance.")
    return count, tokens


def _read_rows(
    tokens: list[_Token], count: int, rows: int, starts: range, kind: str, notes: list[str] | None
) -> _Numbers:
    """Rows of `count` numbers, which begin at one of these tokens. Other lines may follow."""
    numbers = _leading_numbers(tokens)
    size = rows * count

    def fits(start: int) -> bool:
        """Only the ends of lines show where the rows are, if more numbers follow them."""
        end = start + size
        if end > len(numbers) or not _starts_line(tokens, end):
            return False
        if end == len(numbers):
            return (
                start == 1 or _starts_line(tokens, start) or tokens[0].line == tokens[end - 1].line
            )
        is_apart = _starts_line(tokens, start) and tokens[end].line > tokens[end - 1].line + 1
        return is_apart or all(_starts_line(tokens, index) for index in range(start, end, count))

    fitting = list(filter(fits, starts))
    if fitting:
        start = fitting[-1]  # with a number on each line all fit, and the last leaves fewest over
        _note_trailing(tokens[start + size :], notes)
        return np.array(numbers[start : start + size])
    if len(numbers) < len(tokens) and len(numbers) <= size + 1:
        text, line = tokens[len(numbers)]
        raise InputError(f"line {line}: {text[:20]!r} is not a number of 0 or more. Correct it.")
    advice = (
        "Check that the file is complete."
        if len(numbers) <= size
        else "Check the size. A comma separates two numbers, so write decimals with a point."
    )
    raise InputError(
        f"a {kind} file of size {count} has {size} numbers after its size, and this has "
        f"{len(numbers) - 1}. {advice}"
    )


def _leading_numbers(tokens: list[_Token]) -> list[float | None]:
    return list(takewhile(lambda number: number is not None, (token.number for token in tokens)))


def _refuse_several_rows(tokens: list[_Token], count: int) -> None:
    """Such a file gives the number of its rows too, before or after its size."""
    numbers = len(_leading_numbers(tokens))
    if numbers < 3 or numbers == 1 + count + count**2 or not _starts_line(tokens, 2):
        return
    rows, size = sorted((count, tokens[1].number or 0))
    if rows > 1 and numbers == 2 + size + size**2 and not _starts_line(tokens, 3):
        raise InputError(
            f"it is a file of several rows: {size:g} departments in {rows:g} rows. --single-row "
            "reads only files of one row. A double row is a floor with one corridor, in free "
            "rectangles, and with a size for each department. examples/double-row.toml shows one."
        )


def recover_grid(distance: _Numbers) -> Grid:
    """Cells whose rectilinear distances are exactly these, in any numbering, or InputError."""
    apart = distance[~np.eye(len(distance), dtype=bool)]
    if distance.diagonal().any():
        raise InputError("a location is not at distance 0 from itself")
    if not np.array_equal(distance, distance.T):
        raise InputError("it is not symmetric")
    if (apart <= 0).any():
        raise InputError("two locations are at distance 0")
    order = _compact_order(distance)
    ordered = distance[np.ix_(order, order)]
    shortest, *longer = np.unique(apart)[:_SPACINGS_TRIED].tolist() or [1.0]
    spacings = [(shortest, height) for height in (0.0, shortest, *longer)]  # 0 is for one floor
    for step, height in spacings + [(step, shortest) for step in longer]:
        if (cells := _embed(ordered, step, height)) is not None:
            return Grid(cells[np.argsort(order)] - cells.min(axis=0), step, height)
    raise InputError("no cells of a grid have these rectilinear distances")


def _compact_order(distance: _Numbers) -> list[int]:
    """Grow a blob from the centre, so that a wrong turn soon meets a contradiction."""
    order, remoteness = [], distance.mean(axis=1) * _TIE_BREAK
    for _ in distance:
        order.append(nearest := int(remoteness.argmin()))
        remoteness += distance[nearest]
        remoteness[nearest] = np.inf
    return order


def _embed(distance: _Numbers, step: float, height: float) -> _Points | None:
    cells = np.zeros((len(distance), 3), dtype=np.int64)
    choices: list[list[_Points]] = [[cells[0].copy()]]
    for _ in range(_TRIES_PER_LOCATION * len(distance) + 200):
        while choices and not choices[-1]:
            choices.pop()
        if not choices:
            break
        placed = len(choices)
        cells[placed - 1] = choices[-1].pop()
        if placed == len(distance):
            return cells
        choices.append(_candidates(cells[:placed], distance[placed, :placed], step, height))
    return None


def _candidates(placed: _Points, wanted: _Numbers, step: float, height: float) -> list[_Points]:
    """The cells at the wanted distances from all the placed ones, the likeliest last."""
    nearest = int(wanted.argmin())
    offsets = []
    for floors in range(min(int(wanted[nearest] / height + ROUNDING), 3) + 1 if height else 1):
        reach = round((wanted[nearest] - floors * height) / step)
        for across in range(-reach, reach + 1) if reach <= _LONGEST_JUMP else ():
            down = reach - abs(across)
            offsets += [(across, y, z) for y in {down, -down} for z in {floors, -floors}]
    cells = placed[nearest] + np.array(offsets, dtype=np.int64).reshape(-1, 3)
    # Along an axis that nothing has used yet, the two directions are mirror images.
    cells = cells[(cells[:, ~placed.any(axis=0)] >= 0).all(axis=1)]
    found = np.abs(cells[:, None] - placed) @ np.array([step, step, height])
    cells = cells[np.isclose(found, wanted, rtol=ROUNDING, atol=0).all(axis=1)]
    low, high = np.minimum(placed.min(axis=0), cells), np.maximum(placed.max(axis=0), cells)
    return list(cells[np.lexsort((cells[:, 0], -(high - low + 1).prod(axis=1)))])


def _grid_instance(path: PathLike, grid: Grid, flow: _Numbers) -> Instance:
    step = grid.step
    columns, rows, floors = (grid.cells.max(axis=0) + 1).tolist()
    limits.check(columns * rows, limits.CELLS_PER_FLOOR, "cells", "Choose a smaller instance.")
    plan = [(column, row) for row in range(rows) for column in range(columns)]
    building: _Keys = {"cell_size": step}
    if floors > 1:
        # With an elevator in every cell, the path between floors is the direct one.
        elevators = [[(column + 0.5) * step, (row + 0.5) * step] for column, row in plan]
        building |= {"floor_height": grid.floor_height, "elevators": elevators}
    used, keys = set(map(tuple, grid.cells.tolist())), []
    for floor in range(floors):
        blocked = [[x * step, y * step, step, step] for x, y in plan if (x, y, floor) not in used]
        keys.append({"width": columns * step, "depth": rows * step, "blocked": blocked})
    return _on_cells(path, [step**2] * len(flow), flow, building, keys)


def _on_cells(
    path: PathLike, areas: list[float], flow: _Numbers, building: _Keys, floors: list[_Keys]
) -> Instance:
    """An instance whose numbered departments follow a serpentine curve."""
    flows = [
        {"from": source + 1, "to": target + 1, "amount": float(flow[source, target])}
        for source, target in np.argwhere(flow).tolist()
        if source != target
    ]
    departments = [{"name": number, "area": area} for number, area in enumerate(areas, 1)]
    keys = {"name": name_of_file(path), "departments": departments, "flows": flows}
    floors = [floor | {"curve": "serpentine"} for floor in floors]
    return Instance.from_dict(keys | {"building": building, "floors": floors})


def import_uaflp(
    path: PathLike,
    *,
    layout: FamilyName = "bays",
    max_aspect: float | None = None,
    notes: list[str] | None = None,
) -> Instance:
    """Read an unequal-area benchmark file, such as O7 or vC10Ra, as one floor.

    Parameters
    ----------
    path
        A file with a size, "ratio" or "side", the metric, a reference cost, the floor's width and
        depth, and then "full" or "sparse" rows. docs/importing.md describes them. Every listed flow
        counts, as in the published costs.
    layout
        The layout family. Free rectangles can leave room empty, so they leave out the file's
        fillers: the departments that have no flow and no limit.
    max_aspect
        A limit for every department, in place of all limits in the file.
    notes
        A list that gets a note on each part of the file that was not used.
    """
    notes = [] if notes is None else notes
    with located(path):
        tokens = _Tokens(path)
        count = tokens.whole("the number of departments")
        limits.check(count, math.isqrt(limits.FLOWS), "departments", "Choose a smaller instance.")
        key = {"ratio": "max_aspect", "side": "min_side"}[tokens.word("ratio", "side")]
        metric = tokens.word("rectilinear", "euclidean")
        tokens.number("the reference cost")  # it is often that of another layout family
        width, depth = tokens.number("the floor's width"), tokens.number("the floor's depth")
        is_full = tokens.word("full", "sparse") == "full"
        departments, flows = _uaflp_rows(tokens, count, key, is_full)
        _note_trailing(tokens.rest, notes)
        if layout in FAMILY_FACTS and FAMILY_FACTS[layout].leaves_gaps:
            departments = _without_fillers(departments, flows, key, notes)
        smallest = min(department["area"] for department in departments) or 1.0
        if max_aspect is None:  # no rectangle on this floor is longer, so this stands for no limit
            max_aspect = max(math.ceil(max(width, depth) ** 2 / smallest), 1)
        else:
            departments = [department | {key: None} for department in departments]
            notes.append(f"--max-aspect {max_aspect} replaced every limit in the file.")
        return Instance.from_dict(
            {
                "name": name_of_file(path),
                "departments": departments,
                "flows": flows,
                "layout": {"family": layout, "max_aspect": max_aspect},
                "building": {"cell_size": 10.0 ** math.floor(math.log10(smallest) / 2 - 0.5)},
                "costs": {"metric": metric},
                "floors": [{"width": width, "depth": depth}],
            }
        )


def _without_fillers(
    departments: list[_Keys], flows: list[_Keys], key: str, notes: list[str]
) -> list[_Keys]:
    linked = {flow[end] for flow in flows for end in ("from", "to")}
    kept = [room for room in departments if room[key] or room["name"] in linked] or departments
    if fillers := [room["name"] for room in departments if room not in kept]:
        notes.append(
            "The file's fillers have no flow and no limit, so their area was left empty. Their "
            f"numbers are: {listing(fillers)}."
        )
    return kept


class _Tokens:
    """The words of a file. An error names the line, and what was expected there."""

    def __init__(self, path: PathLike) -> None:
        self.rest = deque(_read_tokens(path, ";"))
        if all(len(line) == 1 or line[0].text.endswith(",") for line in _lines(self.rest)):
            self.rest = deque(_read_tokens(path, ",;"))  # commas separate, and are no decimals

    def flows_end(self) -> int:
        """How many words are left for flows. Later lines that are not like a flow are not."""
        lines = _lines(self.rest)
        is_wrapped = bool(lines) and len(lines[0]) != 3 and lines[0][0].number is not None
        while lines:
            is_number = [token.number is not None for token in lines[-1]]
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

    def _take(self, what: str) -> _Token:
        if not self.rest:
            raise InputError(f"the file ends where {what} belongs. Check that it is complete.")
        self._last = self.rest.popleft()
        return self._last

    def _error(self, what: str) -> InputError:
        text, line = self._last
        return InputError(f"line {line}: found {text[:20]!r} where {what} belongs. Correct it.")


def _uaflp_rows(
    tokens: _Tokens, count: int, key: str, is_full: bool
) -> tuple[list[_Keys], list[_Keys]]:
    """The departments and the flows. `key` is the limit that the rows give, where 0 is none."""
    names, departments, flows = range(1, count + 1), [], []
    for name in names:
        tokens.whole(f"the number {name}, of the next department,", range(name, name + 1))
        for other in names if is_full else ():
            flows.append({"from": name, "to": other, "amount": tokens.number("a flow")})
        area, limit = tokens.number("an area"), tokens.number("a shape limit")
        departments.append({"name": name, "area": area, key: limit or None})
    if is_full and tokens.rest and tokens.rest[0].number == count + 1:
        raise InputError(f"it has more rows than its {count} departments. Check the size.")
    for _ in range(0, 0 if is_full else tokens.flows_end(), 3):
        source, target = (tokens.whole(f"a department from 1 to {count}", names) for _ in range(2))
        flows.append({"from": source, "to": target, "amount": tokens.number("a flow")})
        limits.check_items(len(flows), "flows")
    return departments, [flow for flow in flows if flow["amount"]]
