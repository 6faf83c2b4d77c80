"""QAPLIB and single-row files, as instances whose cost is the published value."""

import math
import re
from fractions import Fraction
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flpcompare.formats.files import PathLike, name_of_file
from flpcompare.formats.grid_recovery import Grid, recover_grid
from flpcompare.formats.tokens import Token, note_trailing, read_tokens, starts_line
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.instance import Instance

_Numbers = NDArray[np.float64]


def import_qaplib(path: PathLike, *, notes: list[str] | None = None) -> Instance:
    """Read a QAPLIB file in which one matrix holds the rectilinear distances of a grid.

    The grid may be partly filled, and may have several floors. Other files raise InputError.

    Parameters
    ----------
    path
        The file.
    notes
        A list that gets a note if lines after the instance were not used.

    Returns
    -------
    Instance
        Its departments have equal areas, and its cost is the published value.
    """
    with located(path):
        count, tokens = _read_size(Path(path))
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
                return _grid_instance(name_of_file(path), grid, flow)
        raise InputError(
            f"neither matrix is the distance on a grid (the first: {reasons[0]}; the second: "
            f"{reasons[1]}). Only grid instances are layout problems; choose one such as nug12."
        )


def import_single_row(
    path: PathLike, *, clearance: float = 0, notes: list[str] | None = None
) -> Instance:
    """Read a single-row layout file.

    Parameters
    ----------
    path
        A file with a size, the lengths, and a symmetric or triangular flow matrix.
    clearance
        The gap between two neighbours, which some published values have. It is added to each
        length, so that the centres are as far apart as with the gaps.
    notes
        A list that gets a note if lines after the instance were not used.

    Returns
    -------
    Instance
        It has one floor that is one cell deep, and its cost is the published value.
    """
    if not isinstance(clearance, int | float) or not 0 <= clearance <= limits.LARGEST_NUMBER:
        raise InputError(f"clearance: {clearance!r} is not a number of 0 or more. Correct it.")
    with located(path):
        count, tokens = _read_size(Path(path))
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
        return Instance.from_dict(
            {
                "name": name_of_file(path),
                "departments": _departments([float(length * cell) for length in exact]),
                "flows": _flows(np.maximum(above, below)),
                "building": {"cell_size": float(cell)},
                "floors": [
                    {"width": float(sum(exact)), "depth": float(cell), "curve": "serpentine"}
                ],
            }
        )


def _read_size(path: Path) -> tuple[int, list[Token]]:
    """The size that opens a file, and all of its words."""
    tokens = read_tokens(path, ",;")
    if not tokens or not re.fullmatch(r"0*[1-9][0-9]{0,8}(\.0*)?", tokens[0].text):
        found = repr(tokens[0].text[:20]) if tokens else "nothing"
        raise InputError(
            f"the file starts with {found}. It should start with its size. Put # before a title."
        )
    count = int(float(tokens[0].text))
    limits.check(count, math.isqrt(limits.FLOWS), "locations", "Choose a smaller instance.")
    return count, tokens


def _read_rows(
    tokens: list[Token], count: int, rows: int, starts: range, kind: str, notes: list[str] | None
) -> _Numbers:
    """Rows of `count` numbers, which begin at one of these tokens. Other lines may follow."""
    numbers = list(takewhile(lambda each: each is not None, (each.number for each in tokens)))
    size = rows * count

    def fits(start: int) -> bool:
        """Only the ends of lines show where the rows are, if more numbers follow them."""
        end = start + size
        if end > len(numbers) or not starts_line(tokens, end):
            return False
        if end == len(numbers):
            return (
                start == 1 or starts_line(tokens, start) or tokens[0].line == tokens[end - 1].line
            )
        is_apart = starts_line(tokens, start) and tokens[end].line > tokens[end - 1].line + 1
        return is_apart or all(starts_line(tokens, each) for each in range(start, end, count))

    fitting = list(filter(fits, starts))
    if fitting:
        start = fitting[-1]  # with a number on each line all fit, and the last leaves fewest over
        note_trailing(tokens[start + size :], notes)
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


def _refuse_several_rows(tokens: list[Token], count: int) -> None:
    """Such a file gives the number of its rows too, before or after its size."""
    numbers = len(list(takewhile(lambda each: each.number is not None, tokens)))
    if numbers < 3 or numbers == 1 + count + count**2 or not starts_line(tokens, 2):
        return
    rows, size = sorted((count, tokens[1].number or 0))
    if rows > 1 and numbers == 2 + size + size**2 and not starts_line(tokens, 3):
        raise InputError(
            f"it is a file of several rows: {size:g} departments in {rows:g} rows. --single-row "
            "reads only files of one row. A double row is a floor with one corridor, in free "
            "rectangles, and with a size for each department. examples/double-row.toml shows one."
        )


def _grid_instance(name: str, grid: Grid, flow: _Numbers) -> Instance:
    step = grid.step
    columns, rows, floors = (grid.cells.max(axis=0) + 1).tolist()
    limits.check(columns * rows, limits.CELLS_PER_FLOOR, "cells", "Choose a smaller instance.")
    used = set(map(tuple, grid.cells.tolist()))
    plan = [(column, row) for row in range(rows) for column in range(columns)]
    building: dict[str, Any] = {"cell_size": step}
    if floors > 1:
        # With an elevator in every cell, the path between floors is the direct one.
        elevators = [[(column + 0.5) * step, (row + 0.5) * step] for column, row in plan]
        building |= {"floor_height": grid.floor_height, "elevators": elevators}
    return Instance.from_dict(
        {
            "name": name,
            "departments": _departments([step**2] * len(flow)),
            "flows": _flows(flow),
            "building": building,
            "floors": [
                {
                    "width": columns * step,
                    "depth": rows * step,
                    "curve": "serpentine",
                    "blocked": [
                        [column * step, row * step, step, step]
                        for column, row in plan
                        if (column, row, floor) not in used
                    ],
                }
                for floor in range(floors)
            ],
        }
    )


def _departments(areas: list[float]) -> list[dict[str, Any]]:
    return [{"name": number, "area": area} for number, area in enumerate(areas, 1)]


def _flows(matrix: _Numbers) -> list[dict[str, Any]]:
    return [
        {"from": source + 1, "to": target + 1, "amount": float(matrix[source, target])}
        for source, target in np.argwhere(matrix).tolist()
        if source != target
    ]
