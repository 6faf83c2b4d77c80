"""The cells that a layout along the curves gives each department."""

from flpcompare.problem.floor_plan import FloorPlan, Region
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout


def floor_plan_of(instance: Instance, layout: Layout) -> FloorPlan:
    """Give each floor's departments consecutive cells of its curve."""
    plan = {}
    for floor, (grid, order) in enumerate(zip(instance.grids, layout, strict=True)):
        plan.update({name: Region(floor, cells, grid.mesh) for name, cells in grid.fixed.items()})
        start = 0
        for name in order:
            end = start + instance.cells[name]
            plan[name] = Region(floor, grid.curve[start:end], grid.mesh)
            start = end
    return plan
