"""Writing a floor plan as a painted grid."""

import csv
import io
from pathlib import Path

import numpy as np
import xlsxwriter

from flpcompare.formats.files import replacing, write_text
from flpcompare.formats.grid_names import BLOCKED_MARK, as_read, names_by_text
from flpcompare.formats.sheet_writing import as_text_cell
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.floor_plan import FloorPlan
from flpcompare.problem.instance import Instance

_FILLS = ("#BBCCEE", "#CCEEFF", "#CCDDAA", "#EEEEBB", "#FFCCCC", "#DDDDDD", "#EECCEE")
_BLOCKED_FILL = "#777777"
_EXCEL_COLUMNS = 16_384

_Texts = list[list[str]]  # of one floor, by row and column


def grid_paths(path: Path, floors: int) -> list[Path]:
    """The files of a grid: one workbook, or a CSV for each floor, such as plan-floor1.csv."""
    if floors == 1 or path.suffix.lower() == ".xlsx":
        return [path]
    return [path.with_stem(f"{path.stem}-floor{number + 1}") for number in range(floors)]


def write_grids(instance: Instance, plan: FloorPlan, path: Path) -> list[Path]:
    """Write a sheet or a file for each floor, with a name in each cell. Returns the files."""
    by_text = names_by_text(list(plan))
    for name, region in plan.items():
        if not len(region.cells):
            raise InputError(
                f"{path}: {name!r} is too narrow for a cell. Lower building.cell_size."
            )
        if by_text[as_read(name)] != name or name == BLOCKED_MARK:
            raise InputError(f"{path}: a grid cannot tell {name!r} from other cells. Rename it.")
    floors = [_texts(instance, plan, floor) for floor in range(len(instance.floors))]
    paths = grid_paths(path, len(floors))
    if path.suffix.lower() == ".xlsx":
        _write_workbook(floors, path)
    else:
        for rows, own in zip(floors, paths, strict=True):
            _write_delimited(rows, own)
    return paths


def _texts(instance: Instance, plan: FloorPlan, floor: int) -> _Texts:
    grid = instance.grids[floor]
    texts = np.full((grid.columns, grid.rows), "", dtype=object)
    texts[tuple(grid.blocked.T)] = BLOCKED_MARK
    for name, region in plan.items():
        if region.floor == floor:
            texts[tuple(region.cells.T)] = as_read(name)
    return list(texts.T.tolist())


def _write_delimited(rows: _Texts, path: Path) -> None:
    text = io.StringIO()
    delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
    writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_ALL)
    writer.writerows(map(as_text_cell, row) for row in rows)
    write_text(path, text.getvalue(), "utf-8-sig")  # without the mark, Excel assumes a code page


def _write_workbook(floors: list[_Texts], path: Path) -> None:
    with located(path):
        widest = max(len(rows[0]) for rows in floors)
        limits.check(widest, _EXCEL_COLUMNS, "columns", "Write the grid as .csv.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        centred = {"align": "center", "valign": "vcenter", "shrink": True}
        palette = [book.add_format(centred | {"bg_color": fill}) for fill in _FILLS]
        styles = {BLOCKED_MARK: book.add_format(centred | {"bg_color": _BLOCKED_FILL})}
        for number, rows in enumerate(floors, 1):
            sheet = book.add_worksheet(f"Floor {number}")
            sheet.set_column(0, len(rows[0]) - 1, 6.3)
            sheet.set_default_row(36)
            for row, names in enumerate(rows):
                for column, name in enumerate(names):
                    if name:
                        style = styles.setdefault(name, palette[len(styles) % len(palette)])
                        sheet.write_string(row, column, name, style)  # never as a formula
    with replacing(path) as partial:
        partial.write_bytes(content.getvalue())
