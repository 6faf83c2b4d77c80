"""A variable for each two placements of a pair, at their distance. See models/pairwise.md."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.curve.compact import add_legs, distance_by_elevator, elevator_leg
from flpcompare.mip.curve.starts import CurveModel
from flpcompare.mip.floors import add_elevators
from flpcompare.mip.model import Expression, Rows, ends
from flpcompare.search.curve.placements import distances, elevator_distances
from flpcompare.search.tables import floors_separate

_Costs = dict[tuple[int, ...], float]


def add_distances(model: CurveModel) -> Expression:
    """Add the variables and constraints, and return the horizontal cost."""
    both, apart = _both_costs(model), _apart_costs(model)
    model.pyomo.both_at = pyo.Var(list(both), domain=pyo.NonNegativeReals)
    model.pyomo.apart_at = pyo.Var(list(apart), domain=pyo.NonNegativeReals)
    for family in (placement_margins, floor_pair_totals):
        model.add(family)
    return _cost_by_choices(model) + pyo.quicksum(
        weight * variables[index]
        for weights, variables in ((both, model.pyomo.both_at), (apart, model.pyomo.apart_at))
        for index, weight in weights.items()
    )


def _cost_by_choices(model: CurveModel) -> Expression:
    """With capacities a pair cannot simply take its best elevator, so it chooses as in compact."""
    if not model.tables.limits.has_capacities:
        return 0
    weights = model.horizontal_pairs
    distance = model.pyomo.distance = pyo.Var(list(weights), domain=pyo.NonNegativeReals)
    add_legs(model)
    add_elevators(model)
    for family in (elevator_leg, distance_by_elevator):
        model.add(family)
    return pyo.quicksum(weight * distance[pair] for pair, weight in weights.items())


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
    for pair in model.horizontal_pairs:
        for one, other in ends(*pair):
            for floor in model.floors[one]:
                for start in model.placements[one, floor].start.tolist():
                    index = one, other, floor, start
                    yield (
                        index,
                        pyo.quicksum(cases[index]) == model.pyomo.starts_at[one, floor, start],
                    )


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
            ways = elevator_distances(tables, here)[:, None] + elevator_distances(tables, there)
            distance = (ways + tables.limits.bar[[floor, other_floor]].sum(axis=0)).min(axis=2)
        rows, columns = np.nonzero(np.isfinite(distance))
        cost = model.horizontal_pairs[one, other] * distance[rows, columns]
        for start, other_start, weight in zip(
            here.start[rows].tolist(), there.start[columns].tolist(), cost.tolist(), strict=True
        ):
            weights[(*index, start, other_start)] = weight
    return weights


def _apart_costs(model: CurveModel) -> _Costs:
    """With one elevator, each end of a pair on two floors pays for its own leg."""
    weights: _Costs = {}
    if _has_joint_floors(model):
        return weights
    for pair, own_weight in model.horizontal_pairs.items():
        weight = 0.0 if model.tables.limits.has_capacities else own_weight
        for one, other in ends(*pair):
            for floor in model.floors[one]:
                if model.floors[other] != [floor]:
                    here = model.placements[one, floor]
                    to_elevator = elevator_distances(model.tables, here)[:, 0].tolist()
                    for start, distance in zip(here.start.tolist(), to_elevator, strict=True):
                        weights[one, other, floor, start] = weight * distance
    return weights
