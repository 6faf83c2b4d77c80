"""The formulations for curves: compact, pairwise, and Love and Wong's for one row.

The first two share the starts of models/common.md. models/compact.md has distances as absolute
values, and models/pairwise.md has a variable for each two placements of a pair.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations, compress

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.common import absolute_offset, add_elevators, direct_distance, together
from flpcompare.mip.model import AXES, Expression, Formulation, Model, Rows, Wanted, ends
from flpcompare.problem.features import EUCLIDEAN
from flpcompare.problem.instance import Instance
from flpcompare.search.curve.pair_bounds import pair_bounds
from flpcompare.search.curve.placements import (
    Placements,
    all_placements,
    distances,
    elevator_distances,
    possible_starts,
)
from flpcompare.search.run import Run, UnsupportedError
from flpcompare.search.symmetry import reflects
from flpcompare.search.tables import Floats, Orders, Tables, floors_separate

_Costs = dict[tuple[int, ...], float]


class CurveModel(Model):
    @cached_property
    def placements(self) -> Mapping[tuple[int, int], Placements]:
        return all_placements(self.tables)

    def legs(self, department: int, floor: int) -> Floats:
        """[placement, elevator]: the distance from one to the other."""
        return elevator_distances(self.tables, self.placements[department, floor])


# The starts, which the compact and the pairwise formulation share.


def _add_starts(model: CurveModel) -> None:
    choices = [
        (department, floor, start)
        for (department, floor), placements in model.placements.items()
        for start in placements.start.tolist()
    ]
    model.pyomo.starts_at = pyo.Var(choices, domain=pyo.Binary)
    model.add(one_start, no_gaps, far_enough)


def _starts(model: CurveModel, department: int, floor: int) -> list[Expression]:
    """A department's variables on one floor, in the order of its placements."""
    offsets = model.placements[department, floor].start.tolist()
    return [model.pyomo.starts_at[department, floor, start] for start in offsets]


def _at_placement(model: CurveModel, department: int, floor: int, values: Floats) -> Expression:
    """The value that goes with a department's placement, or 0 when it is on another floor."""
    terms = zip(values.tolist(), _starts(model, department, floor), strict=True)
    return pyo.quicksum(value * variable for value, variable in terms)


def one_start(model: CurveModel) -> Rows:
    """A department has one start on its floor, and none on the others."""
    for department, floor in model.placements:
        on_floor = model.pyomo.on_floor[department, floor]
        yield (department, floor), sum(_starts(model, department, floor)) == on_floor


def no_gaps(model: CurveModel) -> Rows:
    """At most one department starts a curve, and one starts later only where another ends."""
    starting, ending = defaultdict(list), defaultdict(list)
    for (department, floor, start), variable in model.pyomo.starts_at.items():
        if size := int(model.tables.size[department]):
            starting[floor, start].append(variable)
            ending[floor, start + size].append(variable)
    for (floor, start), variables in sorted(starting.items()):
        yield (floor, start), sum(variables) <= (sum(ending[floor, start]) if start else 1)


def far_enough(model: CurveModel) -> Rows:
    """A start of one department of a pair rules out the other's starts that are too near."""
    for (one, other), apart in model.distance_rules.items():
        for floor in model.shared_floors(one, other):
            here, there = model.placements[one, floor], model.placements[other, floor]
            distance = distances(model.tables, here, there)
            ruled_out = (distance < apart) | np.isinf(distance)
            for start, variable, row in zip(
                here.start.tolist(), _starts(model, one, floor), ruled_out, strict=True
            ):
                if row.any():
                    others = compress(_starts(model, other, floor), row)
                    yield (one, other, floor, start), variable + pyo.quicksum(others) <= 1


def _pair_ends(model: CurveModel) -> list[tuple[int, int, int]]:
    """Each pair that has a distance, from each of its ends, with each floor of that end."""
    directed = (end for pair in model.horizontal_pairs for end in ends(*pair))
    return [(one, other, floor) for one, other in directed for floor in model.floors[one]]


# The compact formulation.


def _add_compact_distances(model: CurveModel) -> Expression:
    pyomo, pairs = model.pyomo, list(model.horizontal_pairs)
    has_floors = len(model.tables.capacity) > 1
    pyomo.centre = pyo.Var(model.linked, AXES)
    pyomo.offset = pyo.Var(pairs, AXES, domain=pyo.NonNegativeReals)
    pyomo.distance = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    model.add(centroid, absolute_offset, direct_distance)
    if has_floors:
        _add_legs(model)
    if has_floors and len(model.elevators) == 1:
        pyomo.leg_walked = pyo.Var(_pair_ends(model), domain=pyo.NonNegativeReals)
        model.add(leg_when_apart, shortest_leg, distance_by_floors)
    else:
        model.add(least_distance)
    if len(model.elevators) > 1 or model.tables.limits.has_capacities:
        add_elevators(model, partial(_leg, model))
    return model.horizontal_cost(pyomo.distance)


def _add_legs(model: CurveModel) -> None:
    places = [(room, floor) for room, floor in model.placements if room in model.linked]
    legs = [(*place, elevator) for place in places for elevator in model.elevators]
    model.pyomo.leg = pyo.Var(legs, domain=pyo.NonNegativeReals)
    model.add(elevator_leg)


def _centre(model: CurveModel, department: int, axis: int) -> Expression:
    places = ((floor, model.placements[department, floor]) for floor in model.floors[department])
    return sum(_at_placement(model, department, floor, (at.x, at.y)[axis]) for floor, at in places)


def centroid(model: CurveModel) -> Rows:
    """A department's centre is that of its placement."""
    for index, centre in model.pyomo.centre.items():
        yield index, centre == _centre(model, *index)


def least_distance(model: CurveModel) -> Rows:
    """Two departments on one floor are at least as far apart as their closest placements."""
    for pair, distance in model.pyomo.distance.items():
        yield pair, distance >= _closest_when_together(model, *pair)


def elevator_leg(model: CurveModel) -> Rows:
    """A department's elevator leg: its distance to an elevator, or 0 on another floor."""
    for (department, floor, elevator), leg in model.pyomo.leg.items():
        length = _at_placement(model, department, floor, model.legs(department, floor)[:, elevator])
        yield (department, floor, elevator), leg == length


def leg_when_apart(model: CurveModel) -> Rows:
    """An elevator leg counts unless the other department is on the same floor."""
    for (one, other, floor), counted in model.pyomo.leg_walked.items():
        big_m = float(model.legs(one, floor).max()) * together(model, one, other, floor)
        yield (one, other, floor), counted >= model.pyomo.leg[one, floor, 0] - big_m


def shortest_leg(model: CurveModel) -> Rows:
    """An elevator leg that counts is at least the shortest one on its floor."""
    for (one, other, floor), counted in model.pyomo.leg_walked.items():
        shortest = float(model.legs(one, floor).min())
        apart = model.pyomo.on_floor[one, floor] - together(model, one, other, floor)
        yield (one, other, floor), counted >= shortest * apart


def distance_by_floors(model: CurveModel) -> Rows:
    """A pair on two floors has both elevator legs. On one floor it has its least distance."""
    for pair, distance in model.pyomo.distance.items():
        counted = sum(
            model.pyomo.leg_walked[one, other, floor]
            for one, other in ends(*pair)
            for floor in model.floors[one]
        )
        yield pair, distance >= counted + _closest_when_together(model, *pair)


def _leg(model: CurveModel, department: int, elevator: int) -> tuple[Expression, float]:
    floors = model.floors[department]
    longest = max(float(model.legs(department, floor)[:, elevator].max()) for floor in floors)
    return sum(model.pyomo.leg[department, floor, elevator] for floor in floors), longest


def _closest_when_together(model: CurveModel, one: int, other: int) -> Expression:
    total = 0
    for floor in model.shared_floors(one, other):
        places = model.placements[one, floor], model.placements[other, floor]
        if np.isfinite(closest := distances(model.tables, *places).min()):
            total += float(closest) * together(model, one, other, floor)
    return total


# The pairwise formulation.


def _add_pairwise_distances(model: CurveModel) -> Expression:
    both, apart = _both_costs(model), _apart_costs(model)
    model.pyomo.both_at = pyo.Var(list(both), domain=pyo.NonNegativeReals)
    model.pyomo.apart_at = pyo.Var(list(apart), domain=pyo.NonNegativeReals)
    model.add(placement_margins, floor_pair_totals)
    return _cost_by_choices(model) + pyo.quicksum(
        weight * variables[index]
        for weights, variables in ((both, model.pyomo.both_at), (apart, model.pyomo.apart_at))
        for index, weight in weights.items()
    )


def _cost_by_choices(model: CurveModel) -> Expression:
    """With capacities a pair cannot simply take its best elevator, so it chooses as in compact."""
    if not model.tables.limits.has_capacities:
        return 0
    model.pyomo.distance = pyo.Var(list(model.horizontal_pairs), domain=pyo.NonNegativeReals)
    _add_legs(model)
    add_elevators(model, partial(_leg, model))
    return model.horizontal_cost(model.pyomo.distance)


def _has_joint_floors(model: CurveModel) -> bool:
    return not (floors_separate(model.tables) or model.tables.limits.has_capacities)


def placement_margins(model: CurveModel) -> Rows:
    """Wherever a department starts, its partner is at one other placement, or on another floor."""
    cases = defaultdict(list)
    for (one, other, floor, other_floor, start, other_start), both in model.pyomo.both_at.items():
        cases[one, other, floor, start].append(both)
        cases[other, one, other_floor, other_start].append(both)
    for index, apart in model.pyomo.apart_at.items():
        cases[index].append(apart)
    for one, other, floor in _pair_ends(model):
        for start in model.placements[one, floor].start.tolist():
            index = one, other, floor, start
            yield index, pyo.quicksum(cases[index]) == model.pyomo.starts_at[one, floor, start]


def floor_pair_totals(model: CurveModel) -> Rows:
    """A pair is on two floors exactly when it is at two placements on them."""
    cases = defaultdict(list)
    for index, both in model.pyomo.both_at.items():
        cases[index[:4]].append(both)
    for index in _joint_floors(model):
        yield index, pyo.quicksum(cases[index]) == model.pyomo.floor_pair[index]


def _joint_floors(model: CurveModel) -> list[tuple[int, int, int, int]]:
    """The pairs and floors whose distance depends on both placements at once."""
    return [
        (one, other, floor, other_floor)
        for one, other in model.horizontal_pairs
        for floor in model.floors[one]
        for other_floor in model.floors[other]
        if floor == other_floor or _has_joint_floors(model)
    ]


def _both_costs(model: CurveModel) -> _Costs:
    tables = model.tables
    weights: _Costs = {}
    for index in _joint_floors(model):
        one, other, floor, other_floor = index
        here, there = model.placements[one, floor], model.placements[other, other_floor]
        if floor == other_floor:
            distance = distances(tables, here, there)
        else:
            ways = model.legs(one, floor)[:, None] + model.legs(other, other_floor)
            distance = (ways + tables.limits.bar[[floor, other_floor]].sum(axis=0)).min(axis=2)
        rows, columns = np.nonzero(np.isfinite(distance))
        cost = model.horizontal_pairs[one, other] * distance[rows, columns]
        for start, other_start, weight in zip(
            here.start[rows].tolist(), there.start[columns].tolist(), cost.tolist(), strict=True
        ):
            weights[(*index, start, other_start)] = weight
    return weights


def _apart_costs(model: CurveModel) -> _Costs:
    """Each end of a pair on two floors pays for its own leg, unless `_cost_by_choices` does."""
    weights: _Costs = {}
    for one, other, floor in () if _has_joint_floors(model) else _pair_ends(model):
        if model.floors[other] != [floor]:
            weight = model.horizontal_pairs[min(one, other), max(one, other)]
            costs = weight * model.legs(one, floor)[:, 0] * (not model.tables.limits.has_capacities)
            for start, cost in zip(model.placements[one, floor].start, costs, strict=True):
                weights[one, other, floor, int(start)] = float(cost)
    return weights


@dataclass
class CurveFormulation(Formulation):
    """The compact or the pairwise one. Each of its solutions is a valid layout."""

    name: str
    is_exact = True

    def new_model(self, tables: Tables) -> CurveModel:
        return CurveModel(tables)

    def add_layout(self, model: CurveModel) -> Expression:
        _add_starts(model)
        add = _add_compact_distances if self.name == "compact" else _add_pairwise_distances
        return add(model)

    def lengths(self, model: CurveModel, room: int) -> dict[str, Expression]:
        return {"x": _centre(model, room, 0), "y": _centre(model, room, 1)}

    def least_distances(self, run: Run) -> Floats:
        return pair_bounds(run).least

    def read(self, model: CurveModel) -> Orders:
        chosen = sorted(
            (start, department, floor)
            for (department, floor, start), variable in model.pyomo.starts_at.items()
            if department < model.tables.movable and variable.value > 0.5
        )
        return [
            [department for _, department, its_floor in chosen if its_floor == floor]
            for floor in range(len(model.tables.capacity))
        ]

    def write(self, model: CurveModel, orders: Orders) -> list[Expression]:
        variables = model.pyomo.starts_at
        for (department, _, _), variable in variables.items():
            variable.value = int(department >= model.tables.movable)
        for floor, order in enumerate(orders):
            start = 0
            for department in order:
                variables[department, floor, start].value = 1
                start += int(model.tables.size[department])
        return list(variables.values())

    def units(self, tables: Tables) -> str:
        return f"Floors and slots count from 0. Cells in a slot: {tables.slot_cells}."

    def nonzeros(self, tables: Tables) -> float:
        places, pairs = np.zeros((len(tables.size), len(tables.capacity))), tables.pairs
        for floor, capacity in enumerate(tables.capacity):
            fit = np.searchsorted(possible_starts(tables, floor), capacity - tables.size, "right")
            places[:, floor] = tables.allowed[:, floor] * np.where(tables.size > 0, fit, 1)
        has_weight, elevators = pairs.horizontal > 0, len(tables.elevator_x)
        first, second = places[pairs.first[has_weight]], places[pairs.second[has_weight]]
        if self.name == "compact":
            per_pair = 20 + (14 + 2 * elevators) * len(tables.capacity)
            for_distances = (2 + elevators) * places.sum() + per_pair * has_weight.sum()
        elif floors_separate(tables):
            for_distances = 3 * (first * second).sum() + 2 * (first + second).sum()
        else:
            on_any_floors = first.sum(axis=1) * second.sum(axis=1)
            for_distances = 3 * on_any_floors.sum() + (first + second).sum()
        ruled = (pairs.apart > 0) & np.isfinite(pairs.apart)
        rules = (places[pairs.first[ruled]] * places[pairs.second[ruled]]).sum()
        return float(3 * places.sum() + for_distances + rules)


# Love and Wong's formulation. See models/love-wong.md.


@dataclass
class LoveWongFormulation(Formulation):
    """A department's place along the row is continuous."""

    has_images: bool  # whether only one of an order and its reverse is kept
    name = "love-wong"

    def add_layout(self, model: Model) -> Expression:
        pyomo, length, pairs = model.pyomo, _lengths(model.tables), list(model.horizontal_pairs)
        pyomo.right_end = pyo.Var(model.rooms)
        for department, end in pyomo.right_end.items():
            end.bounds = length[department], sum(length)
        pyomo.is_left = pyo.Var(list(combinations(model.rooms, 2)), domain=pyo.Binary)
        pyomo.to_right = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        pyomo.to_left = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        model.add(one_after_the_other, signed_distance, side_by_side)
        for pair in self._anchors(model):
            pyomo.is_left[pair].setlb(1)
        distance = {pair: pyomo.to_right[pair] + pyomo.to_left[pair] for pair in pairs}
        return model.horizontal_cost(distance)

    def read(self, model: Model) -> Orders:
        return [sorted(model.rooms, key=lambda room: model.pyomo.right_end[room].value or 0)]

    def write(self, model: Model, orders: Orders) -> list[Expression]:
        place = np.argsort(orders[0])
        if any(place[one] > place[other] for one, other in self._anchors(model)):
            place = -place
        for (one, other), variable in model.pyomo.is_left.items():
            variable.value = int(place[one] < place[other])
        return list(model.pyomo.is_left.values())

    def least_distances(self, run: Run) -> Floats:
        length, pairs = np.array(_lengths(run.tables)), run.tables.pairs
        return np.asarray((length[pairs.first] + length[pairs.second]).reshape(-1, 1, 1) / 2)

    def units(self, tables: Tables) -> str:
        return "Lengths are in cells."

    def nonzeros(self, tables: Tables) -> float:
        return 3 * tables.movable**2 + 6 * len(tables.pairs.first)

    def _anchors(self, model: Model) -> list[tuple[int, int]]:
        return model.anchors if self.has_images else []


def _lengths(tables: Tables) -> list[float]:
    return [float(size * tables.slot_cells) for size in tables.size]


def one_after_the_other(model: Model) -> Rows:
    """Of two departments, one ends before the other begins."""
    end, length = model.pyomo.right_end, _lengths(model.tables)
    for (one, other), is_left in model.pyomo.is_left.items():
        yield (one, other), end[other] - end[one] >= length[other] - sum(length) * (1 - is_left)
        yield (other, one), end[one] - end[other] >= length[one] - sum(length) * is_left


def signed_distance(model: Model) -> Rows:
    """The way from one centre to the other is a part to the right, less a part to the left."""
    pyomo, length = model.pyomo, _lengths(model.tables)
    for pair in model.horizontal_pairs:
        here, there = (pyomo.right_end[room] - length[room] / 2 for room in pair)
        yield pair, pyomo.to_right[pair] - pyomo.to_left[pair] == there - here


def side_by_side(model: Model) -> Rows:
    """Two centres are at least half of both lengths apart, on the side that their order gives."""
    pyomo, length = model.pyomo, _lengths(model.tables)
    for pair in model.horizontal_pairs:
        least = sum(length[room] for room in pair) / 2
        yield (*pair, 0), pyomo.to_right[pair] >= least * pyomo.is_left[pair]
        yield (*pair, 1), pyomo.to_left[pair] >= least * (1 - pyomo.is_left[pair])


def curve_formulation(instance: Instance, wanted: Wanted) -> Formulation:
    """Raises UnsupportedError for Love and Wong's, unless the building is one straight row."""
    if wanted.name != "love-wong":
        # Neither is always faster. The compact one stays smaller.
        default = "pairwise" if instance.features & EUCLIDEAN else "compact"
        return CurveFormulation(wanted.name or default)
    steps = np.diff(instance.grids[0].curve, axis=0)
    if len(instance.floors) > 1 or (steps != steps[:1]).any():
        raise UnsupportedError(
            "Love and Wong's model is for one row: a single floor that is one cell deep, with a "
            "curve from end to end. Use mip or bnb."
        )
    return LoveWongFormulation(wanted.mirror and reflects(instance))
