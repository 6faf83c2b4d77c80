"""The curve family, and the record of the curves that a layout was made for."""

import hashlib
import json
import math
from collections.abc import Iterator
from typing import Any, get_args

from flpcompare.problem.errors import InputError, located
from flpcompare.problem.evaluator import score
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import (
    FloorPlan,
    Layout,
    LayoutFamily,
    Positions,
    Region,
    Saved,
    check_names,
    positions_in,
    split_departments,
)
from flpcompare.problem.record import Record
from flpcompare.problem.rules import check_rules
from flpcompare.problem.schema import Corner


class FloorGeometry(Record):
    """One floor's curve. The digest covers its cells, in their order."""

    curve: str  # its name, or "listed"
    start: Corner | None
    columns: int
    rows: int
    digest: str


class Geometry(Record):
    """What turns a layout into cells. The same layout on other curves is another floor plan."""

    cell_size: float
    floors: tuple[FloorGeometry, ...]
    cells_digest: str | None = None  # of the number of cells of each department


class CurveFamily(LayoutFamily[tuple[str, ...]]):
    """Layouts in which departments take consecutive cells of each floor's curve."""

    @staticmethod
    def recognises(saved: Saved) -> bool:
        return bool(saved.get("family") == "curve")

    def read(self, saved: Saved) -> tuple[Layout, tuple[str, ...]]:
        if (geometry := saved.get("geometry")) is not None:
            with located("geometry"):
                made_for = Geometry.from_dict(geometry)
            if changes := list(_changes(_geometry_of(self.instance), made_for)):
                raise _changed_curves_error(changes)
        layout = self.check(saved.get("layout"))
        if geometry is None and isinstance(cost := saved.get("cost"), int | float):
            self._refuse_moved_start(layout, cost)
        return layout, ()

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
        plan: dict[str, Region] = {}
        for floor, (grid, order) in enumerate(zip(self.instance.grids, layout, strict=True)):
            plan |= {name: Region(floor, cells, grid.mesh) for name, cells in grid.fixed.items()}
            start = 0
            for name in order:
                end = start + self.instance.cells[name]
                plan[name] = Region(floor, grid.curve[start:end], grid.mesh)
                start = end
        return plan

    painted_plan = floor_plan

    def result_keys(self, layout: Layout) -> dict[str, Any]:
        """The curves are recorded too, because on others the layout would mean another plan."""
        return {"layout": layout, "geometry": _geometry_of(self.instance)}

    def first_layout(self, floors: Layout) -> Layout:
        return floors

    def names(self, layout: Layout) -> Layout:
        return layout

    def reordered(self, layout: Layout, orders: Layout) -> Layout:
        return orders

    def with_any_elevators(self) -> Instance:
        """Each curve's start is written down, or it would follow the first elevator."""
        return self._starting([grid.start for grid in self.instance.grids])

    def split_departments(self, layout: Layout) -> dict[str, str]:
        return split_departments(self.floor_plan(layout))

    def _starting(self, starts: list[Corner | None]) -> Instance:
        floors = [
            floor.model_copy(update={"start": start}) if isinstance(floor.curve, str) else floor
            for floor, start in zip(self.instance.floors, starts, strict=True)
        ]
        return self.instance.model_copy(update={"floors": floors})

    def _refuse_moved_start(self, layout: Layout, cost: float) -> None:
        """For a result that does not record its curves: does another start give its cost?"""

        def has_that_cost(instance: Instance) -> bool:
            positions = CurveFamily(instance).positions(layout)
            return math.isclose(score(instance, positions).total, cost)

        for start in () if has_that_cost(self.instance) else get_args(Corner):
            if has_that_cost(self._starting([start] * len(layout))):
                change = f"The layout has its recorded cost, {cost:.10g}, on curves that start"
                advice = _start_advice("each floor", start)
                raise _changed_curves_error([f"{change} {start}.", advice])


def _geometry_of(instance: Instance) -> Geometry:
    floors = [
        FloorGeometry(
            curve=floor.curve if isinstance(floor.curve, str) else "listed",
            start=grid.start,
            columns=grid.columns,
            rows=grid.rows,
            digest=_digest(grid.curve.astype("<i8").tobytes()),
        )
        for floor, grid in zip(instance.floors, instance.grids, strict=True)
    ]
    return Geometry(
        cell_size=instance.building.cell_size,
        floors=tuple(floors),
        cells_digest=_digest(json.dumps(instance.cells, sort_keys=True).encode()),
    )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _changes(now: Geometry, then: Geometry) -> Iterator[str]:
    if now.cell_size != then.cell_size:
        yield f"The cell size was {then.cell_size:g}, and is now {now.cell_size:g}."
        return
    if then.cells_digest not in (None, now.cells_digest):
        yield "The departments, or the numbers of cells that their areas need, have changed."
    floors_by_change: dict[tuple[str, Corner | None], list[str]] = {}
    for number, (new, old) in enumerate(zip(now.floors, then.floors, strict=False), 1):
        if new.digest != old.digest:
            floors_by_change.setdefault(_change(new, old), []).append(str(number))
    for (change, start), numbers in floors_by_change.items():
        floors = f"floor{'s' if len(numbers) > 1 else ''} {', '.join(numbers)}"
        yield f"On {floors}, {change}."
        if start:
            yield _start_advice(floors, start)


def _change(new: FloorGeometry, old: FloorGeometry) -> tuple[str, Corner | None]:
    """What changed, and the start that would undo it."""
    if (new.columns, new.rows) != (old.columns, old.rows):
        sizes = (f"{floor.columns} by {floor.rows}" for floor in (old, new))
        return "the size in cells was {}, and is now {}".format(*sizes), None
    if new.curve != old.curve:
        return f"the curve was {old.curve}, and is now {new.curve}", None
    if new.start != old.start:
        return f"the curve started {old.start}, and now starts {new.start}", old.start
    return "the free cells, or their order, have changed", None


def _changed_curves_error(changes: list[str]) -> InputError:
    return InputError(
        "the curves or cells of this instance are not those that the layout was made for, so its "
        f"departments would be in other places. {' '.join(changes)} To use only its order of the "
        'departments, give its key "layout" alone.'
    )


def _start_advice(floors: str, start: Corner) -> str:
    """How to bring the start of some floors' curves back."""
    return (
        "Unless a floor has the key start, its curve starts at the corner nearest the first "
        f'elevator. To get the plan back, write start = "{start}" under {floors}.'
    )
