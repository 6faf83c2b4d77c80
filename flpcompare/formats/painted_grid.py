"""Reading a painted grid: a sheet for each floor, and a department's name in each cell."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from flpcompare.formats.delimited import TextOptions
from flpcompare.formats.files import PathLike
from flpcompare.formats.grid_names import EMPTY_MARKS, as_read, names_by_text
from flpcompare.formats.sheet_reading import SheetFile
from flpcompare.formats.sheets import Sheet, Spot
from flpcompare.problem.cells import FloorGrid
from flpcompare.problem.errors import InputError, listing, readable, suggest
from flpcompare.problem.floor_plan import FloorPlan, Region
from flpcompare.problem.instance import Instance


def read_grids(instance: Instance, paths: Sequence[PathLike]) -> FloorPlan:
    """The plan painted in one workbook, or in a file for each floor. Cell A1 is cell [0, 0].

    A fixed department that is not painted is taken to be where the instance has it.
    """
    sheets = [sheet for path in paths for sheet in _sheets(path, len(paths), len(instance.floors))]
    files = ", ".join(map(readable, paths))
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
            plan[name] = Region(floor, np.array(spots)[:, ::-1], grid.mesh)
    for floor, grid in enumerate(instance.grids):
        fixed = {n: Region(floor, own, grid.mesh) for n, own in grid.fixed.items() if len(own)}
        plan = fixed | plan
    if missing := [each.name for each in instance.departments if each.name not in plan]:
        raise InputError(
            f"{files}: no cell has {listing(map(repr, missing))}. Paint every department."
        )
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


def _painted(sheet: Sheet, grid: FloorGrid, instance: Instance) -> dict[str, list[Spot]]:
    names = [department.name for department in instance.departments]
    by_text = names_by_text(names)
    blocked = {(row, column) for column, row in grid.blocked.tolist()}
    painted = defaultdict(list)
    for spot, text in _texts(sheet, grid).items():
        name = by_text.get(text) or by_text.get(text.casefold())
        if name is None and text in EMPTY_MARKS:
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


def _texts(sheet: Sheet, grid: FloorGrid) -> dict[Spot, str]:
    """Each painted cell. A merged block has its text in all of its cells."""
    texts = {spot: as_read(sheet.text(spot)) for spot in sheet.spots()}
    for (top, left), (bottom, right) in sheet.merged:
        if (top, left) in texts:
            for row in range(top, min(bottom, grid.rows) + 1):
                for column in range(left, min(right, grid.columns) + 1):
                    texts[row, column] = texts[top, left]
    return texts
