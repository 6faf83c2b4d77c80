"""A plan from any of the forms in which users hold a layout."""

import os
from collections.abc import Sequence
from pathlib import Path

from flpcompare.formats.files import PathLike, read_document
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, LayoutLike, Plan, check_layout, plan_of
from flpcompare.solving.result import Result

LayoutSource = LayoutLike | Result | PathLike | Sequence[PathLike]
"""Names by floor; a Result; a JSON file with a `layout` key; or the files of a painted grid."""

_SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def read_layout(instance: Instance, source: LayoutSource) -> tuple[Plan, Layout | None]:
    """The plan, and the layout that gives it; a painted grid has none."""
    items = list(source) if isinstance(source, list | tuple) else [source]
    paths = [Path(each) for each in items if isinstance(each, str | os.PathLike)]
    if len(paths) == len(items) > 0 and all(p.suffix.lower() in _SHEET_SUFFIXES for p in paths):
        from flpcompare.formats.painted_grid import (
            read_grids,  # the workbook libraries are slow to load
        )

        return read_grids(instance, paths), None
    if len(paths) == len(items) == 1:
        with located(paths[0]):
            layout = _present(instance, read_document(paths[0]).get("layout"))
    else:
        layout = _present(instance, source.layout if isinstance(source, Result) else source)
    return plan_of(instance, layout), layout


def _present(instance: Instance, layout: object) -> Layout:
    if layout is None:
        raise InputError('layout: there is none. Give one, such as "layout": [["Saw"], ["Paint"]].')
    return check_layout(instance, layout)
