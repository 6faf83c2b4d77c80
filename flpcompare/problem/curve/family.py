"""The curve family, as the rest of the package sees it."""

from dataclasses import dataclass
from typing import Any

from flpcompare.problem.curve.fingerprint import geometry_of
from flpcompare.problem.curve.floor_plan import floor_plan_of, positions_in
from flpcompare.problem.errors import InputError
from flpcompare.problem.floor_plan import FloorPlan, split_warnings
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, Positions, check_names
from flpcompare.problem.rules import check_rules


@dataclass(frozen=True)
class CurveFamily:
    """Layouts in which departments take consecutive cells of each floor's curve."""

    instance: Instance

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
        return positions_in(self.instance, floor_plan_of(self.instance, layout))

    def floor_plan(self, layout: Layout) -> FloorPlan:
        return floor_plan_of(self.instance, layout)

    painted_plan = floor_plan

    def result_keys(self, layout: Layout) -> dict[str, Any]:
        """With the curves, because the layout would mean another plan on others."""
        return {"layout": layout, "geometry": geometry_of(self.instance)}

    def first_layout(self, floors: Layout) -> Layout:
        return floors

    def warnings(self, layout: Layout) -> tuple[str, ...]:
        return split_warnings(floor_plan_of(self.instance, layout))

    def building_warnings(self) -> tuple[str, ...]:
        return ()

    def impossible_limit(self) -> None:
        return None
