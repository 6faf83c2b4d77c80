"""A floor plan from any of the forms in which users have a layout."""

import logging
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol, get_args, runtime_checkable

from flpcompare.formats.files import PathLike, read_document
from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.problem.bays.family import is_in_bays
from flpcompare.problem.bays.layout import BayLayout, PlacedRectangle
from flpcompare.problem.curve import fingerprint
from flpcompare.problem.curve.floor_plan import positions_in
from flpcompare.problem.errors import InputError, listing, located, readable
from flpcompare.problem.evaluator import AGREEMENT, score
from flpcompare.problem.family import FamilyLayout, family_of
from flpcompare.problem.floor_plan import FloorPlan
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, LayoutLike, Positions, check_names
from flpcompare.problem.parts import SCOPES, Corner, FamilyName


@runtime_checkable
class HasLayout(Protocol):
    """A record that holds a layout, such as a Result."""

    @property
    def layout(self) -> Layout | None: ...

    def to_dict(self) -> Mapping[str, object]: ...


LayoutSource = LayoutLike | HasLayout | PathLike | Sequence[PathLike]
"""Names or bays by floor; a Result; a JSON file with either; or the files of a painted grid."""

_SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


class GivenLayout(NamedTuple):
    """What a user gave. The instance is in the family of the layout."""

    instance: Instance
    plan: FloorPlan
    positions: Positions
    layout: FamilyLayout | None  # a painted grid has none
    warnings: tuple[str, ...] = ()  # that the layout was made for another building


def read_layout(instance: InstanceLike, source: LayoutSource) -> GivenLayout:
    """Check a layout or a painted grid, and find each department's place."""
    items = list(source) if isinstance(source, list | tuple) else [source]
    paths = [Path(each) for each in items if isinstance(each, str | os.PathLike)]
    if len(paths) == len(items) > 0 and all(p.suffix.lower() in _SHEET_SUFFIXES for p in paths):
        from flpcompare.formats.painted_grid import read_grids  # openpyxl is slow to import

        plan = read_grids(instance := load(instance), paths)
        return GivenLayout(instance, plan, positions_in(instance, plan), None)
    if len(paths) == len(items) == 1:
        with located(paths[0]):
            record = read_document(paths[0])
        instance = load(instance, layout=_family_in(record))
        with located(paths[0]):
            return _from_record(instance, record)
    if len(paths) == len(items) and any(
        path.suffix.lower() == ".json" or path.is_file() for path in paths
    ):
        raise InputError(
            f"{listing(map(readable, paths))}: give one JSON file with a layout, or else the "
            "spreadsheets of one painted grid. To compare two layouts, evaluate each by itself."
        )
    if isinstance(source, HasLayout):
        record = dict(source.to_dict())
    else:
        record = dict(source) if isinstance(source, Mapping) else {"layout": source}
    return _from_record(load(instance, layout=_family_in(record)), record)


def _family_in(record: Mapping[str, object]) -> FamilyName | None:
    """The family that a layout's record shows. Lists of names alone show none."""
    if record.get("bays") is not None or is_in_bays(record.get("layout")):
        return "bays"
    # The results of the first release do not name their family.
    return (
        "curve"
        if record.get("family", "curve" if "method" in record else None) == "curve"
        else None
    )


def _from_record(instance: Instance, record: Mapping[str, object]) -> GivenLayout:
    if (candidate := record.get("bays") or record.get("layout")) is None:
        raise InputError('layout: there is none. Give one, such as "layout": [["Saw"], ["Paint"]].')
    family = family_of(instance)
    warnings: tuple[str, ...] = ()
    if record.get("geometry") is not None:
        with located("geometry"):
            made_for = fingerprint.Geometry.from_dict(record["geometry"])
        warnings = fingerprint.geometry_warnings(instance, made_for)
    try:
        layout = family.check(candidate)
    except InputError as error:
        raise InputError(" ".join([str(error), *warnings])) from None
    if instance.layout.family == "bays":
        _check_names_agree(instance, layout, record.get("bays") and record.get("layout"))
        warnings += _moved_room_warnings(instance, layout, record.get("rectangles"))
    elif record.get("geometry") is None and isinstance(cost := record.get("cost"), int | float):
        warnings = _moved_start_warnings(instance, layout, cost)
    return GivenLayout(
        instance, family.floor_plan(layout), family.positions(layout), layout, warnings
    )


def _check_names_agree(instance: Instance, layout: BayLayout, names: object) -> None:
    """Someone who edits only the key `layout` of a result must not get the old cost."""
    if names and check_names(instance, names) != tuple(floor.names for floor in layout):
        raise InputError(
            'the keys "layout" and "bays" list the departments in different orders. Edit "bays", '
            'and remove "layout".'
        )


def _moved_room_warnings(instance: Instance, layout: BayLayout, saved: object) -> tuple[str, ...]:
    """The same bays give other rooms if an aisle, an area or a floor has changed."""
    if not isinstance(saved, Mapping):
        return ()
    noise = AGREEMENT * max(max(floor.width, floor.depth) for floor in instance.floors)
    moved = [
        name
        for name, room in family_of(instance).result_keys(layout)["rectangles"].items()
        if name in saved and not _is_same_room(room, saved[name], noise)
    ]
    if not moved:
        return ()
    return (
        f"The rooms of {listing(moved, most=3)} are not where the saved result has them, so this "
        "is the cost of another plan. The bays, the aisle, an area or a floor has changed.",
    )


def _is_same_room(room: PlacedRectangle, saved: object, noise: float) -> bool:
    return isinstance(saved, Mapping) and all(
        isinstance(old := saved.get(key), int | float) and value - noise <= old <= value + noise
        for key, value in room.to_dict().items()
    )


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


def read_layout_and_warn(instance: InstanceLike, source: LayoutSource) -> GivenLayout:
    """As `read_layout`, but any warning goes to the log."""
    _log_warnings(given := read_layout(instance, source))
    return given


def _log_warnings(given: GivenLayout) -> None:
    for warning in given.warnings:
        logging.getLogger("flpcompare").warning("%s", warning)


def read_start(instance: Instance, source: LayoutSource) -> FamilyLayout:
    """A layout from which to search. It must be one of the instance's own family."""
    given, family = read_layout(instance, source), instance.layout.family
    if given.layout is None:
        raise InputError(
            f"a painted grid may have any shapes, so it is no layout {SCOPES[family]}. Give a "
            "result, or a JSON file with a layout."
        )
    if (its_family := given.instance.layout.family) != family:
        raise InputError(
            f"it is a layout {SCOPES[its_family]}, and the instance is solved {SCOPES[family]}. "
            f"Give another start, or choose the layout family {its_family}."
        )
    _log_warnings(given)
    return given.layout
