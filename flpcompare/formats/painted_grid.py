"""Painted grids: a sheet for each floor, with a department's name in each cell."""

import csv
import io
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import product
from pathlib import Path

import numpy as np
import xlsxwriter

from flpcompare.formats import output
from flpcompare.formats.files import PathLike, as_text_cell
from flpcompare.formats.spreadsheets.reader import SheetFile
from flpcompare.formats.spreadsheets.sheet import Cell, Sheet, clean
from flpcompare.formats.spreadsheets.text import TextOptions
from flpcompare.problem import errors, limits
from flpcompare.problem.errors import InputError
from flpcompare.problem.geometry import cells_needed
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import FloorPlan, Region

_FAR_OFF = 1.5  # times the cells that a department needs
_BLOCKED_MARK = "#"
_OUTSIDE_MARK = "~"
_EMPTY_MARKS = (_BLOCKED_MARK, _OUTSIDE_MARK, ".", "-", "–", "—")

_FILLS = ("#BBCCEE", "#CCEEFF", "#CCDDAA", "#EEEEBB", "#FFCCCC", "#DDDDDD", "#EECCEE")
_BLOCKED_FILL = "#777777"
_OUTSIDE_INK = "#BBBBBB"
_EXCEL_COLUMNS = 16_384
_CREATED = datetime(2000, 1, 1)  # so that the same layout gives the same workbook
# A spreadsheet program does not put every cell in quotes, as we do.
_OURS = re.compile(rb'\xef\xbb\xbf(?:(?:"[^"]*")+(?:[,\t]|\r\n))+')

_Texts = list[list[str]]  # of one floor, by row and column


def read_grids(instance: Instance, paths: Sequence[PathLike]) -> FloorPlan:
    """The plan painted in one workbook, or in a file for each floor. Cell A1 is cell [0, 0].

    A fixed department that is not painted is taken to be where the instance has it.
    """
    sheets = [sheet for path in paths for sheet in _sheets(path, len(paths), len(instance.floors))]
    files = ", ".join(map(errors.readable, paths))
    if len(sheets) != len(instance.floors):
        raise InputError(
            f"{files}: {len(sheets)} grids for {len(instance.floors)} floors. Give a sheet or a "
            "file for each floor, lowest first."
        )
    plan: dict[str, Region] = {}
    for floor, (sheet, grid) in enumerate(zip(sheets, instance.grids, strict=True)):
        for name, cells in _painted(sheet, floor, instance).items():
            if name in plan:
                other = plan[name].floor + 1
                raise cells[0].error(f"{name!r} is on floor {other} too. Keep it to one floor.")
            plan[name] = Region(floor, np.array([(c.column, c.row) for c in cells]), grid.mesh)
    for floor, grid in enumerate(instance.grids):
        fixed = {name: Region(floor, cells, grid.mesh) for name, cells in grid.fixed.items()}
        plan = {name: region for name, region in fixed.items() if len(region.cells)} | plan
    names = (department.name for department in instance.departments)
    if missing := [name for name in names if name not in plan]:
        raise InputError(
            f"{files}: no cell has {errors.listing(map(repr, missing))}. Paint every department."
        )
    with errors.located(files):
        _refuse_other_cell_size(instance, plan)
    return plan


def _sheets(path: PathLike, files: int, floors: int) -> list[Sheet]:
    file = SheetFile(path, TextOptions(may_be_aligned=False))
    wanted = floors if files == 1 else 1
    titled = {(name or "").casefold(): name for name in file.visible_names}
    titles = [f"floor {number + 1}" for number in range(wanted)]
    if files == 1 and all(title in titled for title in titles):  # any other sheet is for notes
        return [file.sheet(titled[title]) for title in titles]
    sheets = [file.sheet(name) for name in file.visible_names]
    while len(sheets) > wanted and not sheets[-1].filled_rows:
        sheets.pop()
    return sheets


def _painted(sheet: Sheet, floor: int, instance: Instance) -> dict[str, list[Cell]]:
    """The cells of each department. A merged block has its text in all of its cells."""
    grid = instance.grids[floor]
    texts = {(cell.row, cell.column): _as_read(cell.text) for cell in sheet.all_cells()}
    for (top, left), (bottom, right) in sheet.merged:
        if (top, left) in texts:
            rows = range(top, min(bottom, grid.rows) + 1)
            columns = range(left, min(right, grid.columns) + 1)
            texts |= dict.fromkeys(product(rows, columns), texts[top, left])
    is_outside = grid.mesh.covered(instance.floors[floor].outside)
    names = [department.name for department in instance.departments]
    by_text, blocked = _names_by_text(names), set(map(tuple, grid.blocked.tolist()))
    painted = defaultdict(list)
    for (row, column), text in texts.items():
        cell, name = sheet.cell(row, column), by_text.get(text) or by_text.get(text.casefold())
        if name is None and text in _EMPTY_MARKS:
            continue
        if name is None:
            raise cell.error(f"unknown department {text!r}. {errors.suggest(text, names)}")
        if row >= grid.rows or column >= grid.columns:
            raise cell.error(
                f"it is outside the floor, which is {grid.columns} cells wide and {grid.rows} "
                "deep. Start at A1, with one cell for each cell of the instance."
            )
        if (column, row) in blocked:
            cause = "outside the building" if is_outside[column, row] else "blocked"
            raise cell.error(f"the cell is {cause}. Move {name!r} off it.")
        painted[name].append(cell)
    return painted


def grid_paths(path: Path, floors: int) -> list[Path]:
    """The files of a grid: one workbook, or a CSV for each floor, such as plan-floor1.csv."""
    if floors == 1 or path.suffix.lower() == ".xlsx":
        return [path]
    return [path.with_stem(f"{path.stem}-floor{number + 1}") for number in range(floors)]


def stale_grids(path: Path, floors: int) -> list[Path]:
    """The files that an earlier grid of this name has for another number of floors."""
    earlier = {*grid_paths(path, 1), *grid_paths(path, limits.FLOORS)}
    stale = sorted(earlier - {*grid_paths(path, floors)})
    return output.removable(stale, lambda file: bool(_OURS.fullmatch(output.content_of(file))))


def write_grids(instance: Instance, plan: FloorPlan, path: Path, *, force: bool) -> list[Path]:
    """Write a sheet or a file for each floor, with a name in each cell. Returns the files."""
    by_text = _names_by_text(list(plan))
    for name, region in plan.items():
        if not len(region.cells):
            raise InputError(
                f"{path}: {name!r} is too narrow for a cell. Lower building.cell_size."
            )
        if by_text[_as_read(name)] != name or name in (_BLOCKED_MARK, _OUTSIDE_MARK):
            raise InputError(f"{path}: a grid cannot tell {name!r} from other cells. Rename it.")
    floors = [_names_in_cells(instance, plan, floor) for floor in range(len(instance.floors))]
    paths, stale = grid_paths(path, len(floors)), stale_grids(path, len(floors))
    if path.suffix.lower() == ".xlsx":
        contents = [_workbook(floors, path)]
    else:
        contents = [_delimited(rows, path) for rows in floors]
    # A grid is there to be painted on, so even one that we wrote is the user's work.
    for file in stale:
        output.check_output(file, None, force=force)
    output.write_outputs(dict(zip(paths, contents, strict=True)), None, force=force)
    output.remove_stale(stale)
    return paths


def _names_in_cells(instance: Instance, plan: FloorPlan, floor: int) -> _Texts:
    grid = instance.grids[floor]
    texts = np.full((grid.columns, grid.rows), "", dtype=object)
    texts[tuple(grid.blocked.T)] = _BLOCKED_MARK
    texts[grid.mesh.covered(instance.floors[floor].outside)] = _OUTSIDE_MARK
    for name, region in plan.items():
        if region.floor == floor:
            texts[tuple(region.cells.T)] = _as_read(name)
    return list(texts.T.tolist())


def _delimited(rows: _Texts, path: Path) -> bytes:
    text = io.StringIO()
    delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
    writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_ALL)
    writer.writerows(map(as_text_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel assumes a code page


def _workbook(floors: list[_Texts], path: Path) -> bytes:
    with errors.located(path):
        widest = max(len(rows[0]) for rows in floors)
        limits.check(widest, _EXCEL_COLUMNS, "columns", "Write the grid as .csv.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        centred = {"align": "center", "valign": "vcenter", "shrink": True}
        palette = [book.add_format(centred | {"bg_color": fill}) for fill in _FILLS]
        styles = {_BLOCKED_MARK: book.add_format(centred | {"bg_color": _BLOCKED_FILL})}
        styles[_OUTSIDE_MARK] = book.add_format(centred | {"font_color": _OUTSIDE_INK})
        for number, rows in enumerate(floors, 1):
            sheet = book.add_worksheet(f"Floor {number}")
            sheet.set_column(0, len(rows[0]) - 1, 6.3)
            sheet.set_default_row(36)
            for row, names in enumerate(rows):
                for column, name in enumerate(names):
                    if name:
                        style = styles.setdefault(name, palette[len(styles) % len(palette)])
                        sheet.write_string(row, column, name, style)  # never as a formula
    return content.getvalue()


def _names_by_text(names: list[str]) -> dict[str, str]:
    """The texts that stand for each name. Letter case is ignored unless it tells two apart."""
    folded = defaultdict(list)
    for name in names:
        folded[_as_read(name).casefold()].append(name)
    loose = {text: alike[0] for text, alike in folded.items() if len(alike) == 1}
    escaped = {_as_read(as_text_cell(name)): name for name in names}
    return loose | escaped | {_as_read(name): name for name in names}


def _as_read(name: str) -> str:
    """A name as it comes back from a cell, without control characters or extra spaces."""
    name = unicodedata.normalize("NFC", name)  # macOS may store an accent apart from its letter
    return " ".join(str(clean(errors.without_controls(name))).split())


def _refuse_other_cell_size(instance: Instance, plan: FloorPlan) -> None:
    """If every department is far too small, or far too large, then so is every distance."""
    size = instance.building.cell_size
    areas = np.array([department.area for department in instance.departments])
    painted = np.array([len(plan[department.name].cells) for department in instance.departments])
    ratios = painted / [cells_needed(area, size) for area in areas]
    if len(ratios) > 1 and (ratios.max() < 1 / _FAR_OFF or ratios.min() > _FAR_OFF):
        side = math.sqrt(np.median(areas / painted))
        raise InputError(
            f"the grid seems to be painted with cells of about {side:.2g}, but the instance has "
            f"cells of {size:g}. Give the instance that cell size, or paint the grid again. If the "
            "cells are right, correct the departments' areas."
        )
