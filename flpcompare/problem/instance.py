"""An instance of the multi-floor layout problem. One that exists is valid."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from flpcompare.problem import limits, schema
from flpcompare.problem.corridors import CorridorNetwork
from flpcompare.problem.errors import InputError, joined, located
from flpcompare.problem.facades import check_outlines
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.features import (
    CORRIDOR_TRAVEL,
    NO_WRAPPING,
    WRAPPING,
    Features,
    describe,
    features_in,
)
from flpcompare.problem.geometry import FloorGrid, cells_needed
from flpcompare.problem.record import Versioned
from flpcompare.problem.rooms.free_space import FreeSpace, build_free_spaces
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName, Rectangle, TravelName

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
    """All that is costed by distance, as arrays: the priced flows, and then the weighted ratings.

    Their ends are positions in the list of departments.
    """

    source: NDArray[np.int64]
    target: NDArray[np.int64]
    amount: NDArray[np.float64]
    trips: NDArray[np.float64]  # the amount of a flow, and 0 for a rating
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
        Each has a `name` and an `area`, and may have limits on its floor, place and shape.
    flows, routes
        The material that moves: from a `source` to a `target`, or along a `path`.
    apart, next_to, closeness
        The rules and the ratings. Each is about some `departments`.
    layout
        The layout `family`, and its settings, such as `max_aspect`.
    building, costs
        What all floors share, such as the `elevators`; and the unit costs, with their `metric`.
    floors
        Each has a `width` and a `depth`, and may have obstacles and a `curve`.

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
    name: schema.Text = ""
    description: schema.Text = ""
    departments: tuple[schema.Department, ...] = Field(min_length=1)
    flows: tuple[schema.Flow, ...] = ()
    routes: tuple[schema.Route, ...] = ()
    apart: tuple[schema.Apart, ...] = ()
    next_to: tuple[schema.NextTo, ...] = ()
    closeness: tuple[schema.Closeness, ...] = ()
    layout: schema.LayoutSettings = schema.LayoutSettings()
    building: schema.Building = schema.Building()
    costs: schema.Costs = schema.Costs()
    floors: tuple[schema.Floor, ...] = Field(min_length=1)

    @cached_property
    def grids(self) -> tuple[FloorGrid, ...]:
        """Each floor in square cells. With rooms, only painted grids use them."""
        return FAMILY_FACTS[self.layout.family].grids(self.floors, self.departments, self.building)

    @cached_property
    def free_spaces(self) -> tuple[FreeSpace, ...]:
        """Each floor as a family with rooms sees it, for use within the package."""
        return build_free_spaces(self.floors, self.departments)

    @cached_property
    def by_name(self) -> dict[str, schema.Department]:
        """The departments, for use within the package."""
        return {department.name: department for department in self.departments}

    @cached_property
    def fixed_places(self) -> dict[str, tuple[int, Rectangle]]:
        """Each fixed department's floor, from 0, and its rectangle, for use within the package."""
        return {room.name: ((room.floor or 1) - 1, room.at) for room in self.departments if room.at}

    @property
    def travel(self) -> TravelName:
        """How flows are really measured. With no corridors, that is straight."""
        return self.costs.travel if any(floor.corridors for floor in self.floors) else "straight"

    @cached_property
    def networks(self) -> tuple[CorridorNetwork | None, ...]:
        """By floor: the corridors that trips follow, for use within the package.

        Raises InputError if those of a floor do not all meet.
        """
        networks = []
        for number, floor in enumerate(self.floors, 1):
            is_followed = floor.corridors and self.costs.travel == "corridors"
            with located(f"floors[{number}].corridors"):
                networks.append(CorridorNetwork(floor, self.layout.door) if is_followed else None)
        return tuple(networks)

    @property
    def features(self) -> Features:
        """The keys in use that a method must support, such as "apart.distance"."""
        return self.features_in(self.layout.family)

    def features_in(self, family: FamilyName) -> Features:
        """The `features` that the instance would have in this family."""
        return self._keys_in_use - FAMILY_FACTS[family].ignores

    @cached_property
    def _keys_in_use(self) -> Features:
        keys = frozenset(features_in([self]))
        keys |= CORRIDOR_TRAVEL if self.travel == "corridors" else frozenset()
        all_rigid = all(room.size or room.at for room in self.departments)
        obstacles = [(floor, box) for floor in self.floors for box in floor.kept_clear]
        obstacles += [(self.floors[floor], box) for floor, box in self.fixed_places.values()]
        # No room can go around an obstacle that runs from wall to wall.
        can_wrap = any(box[2] < floor.width and box[3] < floor.depth for floor, box in obstacles)
        if all_rigid or not can_wrap:
            return keys
        return keys | (WRAPPING if self.layout.wrap else NO_WRAPPING)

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
        """Every flow and every leg of every route. The weights of `closeness` are not flows."""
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
            loads = route.unit_load
            for leg, (source, target) in enumerate(pairwise(route.path)):
                load = loads[leg] if isinstance(loads, tuple) else loads
                priced.append(PricedFlow(source, target, route.volume / load, horizontal, vertical))
        return tuple(priced)

    @cached_property
    def has_rules(self) -> bool:
        """Whether there is any `floors` rule, or any `apart` rule on floors or centroids."""
        limits_floors = any(department.floors for department in self.departments)
        return limits_floors or any(not rule.gap for rule in self.apart)

    @cached_property
    def flow_columns(self) -> FlowColumns:
        """`priced_flows` and the weights of `closeness`, for use within the package."""
        number = {department.name: n for n, department in enumerate(self.departments)}
        ratings = [
            PricedFlow(*pair.departments, pair.weight, self.costs.horizontal, self.costs.vertical)
            for pair in self.closeness
            if pair.weight
        ]
        flows = [*self.priced_flows, *ratings]
        return FlowColumns(
            source=np.array([number[flow.source] for flow in flows], dtype=np.int64),
            target=np.array([number[flow.target] for flow in flows], dtype=np.int64),
            amount=np.array([flow.amount for flow in flows]),
            trips=np.array([flow.amount for flow in self.priced_flows] + [0.0] * len(ratings)),
            horizontal=np.array([flow.horizontal for flow in flows]),
            vertical=np.array([flow.vertical for flow in flows]),
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain data with the keys of the instance file, less those that hold their default."""
        return {"format": self.format} | self.model_dump(mode="json", exclude_defaults=True)

    def __repr__(self) -> str:
        counts = {"department": len(self.departments), "floor": len(self.floors)}
        sizes = ", ".join(f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts.items())
        family = "" if self.layout.family == DEFAULT_FAMILY else f", in {self.layout.family}"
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
        schema.check_building(self.building, len(self.floors))
        schema.check_departments(self.departments, len(self.floors))
        schema.check_references(self.by_name, self.flows, self.routes)
        schema.check_pairs(self.by_name, self.apart, self.next_to, self.closeness)
        check_outlines(self.floors, self.departments)
        facts = FAMILY_FACTS[self.layout.family]
        try:  # building the floors checks them, and that the departments fit
            _ = self.free_spaces if facts.has_rooms else self.grids
        except InputError:
            self._refuse_other_familys_rules()
            raise
        return self

    def _refuse_other_familys_rules(self) -> None:
        """To mend the floors for this family would be no use, if it must then refuse a rule."""
        lacking = sorted(self.features - FAMILY_FACTS[self.layout.family].checks)
        for family, facts in FAMILY_FACTS.items() if lacking else ():
            if self.features_in(family) <= facts.checks:
                raise InputError(
                    f"a layout {SCOPES[self.layout.family]} cannot have "
                    f"{joined(map(describe, lacking), 'or')}. Use the layout family {family}, with "
                    f"--layout {family}."
                ) from None
