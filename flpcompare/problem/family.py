"""A layout family: the geometry that turns a layout into a position for each department."""

from collections.abc import Callable
from typing import Any, Protocol

from flpcompare.problem.bays.family import BayFamily
from flpcompare.problem.curve.family import CurveFamily
from flpcompare.problem.floor_plan import FloorPlan
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, Positions
from flpcompare.problem.parts import FamilyName

FamilyLayout = tuple[Any, ...]
"""A layout in the form of its family, with one item for each floor."""


class LayoutFamily(Protocol):
    """The layouts of one instance in one family. A bound or a gap holds within a family."""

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

    def warnings(self, layout: FamilyLayout) -> tuple[str, ...]:
        """What a planner should know about a valid layout."""

    def building_warnings(self) -> tuple[str, ...]:
        """What a planner should know before any search."""

    def impossible_limit(self) -> str | None:
        """A sentence on a limit that no layout can keep, if that shows without a search."""


_FAMILIES: dict[FamilyName, Callable[[Instance], LayoutFamily]] = {
    "curve": CurveFamily,
    "bays": BayFamily,
}


def family_of(instance: Instance) -> LayoutFamily:
    """The family in which the instance is laid out."""
    return _FAMILIES[instance.layout.family](instance)
