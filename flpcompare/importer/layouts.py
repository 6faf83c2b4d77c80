"""A floor plan from any of the forms in which users have a layout."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol, runtime_checkable

from flpcompare.formats.files import PathLike, read_document
from flpcompare.formats.instance_file import TRAVEL_WORDS, InstanceLike, load
from flpcompare.formats.migrations import migrate_result
from flpcompare.problem.errors import InputError, listing, located, readable
from flpcompare.problem.family import (
    FamilyLayout,
    GivenLayout,
    families_shown_by,
    family_of,
    todays_warnings,
)
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, LayoutLike, Saved, positions_in
from flpcompare.problem.rooms.family import PlacedRectangle
from flpcompare.problem.support import EVALUATOR_TAKES, require_support, takes_instance
from flpcompare.problem.today import TODAYS_FAMILY, Places, as_record, todays_record


@runtime_checkable
class _HasLayout(Protocol):
    """A record that holds a layout, such as a Result."""

    @property
    def layout(self) -> Layout | None: ...

    def to_dict(self) -> Mapping[str, object]: ...


LayoutSource = LayoutLike | _HasLayout | PathLike | Sequence[PathLike]
"""Names or bays by floor; a Result; a JSON file with either; or the files of a painted grid."""

_SHEET_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}


def read_layout(instance: InstanceLike, source: LayoutSource | None) -> GivenLayout:
    """Check a layout or a painted grid, and find each department's place. None is today's."""
    if source is None:
        todays_warnings(instance := load(instance, layout=TODAYS_FAMILY))
        return _from_record(instance, todays_record(instance))
    items = list(source) if isinstance(source, list | tuple) else [source]
    paths = [Path(item) for item in items if isinstance(item, str | os.PathLike)]
    suffixes = {path.suffix.lower() for path in paths}
    if len(paths) == len(items) > 0 and suffixes <= _SHEET_SUFFIXES:
        from flpcompare.formats.painted_grid import read_grids  # openpyxl is slow to import
        from flpcompare.importer.plant.today import read_sheet_of_rectangles

        if len(paths) == 1 and (sheet := read_sheet_of_rectangles(instance, paths[0])):
            with located(paths[0]):
                return _from_sheet(load(instance, layout=TODAYS_FAMILY), sheet)
        instance = require_support("the evaluator", EVALUATOR_TAKES, load(instance))
        plan = read_grids(instance, paths)
        positions = positions_in(plan, instance.building.cell_size, with_walls=True)
        return GivenLayout(instance, plan, positions, None)
    if len(paths) == len(items) == 1:
        with located(paths[0]):
            record = migrate_result(read_document(paths[0]))
        instance = _in_family_of(record, instance)
        with located(paths[0]):
            return _from_record(instance, record)
    if len(paths) == len(items) and (".json" in suffixes or any(map(Path.is_file, paths))):
        raise InputError(
            f"{listing(map(readable, paths))}: give one JSON file with a layout, or else the "
            "spreadsheets of one painted grid. To compare two layouts, evaluate each by itself."
        )
    record = dict(source.to_dict()) if isinstance(source, _HasLayout) else keys_of(source)
    return _from_record(_in_family_of(record, instance), record)


def stored_layout(instance: Instance, result: _HasLayout) -> GivenLayout:
    """A study's result on its own instance, even if its family now refuses one of its keys."""
    return _from_record(instance, dict(result.to_dict()))


def _from_sheet(instance: Instance, places: Places) -> GivenLayout:
    """A sheet may describe a real plant, so a rule that it breaks gets only a warning."""
    departments = [
        department.to_dict() | {"today": {"floor": place[0] + 1, "at": place[1]}}
        if (place := places.get(department.name))
        else department
        for department in instance.departments
    ]
    as_built = instance.model_copy(update={"departments": departments})
    return _from_record(as_built, as_record(places))


def keys_of(source: object) -> dict[str, object]:
    """A record's keys, from the record, or from only its lists of names or its rectangles."""
    if not isinstance(source, Mapping):
        return {"layout": source}
    is_record = any(not isinstance(value, Mapping | PlacedRectangle) for value in source.values())
    return migrate_result(source) if is_record or "rectangles" in source else {"rectangles": source}


def _in_family_of(record: Saved, source: InstanceLike) -> Instance:
    """The instance, in the family that the record shows.

    A result in bays has rectangles too. Of two such families, an Instance's own comes first.
    """
    shown = families_shown_by(record)
    if isinstance(source, Instance):
        shown.sort(key=lambda family: family != source.layout.family)
    for family in shown[:-1]:
        if takes_instance(EVALUATOR_TAKES, instance := load(source, layout=family)):
            return instance
    instance = load(source, layout=shown[-1] if shown else None)
    return require_support("the evaluator", EVALUATOR_TAKES, instance)


def _from_record(instance: Instance, record: Saved) -> GivenLayout:
    if not any(record.get(facts.key) is not None for facts in FAMILY_FACTS.values()):
        raise InputError('layout: there is none. Give one, such as "layout": [["Saw"], ["Paint"]].')
    layout, warnings = (family := family_of(instance)).read(record)
    if (travel := str(record.get("travel"))) in TRAVEL_WORDS.keys() - {instance.travel}:
        warnings += (
            f"This layout was saved with trips measured {TRAVEL_WORDS[travel]}, and here they are "
            f"measured {TRAVEL_WORDS[instance.travel]}. So its saved cost, bound and status do not "
            f'hold here. They need travel = "{travel}" under [costs].',
        )
    return GivenLayout(
        instance, family.floor_plan(layout), family.positions(layout), layout, warnings
    )


def read_layout_and_warn(instance: InstanceLike, source: LayoutSource | None) -> GivenLayout:
    """As `read_layout`, but any warning goes to the log."""
    given = read_layout(instance, source)
    for warning in given.warnings:
        logging.getLogger("flpcompare").warning("%s", warning)
    return given


def read_start(instance: Instance, source: LayoutSource) -> FamilyLayout:
    """A layout from which to search. It must be one of the instance's own family."""
    given, family = read_layout_and_warn(instance, source), instance.layout.family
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
    return family_of(instance).check(given.layout)  # even what stands so today must be valid
