"""The curve family, as the rest of the package sees it."""

from dataclasses import dataclass

from flpcompare.problem.curve.fingerprint import Geometry, geometry_of
from flpcompare.problem.curve.floor_plan import floor_plan_of, positions_in, split_warnings
from flpcompare.problem.errors import BrokenRuleError, InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, Positions, check_names
from flpcompare.problem.rules import broken_rules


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
        if self.instance.has_rules:
            for broken in broken_rules(self.instance, self.positions(layout)):
                raise BrokenRuleError(f"layout: {broken}")
        return layout

    def positions(self, layout: Layout) -> Positions:
        return positions_in(self.instance, floor_plan_of(self.instance, layout))

    def warnings(self, layout: Layout) -> tuple[str, ...]:
        return split_warnings(floor_plan_of(self.instance, layout))

    def geometry(self) -> Geometry:
        return geometry_of(self.instance)
