"""The cost of a layout that a user brings, and what the best layout would save."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flpcompare.formats import wording
from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.formats.notebook import html_facts
from flpcompare.importer.layouts import LayoutSource, read_layout
from flpcompare.methods.outside.function import current_watch, watched_run
from flpcompare.methods.solve import solve
from flpcompare.planning.answers import Tables, html_tables, json_of
from flpcompare.problem.bays import BayLayout
from flpcompare.problem.elevator_loads import Ride, elevator_loads, rides_of
from flpcompare.problem.evaluator import score
from flpcompare.problem.family import GivenLayout, family_of
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.geometry import cells_needed
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import FloorPlan, Layout, Positions, shared_walls, split_departments
from flpcompare.problem.rooms.family import PlacedRectangle
from flpcompare.problem.rules import broken_rules
from flpcompare.problem.schema import FamilyName, Point, TravelName
from flpcompare.problem.tolerances import AGREEMENT
from flpcompare.problem.traffic import Stretch, flow_totals, traffic_of
from flpcompare.problem.walls import share_a_wall
from flpcompare.runtime.payback import FromToday, from_today
from flpcompare.runtime.result import Result, describe_loads

if TYPE_CHECKING:
    import pandas as pd

_FLOW_KEYS = ["from", "to", "amount", "horizontal_cost", "vertical_cost", "cost", "distance"]


class RatedPair(NamedTuple):
    departments: tuple[str, str]
    rating: str
    share_a_wall: bool


@dataclass(frozen=True)
class Evaluation:
    """The cost of a layout. Its property `flows` has the cost of each flow.

    Attributes
    ----------
    instance
        The instance's name.
    cost, horizontal_cost, vertical_cost, penalty_cost, closeness_cost
        The total, and its four parts. Only the first two parts are handling.
    layout, family, bays, rectangles
        As in a Result, and None for a painted grid.
    loads, routing, travel
        As in a Result.
    warnings
        What a planner should know, such as a department that is in pieces.
    closeness
        For each pair with a closeness rating: its `departments`, its `rating`, and whether the two
        `share_a_wall`.
    """

    instance: str
    cost: float
    horizontal_cost: float
    vertical_cost: float
    layout: Layout | None
    warnings: tuple[str, ...]
    _flows: list[dict[str, Any]] = field(repr=False)
    _given: GivenLayout = field(repr=False, compare=False)
    _plant: Instance = field(repr=False, compare=False)
    closeness: tuple[RatedPair, ...] = ()
    family: FamilyName | None = None
    bays: BayLayout | None = None
    rectangles: dict[str, PlacedRectangle] | None = field(default=None, repr=False)
    loads: tuple[float, ...] = ()
    penalty_cost: float = 0.0
    routing: tuple[Ride, ...] | None = field(default=None, repr=False)
    travel: TravelName = "straight"
    closeness_cost: float = 0.0

    @cached_property
    def from_today(self) -> FromToday | None:
        """The moves from today's layout, their cost, the saving and the payback, as in a Result."""
        return from_today(self._plant, self.rectangles, self.horizontal_cost + self.vertical_cost)

    @cached_property
    def stretches(self) -> tuple[Stretch, ...]:
        """Each stretch of corridor that has trips, the busiest first.

        It has a `floor`, a `start` and an `end` on the centre line, a `length` and its `trips`.
        """
        return tuple(traffic_of(self._given.instance, self._given.positions).stretches)

    @property
    def flows(self) -> "pd.DataFrame":
        """A pandas frame with the cost and the distance of each flow, the most costly first."""
        import pandas as pd

        return pd.DataFrame(self._flows, columns=_FLOW_KEYS)

    def to_dict(self, top: int = 10) -> dict[str, Any]:
        """What `evaluate --json` prints, with the `top` most costly flows."""
        return json_of(
            self,
            closeness=[pair._asdict() for pair in self.closeness],
            from_today=self.from_today,
            stretches=[stretch._asdict() for stretch in self.stretches],
            dearest_flows=self._flows[:top],
        )

    def tables(self, top: int = 10) -> Tables:
        """The `top` most costly flows and busiest stretches, and the rated pairs."""
        stretches = f"{len(self.stretches[:top])} of {len(self.stretches)}"
        tables = {
            "The most costly flows:": (
                ["from", "to", "amount", "distance", "horizontal", "vertical", "cost", "share"],
                [self._flow_row(flow) for flow in self._flows[:top]],
            ),
            f"The busiest stretches of corridor, {stretches}:": (
                ["floor", "from x, y", "to x, y", "length", "trips"],
                [_stretch_row(*stretch) for stretch in self.stretches[:top]],
            ),
            "The pairs with a closeness rating:": (
                ["department", "other department", "rating", "share a wall"],
                [[*pair, rating, "yes" if wall else "no"] for pair, rating, wall in self.closeness],
            ),
        }
        return {caption: (headers, rows) for caption, (headers, rows) in tables.items() if rows}

    def _flow_row(self, flow: dict[str, Any]) -> list[str]:
        source, target, amount, *costs, distance = flow.values()
        handling = self.horizontal_cost + self.vertical_cost
        share = wording.percent(flow["cost"] / handling if handling else math.nan)
        trips = wording.cost(amount), wording.significant(distance, 4)
        return [source, target, *trips, *map(wording.cost, costs), share]

    def _repr_html_(self) -> str:
        facts = {
            "layout family": self.family,
            "travel": self.travel,
            "cost": self.cost,
            "horizontal cost": self.horizontal_cost,
            "vertical cost": self.vertical_cost,
            "penalties": self.penalty_cost or None,
            "closeness ratings": self.closeness_cost or None,
            "trips": describe_loads(self.loads),
            "against today": self.from_today and " ".join(self.from_today.findings),
        }
        html = html_facts(f"A layout of {self.instance}", facts, self.warnings)
        return html + html_tables(self.tables())


def _stretch_row(floor: int, start: Point, end: Point, length: float, trips: float) -> list[str]:
    ends = (", ".join(wording.significant(at, 4) for at in point) for point in (start, end))
    return [str(floor), *ends, wording.significant(length), wording.cost(trips)]


def evaluate(instance: InstanceLike, layout: LayoutSource | None = None) -> Evaluation:
    """Compute the cost of a layout. Raises InputError if it is not a layout of the instance.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    layout
        A list of names for each floor; in bays, each floor's `wall` and `bays`; the `rectangles` by
        name; a Result; the path of a JSON file with one of those keys; or a painted grid, as the
        path of a workbook or a list with a file for each floor. A result is costed in its own
        family. One in bays is read as free rectangles if that is the family of a given Instance.
        A sheet with headers for department, floor, x, y, width and depth is a layout too. By
        default it is today's layout, which the instance then has.

    Examples
    --------
    >>> result = flpcompare.solve("n06a", "sa", iterations=10_000)
    >>> flpcompare.evaluate("n06a", result.layout).cost == result.cost
    True
    """
    if run := watched_run(load(instance)) if current_watch.get() else None:
        run.work["evaluations"] += 1
    given = read_layout(instance, layout)
    # A sheet of rectangles takes the place of today's layout in the instance that comes back.
    plant = load(instance, layout=given.instance.layout.family)
    instance, plan, positions, checked, faults_today = given
    total = score(instance, positions)
    if run and checked and total.total < run.cost and watched_run(instance):
        run.offer_layout(checked)
    warnings = (
        *faults_today,
        *(_differences(instance, plan) if checked is None else ()),
        *broken_rules(instance, positions),
        *split_departments(plan).values(),
    )
    keys = {} if checked is None else family_of(instance).result_keys(checked)
    flows = [dict(zip(_FLOW_KEYS, flow, strict=True)) for flow in flow_totals(instance, positions)]
    return Evaluation(
        instance=instance.name,
        cost=total.total,
        horizontal_cost=total.horizontal,
        vertical_cost=total.vertical,
        penalty_cost=total.penalty,
        closeness_cost=total.closeness,
        layout=keys.get("layout"),
        warnings=warnings,
        _flows=flows,
        _given=given,
        _plant=plant,
        closeness=_rated_pairs(instance, plan, positions if checked else None),
        family=None if checked is None else instance.layout.family,
        bays=keys.get("bays"),
        rectangles=keys.get("rectangles"),
        loads=elevator_loads(instance, positions),
        routing=rides_of(instance, positions),
        travel=instance.travel,
    )


def _rated_pairs(
    instance: Instance, plan: FloorPlan, rooms: Positions | None
) -> tuple[RatedPair, ...]:
    """In a family that has doors, a shared wall must be long enough for one."""
    walls = set(map(frozenset, shared_walls(plan))) if instance.closeness else set()
    has_doors = "layout.door" not in FAMILY_FACTS[instance.layout.family].ignores

    def are_neighbours(one: str, other: str) -> bool:
        if rooms and has_doors:
            return share_a_wall(instance, rooms[one], rooms[other])
        return frozenset((one, other)) in walls

    return tuple(
        RatedPair(pair.departments, pair.rating, are_neighbours(*pair.departments))
        for pair in instance.closeness
    )


def _differences(instance: Instance, plan: FloorPlan) -> Iterator[str]:
    """Where a painted grid differs from the instance. A real plant may, so it is still costed."""
    fixed = {name: cells for grid in instance.grids for name, cells in grid.fixed.items()}
    has_rooms = FAMILY_FACTS[instance.layout.family].has_rooms
    for department in instance.departments:
        name, (floor, cells, _) = department.name, plan[department.name]
        needed = cells_needed(department.area, instance.building.cell_size)
        # The sides of a room are not on cell borders, so a row and a column may be missing.
        allowance = (np.ptp(cells, axis=0).sum() + 3) * has_rooms
        if len(cells) + allowance < needed:
            yield f"Department {name!r} has {len(cells)} cells, and its area needs {needed}."
        if department.floor not in (None, floor + 1):
            yield f"Department {name!r} belongs on floor {department.floor}, not {floor + 1}."
        elif name in fixed and sorted(cells.tolist()) != sorted(fixed[name].tolist()):
            yield f"Department {name!r} is not where the instance fixes it."


def compare_with_best(instance: Instance, painted: Evaluation, seconds: float) -> dict[str, Any]:
    """The keys `best` and `comparison` of `evaluate --json`."""
    best = solve(instance, "bnb", time_limit=seconds / 2)
    if best.status not in ("optimal", "infeasible") and not best.interrupted:
        annealed = solve(instance, "sa-joint", time_limit=seconds / 2)
        best = min(best, annealed, key=lambda run: math.inf if run.cost is None else run.cost)
    keys = {key: best.to_dict()[key] for key in ("method", "status", "cost", "bound", "layout")}
    return {"best": keys, "comparison": _describe_saving(painted, best)}


def _describe_saving(painted: Evaluation, best: Result) -> str:
    scope = SCOPES[best.family]
    if best.cost is None:
        return f"There is no layout {scope} to compare it with: {best.message}"
    ours = "the proven optimum" if best.status == "optimal" else "the best layout found"
    ours += f" {scope}, {wording.cost(best.cost)}"
    if math.isclose(painted.cost, best.cost, rel_tol=AGREEMENT):
        return f"This grid costs the same as {ours}."
    if painted.cost > best.cost:
        saving = f"Moving to {ours}, would save {wording.percent(1 - best.cost / painted.cost)}."
        has_scores = any(layout.closeness_cost or layout.penalty_cost for layout in (painted, best))
        return saving + " That counts ratings or penalties, which are not money." * has_scores
    freedom = FAMILY_FACTS[best.family].demands
    return (
        f"This grid is {wording.percent(1 - painted.cost / best.cost)} cheaper than {ours}. "
        f"That is possible because a painted grid may have any shapes, and need not {freedom}."
    )
