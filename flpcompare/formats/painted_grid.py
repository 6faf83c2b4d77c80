"""A plan as a painted grid: a sheet for each floor, and a department's name in each cell."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, PatternFill
from openpyxl.utils import get_column_letter

from flpcompare.formats.files import PathLike, replacing, write_text
from flpcompare.formats.sheet_reading import read_sheets
from flpcompare.formats.sheet_writing import as_text_cell
from flpcompare.formats.sheets import Sheet, Spot, clean
from flpcompare.problem.curve.floor_plan import FloorPlan, Region
from flpcompare.problem.curve.grid import FloorGrid
from flpcompare.problem.errors import InputError, listing, suggest
from flpcompare.problem.instance import Instance

_BLOCKED = "#"
_EMPTY_MARKS = (_BLOCKED, ".", "-", "–", "—")
_FILLS = ("BBCCEE", "CCEEFF", "CCDDAA", "EEEEBB", "FFCCCC", "DDDDDD", "EECCEE")


def read_grids(instance: Instance, paths: Sequence[PathLike]) -> FloorPlan:
    """The plan painted in one workbook, or in a file for each floor. Cell A1 is cell [0, 0].

    A fixed department that is not painted is taken to be where the instance has it.
    """
    sheets = [sheet for path in paths for sheet in _sheets(path, len(paths), len(instance.floors))]
    files = ", ".join(map(str, paths))
    if len(sheets) != len(instance.floors):
        raise InputError(
            f"{files}: {len(sheets)} grids for {len(instance.floors)} floors. Give a sheet or a "
            "file for each floor, lowest first."
        )
    plan: dict[str, Region] = {}
    for floor, (sheet, grid) in enumerate(zip(sheets, instance.grids, strict=True)):
        for name, spots in _painted(sheet, grid, instance).items():
            if name in plan:
                raise sheet.error(
                    spots[0],
                    f"{name!r} is on floor {plan[name].floor + 1} too. Keep it to one floor.",
                )
            plan[name] = Region(floor, np.array(spots)[:, ::-1])
    for floor, grid in enumerate(instance.grids):
        plan = {name: Region(floor, cells) for name, cells in grid.fixed.items()} | plan
    if missing := [name for name in instance.cells if name not in plan]:
        raise InputError(
            f"{files}: no cell has {listing(map(repr, missing))}. Paint every department."
        )
    return plan


def _sheets(path: PathLike, files: int, floors: int) -> list[Sheet]:
    sheets = read_sheets(path, may_be_empty=True)
    wanted = floors if files == 1 else 1
    titled = {(sheet.name or "").casefold(): sheet for sheet in sheets}
    titles = [f"floor {number + 1}" for number in range(wanted)]
    if files == 1 and all(title in titled for title in titles):  # any other sheet is for notes
        return [titled[title] for title in titles]
    while len(sheets) > wanted and not sheets[-1].filled_rows:
        sheets.pop()
    return sheets


def _painted(sheet: Sheet, grid: FloorGrid, instance: Instance) -> dict[str, list[Spot]]:
    names = [department.name for department in instance.departments]
    by_text = _names_by_text(names)
    blocked = {(row, column) for column, row in grid.blocked.tolist()}
    painted = defaultdict(list)
    for spot, text in _texts(sheet, grid):
        name = by_text.get(text) or by_text.get(text.casefold())
        if name is None and text in _EMPTY_MARKS:
            continue
        if name is None:
            raise sheet.error(spot, f"unknown department {text!r}. {suggest(text, names)}")
        if spot[0] >= grid.rows or spot[1] >= grid.columns:
            raise sheet.error(
                spot,
                f"it is outside the floor, which is {grid.columns} cells wide and {grid.rows} "
                "deep. Start at A1, with one cell for each cell of the instance.",
            )
        if spot in blocked:
            raise sheet.error(spot, f"the cell is blocked. Move {name!r} off it.")
        painted[name].append(spot)
    return painted


def _names_by_text(names: list[str]) -> dict[str, str]:
    """The texts that stand for each name. Letter case is ignored unless it tells two apart."""
    folded = defaultdict(list)
    for name in names:
        folded[_as_read(name).casefold()].append(name)
    loose = {text: alike[0] for text, alike in folded.items() if len(alike) == 1}
    escaped = {_as_read(as_text_cell(name)): name for name in names}
    return loose | escaped | {_as_read(name): name for name in names}


def _as_read(name: str) -> str:
    return " ".join(str(clean(ILLEGAL_CHARACTERS_RE.sub(" ", name))).split())


def _texts(sheet: Sheet, grid: FloorGrid) -> Iterator[tuple[Spot, str]]:
    """Each painted cell. A merged block has its text in all of its cells."""
    texts = {spot: sheet.text(spot) for spot in sheet.spots()}
    for (top, left), (bottom, right) in sheet.merged:
        if (top, left) in texts:
            for row in range(top, min(bottom, grid.rows) + 1):
                for column in range(left, min(right, grid.columns) + 1):
                    texts[row, column] = texts[top, left]
    return iter(texts.items())


def write_grids(instance: Instance, plan: FloorPlan, path: Path) -> list[Path]:
    """Write one workbook, or a CSV for each floor with `-floor1` and so on added to its name."""
    by_text = _names_by_text(list(plan))
    for name in plan:
        if by_text[_as_read(name)] != name or name == _BLOCKED:
            raise InputError(f"{path}: a grid cannot tell {name!r} from other cells. Rename it.")
    floors = [[[""] * grid.columns for _ in range(grid.rows)] for grid in instance.grids]
    blocked = [(_BLOCKED, Region(floor, grid.blocked)) for floor, grid in enumerate(instance.grids)]
    for name, (floor, cells) in [*blocked, *plan.items()]:
        for column, row in cells.tolist():
            floors[floor][row][column] = _as_read(name)
    if path.suffix.lower() == ".xlsx":
        _write_workbook(floors, path)
        return [path]
    paths = [path.with_stem(f"{path.stem}-floor{n + 1}") for n in range(len(floors))]
    paths = paths if len(floors) > 1 else [path]
    for rows, own in zip(floors, paths, strict=True):
        text = io.StringIO()
        delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
        writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_ALL)
        writer.writerows(map(as_text_cell, row) for row in rows)
        write_text(own, text.getvalue(), "utf-8-sig")  # without the mark, Excel assumes a code page
    return paths


def _write_workbook(floors: list[list[list[str]]], path: Path) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    fills: dict[str, str] = {_BLOCKED: "777777"}
    for number, rows in enumerate(floors, 1):
        sheet = book.create_sheet(f"Floor {number}")
        for column in range(len(rows[0])):
            sheet.column_dimensions[get_column_letter(column + 1)].width = 7
        for row, names in enumerate(rows, 1):
            sheet.row_dimensions[row].height = 36
            for column, name in enumerate(names, 1):
                if name:
                    cell = sheet.cell(row, column, name)
                    cell.data_type = "s"  # never a formula
                    cell.alignment = Alignment("center", "center", shrink_to_fit=True)
                    fill = fills.setdefault(name, _FILLS[len(fills) % len(_FILLS)])
                    cell.fill = PatternFill("solid", fill)
    with replacing(path) as partial:
        book.save(partial)
