"""The table of layout families, and the layouts that users give."""

from typing import Any, NamedTuple

from flpcompare.problem.bays import BayFamily
from flpcompare.problem.curve.family import CurveFamily
from flpcompare.problem.errors import BrokenRuleError, InputError
from flpcompare.problem.free import FreeFamily, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import FloorPlan, LayoutFamily, Positions, Saved
from flpcompare.problem.rules import broken_rules
from flpcompare.problem.schema import FamilyName
from flpcompare.problem.today import new_departments, places_today

FamilyLayout = tuple[Any, ...]
"""A layout in the form of its family, with one item for each floor."""


FAMILIES: dict[FamilyName, type[LayoutFamily[Any]]] = {
    "bays": BayFamily,
    "free": FreeFamily,
    "curve": CurveFamily,
}


def family_of(instance: Instance) -> LayoutFamily[Any]:
    return FAMILIES[instance.layout.family](instance)


def families_shown_by(saved: Saved) -> list[FamilyName]:
    """The families that recognise a saved layout. Plain lists of names show none."""
    return [name for name, family in FAMILIES.items() if family.recognises(saved)]


def todays_warnings(instance: Instance) -> list[str]:
    """What today's layout breaks. Raises InputError on an overlap, or a room outside its floor."""
    new, family = new_departments(instance), FreeFamily(instance)
    layout = as_layout(instance, places_today(instance))
    try:
        warnings = family.check_against_today(layout)
    except BrokenRuleError as error:
        raise InputError(f"today's {error}") from None
    return warnings + ([] if new else list(broken_rules(instance, family.positions(layout))))


class GivenLayout(NamedTuple):
    """A layout that a user gave, with the instance in that layout's family."""

    instance: Instance
    plan: FloorPlan
    positions: Positions
    layout: FamilyLayout | None  # a painted grid has none
    warnings: tuple[str, ...] = ()  # on the limits that departments break where they stand today
