"""A layout family: the geometry that turns a layout into a position for each department."""

from typing import Any, NamedTuple, Protocol

from flpcompare.problem.bays.family import BayFamily
from flpcompare.problem.curve.family import CurveFamily
from flpcompare.problem.errors import BrokenRuleError, InputError
from flpcompare.problem.free.family import FreeFamily, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import FloorPlan, Layout, Positions, Saved
from flpcompare.problem.rules import broken_rules
from flpcompare.problem.schema import FamilyName
from flpcompare.problem.today import new_departments, places_today

FamilyLayout = tuple[Any, ...]
"""A layout in the form of its family, with one item for each floor."""


class LayoutFamily(Protocol):
    """The layouts of one instance in one family. A bound or a gap holds within a family."""

    def __init__(self, instance: Instance) -> None: ...

    @staticmethod
    def from_generated(instance: Instance) -> Instance:
        """A generated instance in this family, with limits that some layout is known to keep."""

    @staticmethod
    def recognises(saved: Saved) -> bool:
        """Whether a saved layout shows that it is of this family."""

    def read(self, saved: Saved) -> tuple[FamilyLayout, tuple[str, ...]]:
        """A saved layout, checked, and a warning on each limit that it breaks as today's does.

        Raises InputError if the instance would make another plan of it than the saved one.
        """

    def check(self, candidate: object) -> FamilyLayout:
        """Return `candidate` as a valid layout, or raise InputError with the reason."""

    def positions(self, layout: FamilyLayout) -> Positions:
        """The floor and the centroid of each department, which the evaluator costs."""

    def floor_plan(self, layout: FamilyLayout) -> FloorPlan:
        """The exact shape of each department."""

    def painted_plan(self, layout: FamilyLayout) -> FloorPlan:
        """The shapes in the instance's square cells, as nearly as those allow."""

    def result_keys(self, layout: FamilyLayout) -> dict[str, Any]:
        """The keys with which a result records the layout."""

    def first_layout(self, floors: Layout) -> FamilyLayout:
        """A quick layout with these departments on each floor. It may be invalid."""

    def names(self, layout: FamilyLayout) -> Layout:
        """The departments of each floor."""

    def reordered(self, layout: FamilyLayout, orders: Layout) -> FamilyLayout:
        """The layout with each floor's departments in another order. It may be invalid."""

    def with_any_elevators(self) -> Instance:
        """The instance, such that a layout is the same plan wherever the elevators stand."""

    def split_departments(self, layout: FamilyLayout) -> dict[str, str]:
        """Each department of a valid layout that is in pieces, with a warning."""

    def building_warnings(self) -> tuple[str, ...]:
        """What a planner should know before any search."""

    def impossible_limit(self) -> str | None:
        """A sentence on a limit that no layout can keep, if that shows without a search."""


FAMILIES: dict[FamilyName, type[LayoutFamily]] = {
    "bays": BayFamily,
    "free": FreeFamily,
    "curve": CurveFamily,
}


def family_of(instance: Instance) -> LayoutFamily:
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
