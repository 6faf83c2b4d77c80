"""Today's layout: where the departments stand now, and which of them a layout moves."""

from collections.abc import Mapping

from flpcompare.problem.errors import InputError, listing
from flpcompare.problem.geometry import tolerance_on
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import FamilyName, Rectangle

TODAYS_FAMILY: FamilyName = "free"  # a real plant may have any rectangles

Places = Mapping[str, tuple[int, Rectangle]]
"""By department: its floor, counted from 0, and its rectangle."""


def places_today(instance: Instance) -> Places:
    """Today's place of each department that has one, and is not fixed."""
    return {
        department.name: ((department.today.floor or 1) - 1, department.today.at)
        for department in instance.departments
        if department.today and not department.at
    }


def new_departments(instance: Instance) -> list[str]:
    """The departments that have no place yet. Raises InputError if that is all of them."""
    if not (today := places_today(instance)):
        raise InputError(
            "the instance does not have today's layout. Give each department a key such as "
            "today = { floor = 1, at = [0, 0, 20, 12] }, or import the plant with --today."
        )
    return [name for name in instance.cells if name not in today]


def todays_record(instance: Instance) -> dict[str, object]:
    """Today's layout, with the keys of a saved one."""
    if new := new_departments(instance):
        raise InputError(
            f"today's layout has no place for {listing(map(repr, new))}, so it has no cost. Give "
            "each one, or let the command relayout place them."
        )
    return as_record(places_today(instance))


def as_record(places: Places) -> dict[str, object]:
    """Places, with the keys of a saved layout."""
    keys = "floor", "x", "y", "width", "depth"
    return {
        "rectangles": {
            name: dict(zip(keys, (floor + 1, *rectangle), strict=True))
            for name, (floor, rectangle) in places.items()
        }
    }


def staying(instance: Instance, places: Places) -> set[str]:
    """The departments that keep today's rectangle."""
    return {
        name
        for name, (floor, today) in places_today(instance).items()
        if name in places
        and places[name][0] == floor
        and max(abs(new - old) for new, old in zip(places[name][1], today, strict=True))
        <= tolerance_on(instance.floors[floor])
    }
