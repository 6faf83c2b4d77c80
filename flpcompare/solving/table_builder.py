"""From an instance to its tables."""

from collections.abc import Callable

import numpy as np

from flpcompare.problem.instance import Instance
from flpcompare.problem.packing import UNPINNED
from flpcompare.problem.parts import FamilyName
from flpcompare.problem.rules import apart_pairs
from flpcompare.solving.bays.measures import bay_measures
from flpcompare.solving.curve.buckets import with_unreachable_distances
from flpcompare.solving.curve.measures import curve_measures
from flpcompare.solving.tables import Floats, Links, Measures, Pairs, Tables, numbered_names

_MEASURES: dict[FamilyName, Callable[[Instance], Measures]] = {
    "curve": curve_measures,
    "bays": bay_measures,
}


def tightened_tables(instance: Instance) -> Tables:
    """The tables for a search. On curves, a distance that no floor can give becomes infinite."""
    tables = build_tables(instance)
    return with_unreachable_distances(tables) if instance.layout.family == "curve" else tables


def build_tables(instance: Instance) -> Tables:
    """The arrays of an instance."""
    names, measures = numbered_names(instance), _MEASURES[instance.layout.family](instance)
    capacity, unit = measures.capacity, measures.length_unit
    departments = {each.name: each for each in instance.departments}
    floors = range(1, len(capacity) + 1)
    allowed = np.array([[departments[name].may_take(floor) for floor in floors] for name in names])
    is_limited = [
        any((each.floor, each.floors, each.at)) for each in map(departments.__getitem__, names)
    ]
    pin = np.where((allowed.sum(axis=1) == 1) & is_limited, allowed.argmax(axis=1), UNPINNED)

    # A one-floor building gets one elevator, which nothing uses, so that it is no special case.
    points = sorted(set(instance.building.elevators)) if len(capacity) > 1 else [(0.0, 0.0)]
    elevators = np.array(points).T.copy() / unit
    pairs = _pairs(instance, names, unit)
    return Tables(
        movable=len(instance.cells),
        length_unit=float(unit),
        size=measures.size,
        shape=measures.shape,
        allowed=allowed,
        pin=pin,
        capacity=capacity,
        floor_shape=measures.floor_shape,
        slot_cells=measures.slot_cells,
        sum_x=measures.sums[0],
        sum_y=measures.sums[1],
        fixed_x=measures.fixed[0],
        fixed_y=measures.fixed[1],
        elevator_x=elevators[0],
        elevator_y=elevators[1],
        euclidean=instance.costs.metric == "euclidean",
        pairs=pairs,
        links=_links(pairs, len(names)),
        has_rules=instance.has_rules,
        has_shape_limits=instance.layout.family == "bays",
        cost_limit=_cost_limit(instance, pairs, elevators, unit),
    )


def _pairs(instance: Instance, names: list[str], unit: float) -> Pairs:
    number = {name: index for index, name in enumerate(names)}
    number_of = np.array([number[each.name] for each in instance.departments])
    flows, building = instance.flow_columns, instance.building
    height = (building.floor_height or 0.0) if len(instance.floors) > 1 else 0.0
    rules = list(apart_pairs(instance))
    ruled = np.array([[number[each.one], number[each.other]] for each in rules], dtype=np.int64)
    ends = np.hstack([[number_of[flows.source], number_of[flows.target]], ruled.reshape(-1, 2).T])
    codes, pair_of = np.unique(
        ends.min(axis=0) * len(names) + ends.max(axis=0), return_inverse=True
    )
    of_flow, of_rule = np.split(pair_of, [len(flows.amount)])

    def total(unit_costs: Floats, length: float) -> Floats:
        return np.asarray(
            np.bincount(of_flow, flows.amount * unit_costs, len(codes)) * length, float
        )

    horizontal, vertical = (
        total(flows.horizontal, unit),
        total(flows.vertical, height),
    )
    apart = np.zeros(len(codes))
    np.maximum.at(apart, of_rule, [each.least_distance / unit for each in rules])
    first, second = np.divmod(codes, len(names))
    kept = (first != second) & (horizontal + vertical + apart > 0)
    return Pairs(first[kept], second[kept], horizontal[kept], vertical[kept], apart[kept])


def _cost_limit(instance: Instance, pairs: Pairs, elevators: Floats, unit: float) -> float:
    across = max(floor.width / unit + floor.depth / unit for floor in instance.floors)
    farthest = 2 * (across + np.abs(elevators).sum(axis=0).min())  # there, and back from it
    floors = len(instance.floors)
    return float(2 * (farthest * pairs.horizontal.sum() + floors * pairs.vertical.sum())) or 1.0


def _links(pairs: Pairs, departments: int) -> Links:
    owner = np.concatenate([pairs.first, pairs.second])
    other = np.concatenate([pairs.second, pairs.first])
    order = np.lexsort((other, owner))
    pair = np.tile(np.arange(len(pairs.first)), 2)[order]
    start = np.searchsorted(owner[order], np.arange(departments + 1))
    indices = [each.astype(np.uint32) for each in (start, other[order], pair)]
    values = pairs.horizontal[pair], pairs.vertical[pair], pairs.apart[pair]
    return Links(indices[0], indices[1], indices[2], *values)
