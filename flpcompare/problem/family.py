"""A layout family: the geometry that turns a layout into a position for each department."""

from typing import Protocol

from flpcompare.problem.curve.family import CurveFamily
from flpcompare.problem.curve.fingerprint import Geometry
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, Positions


class LayoutFamily(Protocol):
    """The layouts of one instance in one family. A bound or a gap holds within a family."""

    def check(self, candidate: object) -> Layout:
        """Return `candidate` as a valid layout, or raise InputError with the reason."""

    def positions(self, layout: Layout) -> Positions:
        """The floor and the centroid of each department, which the evaluator costs."""

    def warnings(self, layout: Layout) -> tuple[str, ...]:
        """What a planner should know about a valid layout."""

    def geometry(self) -> Geometry | None:
        """What a result must record, because its layout would mean another plan without it."""


def family_of(instance: Instance) -> LayoutFamily:
    """The family in which the instance is laid out."""
    return CurveFamily(instance)
