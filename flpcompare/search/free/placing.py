"""Placing some rooms while all else stands: their problem, and the cost of the rest."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flpcompare.runtime.jit.decorators import kernel
from flpcompare.search.free.encoding import Boxes
from flpcompare.search.free.flows import Destination
from flpcompare.search.free.geometry import area_of, box_at, doors_of
from flpcompare.search.free.rectangle_problem import ProblemBuilder
from flpcompare.search.free.tables import FreeTables, boxes_in, kept_clear_on, overlaps
from flpcompare.search.free.wrapping import wrapped_room
from flpcompare.search.tables import Flags, Floats, Ints, Tables, vertical_cost
from flpcompare.search.travel import is_rectilinear, room_distance, room_leg, ways_by_elevator

SMALL_OBSTACLE = 0.05  # as a share of the area of the room that covers it
NOWHERE = -1  # the floor of a department that has no place


class Placed(NamedTuple):
    """A layout by department, with the fixed ones."""

    floor_of: Ints
    edges: Floats  # left, top, right and bottom
    centroid: Floats

    def copy(self) -> "Placed":
        return Placed._make(map(np.copy, self))


class Distances(NamedTuple):
    """Those of a department that has no place are 0."""

    doors: Ints  # by department
    legs: Floats  # [department, elevator]
    direct: Floats  # by pair, if its ends share a floor


class Site(NamedTuple):
    """A plant in free rectangles, as arrays."""

    tables: Tables
    free: FreeTables

    def placed(self, boxes: Boxes) -> Placed:
        tables, free = self
        layout = Placed(
            np.concatenate([boxes.floor_of, tables.pin[tables.movable :]]),
            free.walls.fixed.copy(),
            np.column_stack([tables.fixed_x, tables.fixed_y]),
        )
        self.move(layout, range(tables.movable), boxes.edges)
        return layout

    def boxes(self, layout: Placed) -> Boxes:
        return Boxes(layout.floor_of[: self.tables.movable], layout.edges[: self.tables.movable])

    def move(self, layout: Placed, rooms: Sequence[int], edges: Floats) -> None:
        """Give some rooms other boxes, on the floors that they have."""
        layout.edges[rooms], layout.centroid[rooms] = edges, (edges[:, :2] + edges[:, 2:]) / 2
        for room in rooms:
            if wrapped := wrapped_room(self.free, layout.floor_of[room], room, layout.edges[room]):
                layout.centroid[room] = wrapped.centroid

    def distances(self, layout: Placed) -> Distances:
        count, elevators = len(layout.floor_of), len(self.tables.elevator_x)
        doors, direct = np.zeros(count, dtype=np.int64), np.zeros(len(self.tables.pairs.first))
        _measure(self, layout, found := Distances(doors, np.zeros((count, elevators)), direct))
        return found

    def ways_beyond(self, layout: Placed, rooms: Sequence[int]) -> Floats:
        """[pair, elevator]: the way through it, without the legs of these rooms."""
        legs = self.distances(layout).legs
        legs[rooms] = 0.0
        return ways_by_elevator(self.tables, layout.floor_of, legs)

    def horizontal_costs(self, layout: Placed) -> Floats:
        """By pair. Flows take their best elevators, whatever the capacities are."""
        pairs, floor_of = self.tables.pairs, layout.floor_of
        _, legs, direct = self.distances(layout)
        by_elevator = ways_by_elevator(self.tables, floor_of, legs).min(axis=1)
        rides = floor_of[pairs.first] != floor_of[pairs.second]
        return pairs.horizontal * np.where(rides, by_elevator, direct)

    def penalties(self, layout: Placed) -> Floats:
        """By rule on walls. It sees only the rooms' boxes, and a hard rule costs nothing."""
        walls, (one, other) = self.free.walls, self.free.walls.ends.T
        shared = overlaps(layout.edges[one], layout.edges[other])
        slack, door = self.free.network.tolerance[layout.floor_of[one]], self.free.network.door
        is_wall = shared.max(axis=1) >= np.maximum(door - slack, slack)
        touch = (shared.min(axis=1) >= -slack) & (layout.floor_of[one] == layout.floor_of[other])
        return np.where(np.isfinite(walls.penalty) & ~(touch & is_wall), walls.penalty, 0.0)

    def cost(self, layout: Placed) -> float:
        return self.cost_besides(layout, np.zeros(len(layout.floor_of), dtype=bool))

    def cost_besides(self, layout: Placed, is_loose: Flags) -> float:
        """All the cost that the problem of the loose rooms leaves out."""
        pairs, walls, floor_of = self.tables.pairs, self.free.walls, layout.floor_of
        stands, (one, other) = ~(is_loose[pairs.first] | is_loose[pairs.second]), walls.ends.T
        if_parted = np.where(floor_of[one] != floor_of[other], walls.penalty, 0.0)
        penalties = np.where(is_loose[one] | is_loose[other], if_parted, self.penalties(layout))
        horizontal = self.horizontal_costs(layout)[stands].sum()
        return float(vertical_cost(self.tables, floor_of) + horizontal + penalties.sum())

    def builder(self, layout: Placed, rooms: list[int]) -> ProblemBuilder:
        """With the rooms' obstacles, and nothing else yet."""
        floors = layout.floor_of[rooms].tolist()
        builder = ProblemBuilder(self.free, rooms, floors, is_rectilinear(self.tables))
        stands = np.ones(len(layout.floor_of), dtype=bool)
        stands[rooms] = False
        is_fixed = np.arange(len(stands)) >= self.tables.movable
        for floor in dict.fromkeys(floors):
            is_here = stands & (layout.floor_of == floor)
            fixed, others = layout.edges[is_here & is_fixed], layout.edges[is_here & ~is_fixed]
            builder.add_obstacles(floor, kept_clear_on(self.free, floor) + boxes_in(fixed))
            builder.add_obstacles(floor, boxes_in(others), are_rooms=True)
        return builder

    def cover_small_obstacles(self, builder: ProblemBuilder, layout: Placed) -> None:
        """For a heuristic. The polish must then give each room the area that it covers."""
        for member, room in enumerate(builder.departments):
            largest = SMALL_OBSTACLE * self.free.area[room] * self.free.may_wrap[room]
            for box in kept_clear_on(self.free, layout.floor_of[room]):
                if area_of(box) < largest:
                    builder.let_cover(member, box)

    def wraps(self, layout: Placed, rooms: Sequence[int]) -> list[int]:
        """Those of the rooms that cover an obstacle."""
        floor_of, edges, _ = layout
        return [
            room for room in rooms if wrapped_room(self.free, floor_of[room], room, edges[room])
        ]

    def add_flows_and_rules(self, builder: ProblemBuilder, layout: Placed, beyond: Floats) -> None:
        """`beyond` is like `ways_beyond`, and infinite where a pair may not take the elevator."""
        members = {room: member for member, room in enumerate(builder.departments)}
        self._add_pairs(builder, members, layout, beyond)
        builder.require_own_walls()
        walls = self.free.walls
        for rule in np.flatnonzero(np.isin(walls.ends, builder.departments).any(axis=1)).tolist():
            room, other = sorted(walls.ends[rule].tolist(), key=lambda end: end not in members)
            if layout.floor_of[room] == layout.floor_of[other]:
                neighbour = members.get(other, boxes_in(layout.edges[[other]])[0])
                if walls.gap[rule]:
                    builder.require_gap(members[room], neighbour, walls.gap[rule])
                if walls.penalty[rule]:
                    builder.require_contact(members[room], [neighbour], walls.penalty[rule])

    def _add_pairs(
        self, builder: ProblemBuilder, members: dict[int, int], layout: Placed, beyond: Floats
    ) -> None:
        """Flows that leave a room by the same ways become one."""
        tables, links, floor_of = self.tables, self.tables.links, layout.floor_of.tolist()
        elevators = list(zip(tables.elevator_x.tolist(), tables.elevator_y.tolist(), strict=True))
        doors = self.distances(layout).doors.tolist() if self.free.network.counts.any() else None
        leaving = defaultdict[tuple[int, tuple[Destination, ...]], float](float)
        for room, member in members.items():
            for link in range(*links.start[room : room + 2]):
                other, weight = int(links.other[link]), float(links.horizontal[link])
                if members.get(other, member) < member:
                    continue
                if floor_of[other] == floor_of[room]:
                    x, y = layout.centroid[other].tolist()
                    end = members.get(other, Destination(x, y, doors=doors[other] if doors else 0))
                    builder.flows.add(member, end if isinstance(end, int) else [end], weight)
                    if links.apart[link]:
                        offset = layout.centroid[room] - layout.centroid[other]
                        builder.require_distance(member, end, links.apart[link], offset)
                    continue
                surcharges = beyond[links.pair[link]]
                builder.constant += weight * (least := surcharges.min())
                ways = zip(elevators, (surcharges - least).tolist(), strict=True)
                ends = tuple(Destination(*at, more) for at, more in ways if more < np.inf)
                if other in members and len(ends) > 1:
                    builder.flows.add_ride([member, members[other]], ends, weight)
                    continue
                for end in [member, members[other]] if other in members else [member]:
                    leaving[end, ends] += weight
        for (member, ends), weight in leaving.items():
            builder.flows.add(member, ends, weight)


@kernel
def _measure(site: Site, layout: Placed, found: Distances) -> None:
    tables, network, centroid, doors = site.tables, site.free.network, layout.centroid, found.doors
    for department, floor in enumerate(layout.floor_of):
        if floor != NOWHERE:
            x, y = centroid[department, 0], centroid[department, 1]
            box = box_at(layout.edges, department)
            doors[department] = doors_of(site.free, floor, department, box, x, y)
            for elevator in range(len(tables.elevator_x)):
                leg = room_leg(tables, network, floor, (x, y, doors[department]), elevator)
                found.legs[department, elevator] = leg
    for pair in range(len(found.direct)):
        one, other = tables.pairs.first[pair], tables.pairs.second[pair]
        if layout.floor_of[one] == layout.floor_of[other] != NOWHERE:
            start = centroid[one, 0], centroid[one, 1], doors[one]
            end = centroid[other, 0], centroid[other, 1], doors[other]
            found.direct[pair] = room_distance(tables, network, layout.floor_of[one], start, end)
