"""A floor plan from any of the forms in which users have a layout."""

import logging
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol, get_args, runtime_checkable

from flpcompare.formats.files import PathLike, read_document
from flpcompare.problem.curve import fingerprint
from flpcompare.problem.curve.floor_plan import FloorPlan, floor_plan_of
from flpcompare.problem.errors import InputError, listing, located, readable
from flpcompare.problem.evaluator import score
from flpcompare.problem.family import family_of
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, LayoutLike
from flpcompare.problem.parts import Corner


@runtime_checkable
class HasLayout(Protocol):
    """A record that holds a layout, such as a Result."""

    @property
    def layout(self) -> Layout | None: ...

    def to_dict(self) -> Mapping[str, object]: ...


LayoutSource = LayoutLike | HasLayout | PathLike | Sequence[PathLike]
"""Names by floor; a Result; a JSON file with a `layout` key; or the files of a painted grid."""

_SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


class GivenLayout(NamedTuple):
    """What a user gave, on an instance."""

    plan: FloorPlan
    layout: Layout | None  # a painted grid has none
    warnings: tuple[str, ...] = ()  # that the layout was made for other curves


def read_layout(instance: Instance, source: LayoutSource) -> GivenLayout:
    """Check a layout or a painted grid, and find each department's cells."""
    items = list(source) if isinstance(source, list | tuple) else [source]
    paths = [Path(each) for each in items if isinstance(each, str | os.PathLike)]
    if len(paths) == len(items) > 0 and all(p.suffix.lower() in _SHEET_SUFFIXES for p in paths):
        from flpcompare.formats.painted_grid import read_grids  # openpyxl is slow to import

        return GivenLayout(read_grids(instance, paths), None)
    if len(paths) == len(items) == 1:
        with located(paths[0]):
            return _from_record(instance, read_document(paths[0]))
    if len(paths) == len(items) and any(
        path.suffix.lower() == ".json" or path.is_file() for path in paths
    ):
        raise InputError(
            f"{listing(map(readable, paths))}: give one JSON file with a layout, or else the "
            "spreadsheets of one painted grid. To compare two layouts, evaluate each by itself."
        )
    return _from_record(
        instance, source.to_dict() if isinstance(source, HasLayout) else {"layout": source}
    )


def _from_record(instance: Instance, record: Mapping[str, object]) -> GivenLayout:
    if record.get("layout") is None:
        raise InputError('layout: there is none. Give one, such as "layout": [["Saw"], ["Paint"]].')
    warnings: tuple[str, ...] = ()
    if record.get("geometry") is not None:
        with located("geometry"):
            made_for = fingerprint.Geometry.from_dict(record["geometry"])
        warnings = fingerprint.geometry_warnings(instance, made_for)
    try:
        layout = family_of(instance).check(record["layout"])
    except InputError as error:
        raise InputError(" ".join([str(error), *warnings])) from None
    if record.get("geometry") is None and isinstance(cost := record.get("cost"), int | float):
        warnings = _moved_start_warnings(instance, layout, cost)
    return GivenLayout(floor_plan_of(instance, layout), layout, warnings)


def _moved_start_warnings(instance: Instance, layout: Layout, cost: float) -> tuple[str, ...]:
    """For a result that does not record its curves: does another start give its recorded cost?"""

    def has_that_cost(each: Instance) -> bool:
        return math.isclose(score(each, family_of(each).positions(layout)).total, cost)

    if has_that_cost(instance):
        return ()
    for start in get_args(Corner):
        floors = [
            floor.model_copy(update={"start": start}) if isinstance(floor.curve, str) else floor
            for floor in instance.floors
        ]
        if has_that_cost(instance.model_copy(update={"floors": floors})):
            change = f"The layout has its recorded cost, {cost:.10g}, on curves that start {start}."
            advice = fingerprint.start_advice("each floor", start)
            return (fingerprint.changed_curves_warning([change, advice]),)
    return ()


def plan_to_draw(instance: Instance, source: LayoutSource) -> FloorPlan:
    """The floor plan for a picture or a grid. Any warning goes to the log."""
    plan, _, warnings = read_layout(instance, source)
    for warning in warnings:
        logging.getLogger("flpcompare").warning("%s", warning)
    return plan
