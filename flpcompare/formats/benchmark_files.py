"""QAPLIB and single-row files, as instances whose cost is the published value."""

import math
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flpcompare.formats.files import PathLike, name_of_file, read_text
from flpcompare.formats.grid_recovery import Grid, recover_grid
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.instance import Instance

_Numbers = NDArray[np.float64]
_TOKEN = re.compile(r"[^\s,;]+")


def import_qaplib(path: PathLike) -> Instance:
    """Read a QAPLIB file in which one matrix holds the rectilinear distances of a grid.

    The grid may be partly filled, and may have several floors. Other files raise InputError.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Instance
        Its departments have equal areas, and its cost is the published value.
    """
    with located(path):
        count, numbers = _read_numbers(Path(path))
        # Some files give the optimum, or bounds on it, after the size.
        if not 0 <= len(numbers) - 2 * count**2 <= 2:
            raise InputError(
                f"a QAPLIB file of size {count} has {2 * count**2} numbers after its size, and "
                f"this has {len(numbers)}. Check that the file is complete."
            )
        first, second = numbers[-2 * count**2 :].reshape(2, count, count)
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


def import_single_row(path: PathLike) -> Instance:
    """Read a single-row layout file.

    Parameters
    ----------
    path
        A file with a size, the lengths, and a symmetric or triangular flow matrix.

    Returns
    -------
    Instance
        It has one floor that is one cell deep, and its cost is the published value.
    """
    with located(path):
        count, numbers = _read_numbers(Path(path))
        if len(numbers) != count + count**2:
            raise InputError(
                f"a single-row file of size {count} has {count + count**2} numbers after its size, "
                f"and this has {len(numbers)}. Check that the file is complete."
            )
        lengths, flow = numbers[:count], numbers[count:].reshape(count, count)
        if not lengths.all():
            raise InputError(f"length {lengths.argmin() + 1} is 0. Give a positive one.")
        above, below = np.triu(flow, 1), np.tril(flow, -1).T
        if above.any() and below.any() and (above != below).any():
            row, column = np.argwhere(above != below)[0] + 1
            raise InputError(
                f"the matrix is not symmetric at row {row}, column {column}. Make the two agree."
            )
        exact = [Fraction(str(length)) for length in lengths.tolist()]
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


def _read_numbers(path: Path) -> tuple[int, _Numbers]:
    """The size that opens a file, and the numbers after it."""
    text = read_text(path)
    first = _TOKEN.search(text)
    if not first or not re.fullmatch(r"0*[1-9][0-9]{0,8}", first[0]):
        found = repr(first[0][:20]) if first else "nothing"
        raise InputError(f"the file starts with {found}. It should start with its size.")
    count = int(first[0])
    limits.check(count, math.isqrt(limits.FLOWS), "locations", "Choose a smaller instance.")
    numbers = []
    for token in _TOKEN.finditer(text, first.end()):
        try:
            number = float(token[0])
        except ValueError:
            number = math.nan
        if not 0 <= number <= limits.LARGEST_NUMBER:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(
                f"line {line}: {token[0][:20]!r} is not a number of 0 or more. Correct it."
            )
        numbers.append(number)
        if len(numbers) > 2 * count**2 + 1000:
            raise InputError(f"it has far more numbers than size {count} needs. Check the size.")
    return count, np.array(numbers)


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
