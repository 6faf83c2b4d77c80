"""From an instance to its tables, and between its layouts and the solvers' forms of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.instance import Instance
from flpcompare.problem.packing import UNPINNED
from flpcompare.problem.routing import service_of
from flpcompare.problem.rules import apart_pairs
from flpcompare.problem.schema import FamilyName
from flpcompare.problem.walls import wall_pairs
from flpcompare.search.bays import decode_bays, encode_bays
from flpcompare.search.curve.placements import curve_measures, with_unreachable_distances
from flpcompare.search.free.encoding import decode_free, encode_free
from flpcompare.search.rooms import room_measures
from flpcompare.search.symmetry import department_kinds, floor_kinds
from flpcompare.search.tables import (
    Floats,
    Limits,
    Links,
    Measures,
    Orders,
    Pairs,
    Solution,
    Tables,
    names_of,
    numbered_names,
    numbers_of,
)
from flpcompare.search.travel import longest_travel


class Encoding(NamedTuple):
    measures: Callable[[Instance], Measures]
    decode: Callable[[Instance, Any], FamilyLayout]  # from a Solution
    encode: Callable[[Instance, FamilyLayout], Orders]
    annealing_effort: int  # the moves that a good layout takes, as a multiple of those on curves
    tighten: Callable[[Tables], Tables] = lambda tables: tables  # what only a search needs


_ENCODINGS: dict[FamilyName, Encoding] = {
    "curve": Encoding(curve_measures, names_of, numbers_of, 1, with_unreachable_distances),
    "bays": Encoding(room_measures, decode_bays, encode_bays, 5),
    "free": Encoding(room_measures, decode_free, encode_free, 20),
}


def encoding_of(instance: Instance) -> Encoding:
    return _ENCODINGS[instance.layout.family]


def layout_of(instance: Instance, solution: Solution) -> FamilyLayout:
    """A solver's layout, in the form of the instance's family. It is not checked yet."""
    return encoding_of(instance).decode(instance, solution)


def orders_of(instance: Instance, layout: FamilyLayout) -> Orders:
    return encoding_of(instance).encode(instance, layout)


def build_tables(instance: Instance) -> Tables:
    names, measures = numbered_names(instance), encoding_of(instance).measures(instance)
    capacity, unit = measures.capacity, measures.length_unit
    departments = [instance.by_name[name] for name in names]
    floors = range(1, len(capacity) + 1)
    allowed = np.array([list(map(department.may_take, floors)) for department in departments])
    is_limited = [bool(room.floor or room.floors or room.at) for room in departments]
    pin = np.where((allowed.sum(axis=1) == 1) & is_limited, allowed.argmax(axis=1), UNPINNED)

    # A one-floor building gets one elevator, which nothing uses, so that it is no special case.
    points = sorted(set(instance.building.elevators)) if len(capacity) > 1 else [(0.0, 0.0)]
    pairs, amounts = _pairs(instance, names, unit)
    serves, most = np.ones((len(capacity), len(points)), dtype=bool), np.full(len(points), np.inf)
    if has_limits := bool(instance.building.elevator_limits) and len(capacity) > 1:
        points, (serves, most) = list(instance.building.elevators), service_of(instance)
    has_capacities = has_limits and instance.building.has_capacities
    elevators = np.array(points).T.copy() / unit
    return Tables(
        movable=len(instance.cells),
        length_unit=float(unit),
        size=measures.size,
        kind=department_kinds(instance, measures),
        allowed=allowed,
        pin=pin,
        capacity=capacity,
        floor_kind=floor_kinds(instance, measures),
        slot_cells=measures.slot_cells,
        sum_x=measures.sums[0],
        sum_y=measures.sums[1],
        fixed_x=measures.fixed[0],
        fixed_y=measures.fixed[1],
        elevator_x=elevators[0],
        elevator_y=elevators[1],
        limits=Limits(has_limits, has_capacities, np.where(serves, 0, np.inf), most, amounts),
        euclidean=instance.costs.metric == "euclidean",
        pairs=pairs,
        links=_links(pairs, len(names)),
        has_rules=instance.has_rules,
        has_shape_limits=FAMILY_FACTS[instance.layout.family].has_rooms,
        cost_limit=_cost_limit(instance, pairs, elevators, unit),
    )


def _pairs(instance: Instance, names: list[str], unit: float) -> tuple[Pairs, Floats]:
    """The pairs and their trips. One with a rule on walls is listed, so that moves can join it."""
    number = {name: index for index, name in enumerate(names)}
    number_of = np.array([number[department.name] for department in instance.departments])
    flows, building = instance.flow_columns, instance.building
    height = (building.floor_height or 0.0) if len(instance.floors) > 1 else 0.0
    rules = list(apart_pairs(instance))
    named = [(rule.one, rule.other) for rule in rules] + [rule[:2] for rule in wall_pairs(instance)]
    ruled = np.array([[number[one], number[other]] for one, other in named], dtype=np.int64)
    ends = np.hstack([[number_of[flows.source], number_of[flows.target]], ruled.reshape(-1, 2).T])
    low, high = np.sort(ends, axis=0)
    codes, pair_of = np.unique(low * len(names) + high, return_inverse=True)
    of_flow, of_rule, of_walls = np.split(pair_of, np.cumsum([len(flows.amount), len(rules)]))

    def total(unit_costs: Floats, length: float) -> Floats:
        by_pair = np.bincount(of_flow, flows.amount * unit_costs, len(codes))
        return np.asarray(by_pair * length, float)

    horizontal, vertical = total(flows.horizontal, unit), total(flows.vertical, height)
    apart = np.zeros(len(codes))
    np.maximum.at(apart, of_rule, [rule.least_distance / unit for rule in rules])
    first, second = np.divmod(codes, len(names))
    amounts = np.bincount(of_flow, flows.trips, len(codes)).astype(float)
    matters = horizontal + vertical + apart + amounts * building.has_capacities > 0
    kept = (first != second) & matters
    kept[of_walls] = True
    pairs = Pairs(first[kept], second[kept], horizontal[kept], vertical[kept], apart[kept])
    return pairs, amounts[kept]


def _cost_limit(instance: Instance, pairs: Pairs, elevators: Floats, unit: float) -> float:
    farthest = longest_travel(instance, elevators, unit)
    most = farthest * pairs.horizontal.sum() + len(instance.floors) * pairs.vertical.sum()
    return float(2 * (most + sum(rule.penalty or 0.0 for rule in instance.next_to))) or 1.0


def _links(pairs: Pairs, departments: int) -> Links:
    owner = np.concatenate([pairs.first, pairs.second])
    other = np.concatenate([pairs.second, pairs.first])
    order = np.lexsort((other, owner))
    pair = np.tile(np.arange(len(pairs.first)), 2)[order]
    start = np.searchsorted(owner[order], np.arange(departments + 1))
    indices = start.astype(np.uint32), other[order].astype(np.uint32), pair.astype(np.uint32)
    return Links(*indices, pairs.horizontal[pair], pairs.vertical[pair], pairs.apart[pair])
