"""A plan from any of the forms in which users hold a layout."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol, runtime_checkable

from flpcompare.formats.files import PathLike, read_document
from flpcompare.problem.curve.floor_plan import FloorPlan, floor_plan_of
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.family import family_of
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, LayoutLike


@runtime_checkable
class HasLayout(Protocol):
    """A record that holds a layout, such as a Result."""

    @property
    def layout(self) -> Layout | None: ...


LayoutSource = LayoutLike | HasLayout | PathLike | Sequence[PathLike]
"""Names by floor; a Result; a JSON file with a `layout` key; or the files of a painted grid."""

_SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def read_layout(instance: Instance, source: LayoutSource) -> tuple[FloorPlan, Layout | None]:
    """The plan, and the layout that gives it; a painted grid has none."""
    items = list(source) if isinstance(source, list | tuple) else [source]
    paths = [Path(each) for each in items if isinstance(each, str | os.PathLike)]
    if len(paths) == len(items) > 0 and all(p.suffix.lower() in _SHEET_SUFFIXES for p in paths):
        from flpcompare.formats.painted_grid import read_grids  # openpyxl is slow to import

        return read_grids(instance, paths), None
    if len(paths) == len(items) == 1:
        with located(paths[0]):
            layout = _present(instance, read_document(paths[0]).get("layout"))
    else:
        layout = _present(instance, source.layout if isinstance(source, HasLayout) else source)
    return floor_plan_of(instance, layout), layout


def _present(instance: Instance, layout: object) -> Layout:
    if layout is None:
        raise InputError('layout: there is none. Give one, such as "layout": [["Saw"], ["Paint"]].')
    return family_of(instance).check(layout)
