"""The curve family, as the rest of the package sees it."""

import math
from dataclasses import dataclass
from typing import Any, get_args

from flpcompare.problem.curve import fingerprint
from flpcompare.problem.curve.floor_plan import floor_plan_of
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.evaluator import score
from flpcompare.problem.floor_plan import FloorPlan, positions_in, split_departments
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, Positions, Saved, check_names
from flpcompare.problem.parts import Corner
from flpcompare.problem.rules import check_rules


@dataclass(frozen=True)
class CurveFamily:
    """Layouts in which departments take consecutive cells of each floor's curve."""

    instance: Instance

    @staticmethod
    def from_generated(instance: Instance) -> Instance:
        return instance

    @staticmethod
    def recognises(saved: Saved) -> bool:
        """The results of the first release do not name their family."""
        return bool(saved.get("family", "curve" if "method" in saved else None) == "curve")

    def read(self, saved: Saved) -> tuple[Layout, tuple[str, ...]]:
        warnings: tuple[str, ...] = ()
        if (geometry := saved.get("geometry")) is not None:
            with located("geometry"):
                made_for = fingerprint.Geometry.from_dict(geometry)
            warnings = fingerprint.geometry_warnings(self.instance, made_for)
        try:
            layout = self.check(saved.get("layout"))
        except InputError as error:
            raise InputError(" ".join([str(error), *warnings])) from None
        if geometry is None and isinstance(cost := saved.get("cost"), int | float):
            warnings = self._moved_start_warnings(layout, cost)
        return layout, warnings

    def check(self, candidate: object) -> Layout:
        layout, cells = check_names(self.instance, candidate), self.instance.cells
        for floor, capacity in enumerate(self.instance.capacities):
            if (needed := sum(cells[name] for name in layout[floor])) > capacity:
                raise InputError(
                    f"layout, floor {floor + 1}: its departments need {needed} cells, and it has "
                    f"{capacity}. Move one to another floor."
                )
        check_rules(self.instance, lambda: self.positions(layout))
        return layout

    def positions(self, layout: Layout) -> Positions:
        return positions_in(self.floor_plan(layout), self.instance.building.cell_size)

    def floor_plan(self, layout: Layout) -> FloorPlan:
        return floor_plan_of(self.instance, layout)

    painted_plan = floor_plan

    def result_keys(self, layout: Layout) -> dict[str, Any]:
        """With the curves, because the layout would mean another plan on others."""
        return {"layout": layout, "geometry": fingerprint.geometry_of(self.instance)}

    def first_layout(self, floors: Layout) -> Layout:
        return floors

    def names(self, layout: Layout) -> Layout:
        return layout

    def reordered(self, layout: Layout, orders: Layout) -> Layout:
        return orders

    def with_any_elevators(self) -> Instance:
        """Otherwise a curve would start near the first elevator."""
        return self._starting([grid.start for grid in self.instance.grids])

    def split_departments(self, layout: Layout) -> dict[str, str]:
        return split_departments(self.floor_plan(layout))

    def building_warnings(self) -> tuple[str, ...]:
        return ()

    def impossible_limit(self) -> None:
        return None

    def _starting(self, starts: list[Corner | None]) -> Instance:
        floors = [
            floor.model_copy(update={"start": start}) if isinstance(floor.curve, str) else floor
            for floor, start in zip(self.instance.floors, starts, strict=True)
        ]
        return self.instance.model_copy(update={"floors": floors})

    def _moved_start_warnings(self, layout: Layout, cost: float) -> tuple[str, ...]:
        """For a result that does not record its curves: does another start give its cost?"""

        def has_that_cost(each: Instance) -> bool:
            return math.isclose(score(each, CurveFamily(each).positions(layout)).total, cost)

        for start in () if has_that_cost(self.instance) else get_args(Corner):
            if has_that_cost(self._starting([start] * len(layout))):
                change = f"The layout has its recorded cost, {cost:.10g}, on curves that start"
                advice = fingerprint.start_advice("each floor", start)
                return (fingerprint.changed_curves_warning([f"{change} {start}.", advice]),)
        return ()
