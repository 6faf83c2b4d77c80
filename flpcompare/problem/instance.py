"""An instance of the multi-floor layout problem. One that exists is valid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from flpcompare.problem import limits
from flpcompare.problem.bays.free_space import FreeSpace, build_free_spaces
from flpcompare.problem.bays.raster import raster_grids
from flpcompare.problem.curve.grid import FloorGrid, build_grids, cells_needed
from flpcompare.problem.errors import InputError, located, suggest
from flpcompare.problem.mesh import ROUNDING
from flpcompare.problem.parts import (
    Apart,
    Building,
    Closeness,
    Costs,
    Department,
    Floor,
    Flow,
    LayoutSettings,
    Route,
    Text,
)
from flpcompare.problem.schema import Versioned

FORMAT = 1


class PricedFlow(NamedTuple):
    """A flow, or a leg of a route, with the unit costs that apply to it."""

    source: str
    target: str
    amount: float
    horizontal: float
    vertical: float


@dataclass(frozen=True, eq=False)
class FlowColumns:
    """All priced flows as arrays. Their ends are positions in the list of departments."""

    source: NDArray[np.int64]
    target: NDArray[np.int64]
    amount: NDArray[np.float64]
    horizontal: NDArray[np.float64]
    vertical: NDArray[np.float64]


class Instance(Versioned):
    """Departments, the flows between them, and a building. It cannot be changed.

    Make one with `load`, `generate`, an import function or `Instance.from_dict`. It is checked when
    it is made. docs/instance-format.md describes each key.

    Attributes
    ----------
    format
        The version of the file format.
    name, description
        Free text.
    departments
        Each has a `name` and an `area`, and may be pinned to a `floor`, limited to some `floors`,
        or fixed `at` a place. It may have its own `max_aspect` and `min_side`.
    flows
        Each has a `source`, a `target` and an `amount`, and may have its own unit costs.
    routes
        Each has a `path`, a `volume` and a `unit_load`.
    apart
        Rules. Each has `departments` that must be on different floors, or a `distance` apart.
    closeness
        Each has two `departments` and their `rating`.
    layout
        The layout `family`, "curve" or "bays". Bays have a `max_aspect`, `min_side` and `aisle`.
    building
        The `cell_size`, the `floor_height` and the `elevators`.
    costs
        The `horizontal` and `vertical` unit costs, and the `metric`.
    floors
        Each has a `width`, a `depth`, `blocked` rectangles, a `curve` and its `start`.

    Examples
    --------
    >>> instance = flpcompare.Instance.from_dict({
    ...     "departments": [{"name": "Saw", "area": 4}, {"name": "Paint", "area": 2}],
    ...     "flows": [{"from": "Saw", "to": "Paint", "amount": 10}],
    ...     "floors": [{"width": 3, "depth": 2}],
    ... })
    >>> instance.cells
    {'Saw': 4, 'Paint': 2}
    """

    format: int = FORMAT
    name: Text = ""
    description: Text = ""
    departments: tuple[Department, ...] = Field(min_length=1)
    flows: tuple[Flow, ...] = ()
    routes: tuple[Route, ...] = ()
    apart: tuple[Apart, ...] = ()
    closeness: tuple[Closeness, ...] = ()
    layout: LayoutSettings = LayoutSettings()
    building: Building = Building()
    costs: Costs = Costs()
    floors: tuple[Floor, ...] = Field(min_length=1)

    @cached_property
    def grids(self) -> tuple[FloorGrid, ...]:
        """Each floor in square cells. In bays, only painted grids use them."""
        if self.layout.family == "bays":
            return raster_grids(self.floors, self.departments, self.building.cell_size)
        return build_grids(self.floors, self.departments, self.building)

    @cached_property
    def free_spaces(self) -> tuple[FreeSpace, ...]:
        """Each floor as the bay family sees it, for use within the package."""
        return build_free_spaces(self.floors, self.departments)

    @cached_property
    def cells(self) -> dict[str, int]:
        """How many cells each department that is not fixed takes: the names a layout lists."""
        return {
            department.name: cells_needed(department.area, self.building.cell_size)
            for department in self.departments
            if department.at is None
        }

    @cached_property
    def capacities(self) -> tuple[int, ...]:
        """The number of free cells on each floor."""
        return tuple(len(grid.curve) for grid in self.grids)

    @cached_property
    def priced_flows(self) -> tuple[PricedFlow, ...]:
        """Every flow and every leg of every route."""
        horizontal, vertical = self.costs.horizontal, self.costs.vertical
        priced = [
            PricedFlow(
                flow.source,
                flow.target,
                flow.amount,
                horizontal if flow.horizontal is None else flow.horizontal,
                vertical if flow.vertical is None else flow.vertical,
            )
            for flow in self.flows
        ]
        for route in self.routes:
            for leg, (source, target) in enumerate(pairwise(route.path)):
                load = (
                    route.unit_load[leg] if isinstance(route.unit_load, tuple) else route.unit_load
                )
                priced.append(PricedFlow(source, target, route.volume / load, horizontal, vertical))
        return tuple(priced)

    @cached_property
    def has_rules(self) -> bool:
        """Whether there is any `floors` or `apart` rule."""
        return bool(self.apart) or any(each.floors for each in self.departments)

    @cached_property
    def flow_columns(self) -> FlowColumns:
        """`priced_flows` as arrays, for use within the package."""
        number = {each.name: position for position, each in enumerate(self.departments)}
        flows = self.priced_flows
        return FlowColumns(
            source=np.array([number[each.source] for each in flows], dtype=np.int64),
            target=np.array([number[each.target] for each in flows], dtype=np.int64),
            amount=np.array([each.amount for each in flows]),
            horizontal=np.array([each.horizontal for each in flows]),
            vertical=np.array([each.vertical for each in flows]),
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain data with the keys of the instance file, less those that hold their default."""
        return {"format": self.format} | self.model_dump(mode="json", exclude_defaults=True)

    def __repr__(self) -> str:
        sizes = f"{len(self.departments)} departments, {len(self.floors)} floors"
        family = "" if self.layout.family == "curve" else f", in {self.layout.family}"
        return f"<Instance {self.name!r}: {sizes}{family}>"

    __str__ = __repr__

    @model_validator(mode="before")
    @classmethod
    def _check_size(cls, data: Any) -> Any:
        if isinstance(data, dict):
            for key in limits.ITEMS:
                if isinstance(data.get(key), list | tuple):
                    with located(key):
                        limits.check_items(len(data[key]), key)
        return data

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        self._check_building()
        self._check_departments()
        self._check_flows()
        with located("apart"):
            pairs = sum(math.comb(len(rule.departments), 2) for rule in self.apart)
            limits.check(pairs, limits.APART_PAIRS, "pairs", "Keep fewer departments apart.")
        if self.layout.family == "bays":
            self._check_areas()
        else:
            self._check_cells()
        return self

    def _check_building(self) -> None:
        elevators = len(self.building.elevators)
        with located("building.elevators"):
            limits.check(elevators, limits.ELEVATORS, "elevators", "List fewer.")
            if len(self.floors) > 1 and not elevators:
                raise InputError("several floors need an elevator. Add elevators = [[x, y]].")
        if len(self.floors) > 1 and self.building.floor_height is None:
            raise InputError("building.floor_height: several floors need a height. Add one.")

    def _check_departments(self) -> None:
        seen = set()
        for number, department in enumerate(self.departments, 1):
            place = f"departments[{number}] ({department.name!r})"
            if department.name in seen:
                raise InputError(f"{place}.name: the name is repeated. Rename one of the two.")
            seen.add(department.name)
            if department.at and department.floor is None and len(self.floors) > 1:
                raise InputError(f"{place}.floor: a fixed department needs its floor. Add it.")
            if (highest := max(department.floors or [department.floor or 1])) > len(self.floors):
                key = "floors" if department.floors else "floor"
                raise InputError(
                    f"{place}.{key}: there is no floor {highest}. Use 1 to {len(self.floors)}."
                )

    def _check_flows(self) -> None:
        names = dict.fromkeys(department.name for department in self.departments)

        def check(name: str, place: str) -> None:
            if name not in names:
                raise InputError(f"{place}: unknown department {name!r}. {suggest(name, names)}")

        for number, flow in enumerate(self.flows, 1):
            check(flow.source, f"flows[{number}].from")
            check(flow.target, f"flows[{number}].to")
        groups: dict[str, Sequence[Apart | Closeness]] = {
            "apart": self.apart,
            "closeness": self.closeness,
        }
        for key, items in groups.items():
            for number, item in enumerate(items, 1):
                for name in item.departments:
                    check(name, f"{key}[{number}].departments")
        for number, route in enumerate(self.routes, 1):
            for name in route.path:
                check(name, f"routes[{number}].path")
            legs = len(route.path) - 1
            if isinstance(route.unit_load, tuple) and len(route.unit_load) != legs:
                raise InputError(
                    f"routes[{number}].unit_load: {len(route.unit_load)} numbers for {legs} legs. "
                    "Give one number, or one for each leg."
                )

    def _check_areas(self) -> None:
        free, movable = (
            [each.area for each in self.free_spaces],
            [e for e in self.departments if not e.at],
        )
        if (needed := math.fsum(each.area for each in movable)) > sum(free) * (1 + ROUNDING):
            raise InputError(
                f"departments: their areas add up to {needed:.10g}, and the floors have "
                f"{sum(free):.10g} free. Enlarge the floors, add one, or shrink the areas."
            )
        largest = max(floor.width * floor.depth for floor in self.floors)
        for each in (each for each in movable if each.area < limits.LEAST_SHARE * largest):
            raise InputError(
                f"departments ({each.name!r}).area: in bays it must be at least "
                f"{limits.LEAST_SHARE:g} of a floor, which has {largest:g}. Check the units."
            )

    def _check_cells(self) -> None:
        needed, free = sum(self.cells.values()), sum(self.capacities)
        if needed > free:
            cell_area = self.building.cell_size**2
            raise InputError(
                f"departments: their areas need {needed:,} cells ({needed * cell_area:g}), and the "
                f"floors have {free:,} free ({free * cell_area:g}). Enlarge the floors, add one, "
                "or shrink the areas."
            )
