"""The same problem for OR-Tools CP-SAT: rectilinear distances, and no rules.

It is written as a CP modeller would, with intervals and tables. It has the MIP's reduced starts,
least distances and mirror rule. Centroids are scaled to whole numbers. That is exact on a coarse
grid, and otherwise rounds them to a thousandth of a cell.
"""

import math
import time
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

import flpcompare
from flpcompare.mip.floors import mirror_anchor
from flpcompare.search.curve.placements import all_placements, distances, elevator_distances
from flpcompare.search.families import build_tables, layout_of
from flpcompare.search.symmetry import is_mirrored
from flpcompare.search.tables import Tables

_FINEST_SCALE = 1_000


class Outcome(NamedTuple):
    proved: bool
    cost: float  # of its layout, by the evaluator
    solver_gap: float | None
    seconds: float


def solve(instance: flpcompare.Instance, time_limit: float) -> Outcome:
    """Solve it on one thread."""
    began = time.perf_counter()
    tables = build_tables(instance)
    if tables.euclidean or tables.has_rules:
        raise ValueError("this model does not cover the instance")
    model = cp_model.CpModel()
    places = _add_placements(model, tables)
    _add_objective(model, tables, places)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = time_limit - (time.perf_counter() - began)
    status = solver.solve(model)
    seconds = time.perf_counter() - began
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome(False, math.inf, None, seconds)
    along = sorted(range(tables.movable), key=lambda each: solver.value(places[each]["start"]))
    orders = [
        [each for each in along if solver.value(places[each]["floor"]) == floor]
        for floor in range(len(tables.capacity))
    ]
    return Outcome(
        status == cp_model.OPTIMAL,
        flpcompare.evaluate(instance, layout_of(instance, orders)).cost,
        1 - solver.best_objective_bound / solver.objective_value,
        seconds,
    )


def _scale(tables: Tables) -> int:
    """The least factor that makes every centroid a whole number, if that is small."""
    values = np.concatenate(
        [
            [*p.x, *p.y, *elevator_distances(tables, p).ravel()]
            for p in all_placements(tables).values()
        ]
    )
    exact = math.lcm(
        *(Fraction(value).limit_denominator(10_000).denominator for value in set(values))
    )
    return min(exact, _FINEST_SCALE)


def _add_placements(model: Any, tables: Tables) -> list[dict[str, Any]]:
    placements, scale, floors = all_placements(tables), _scale(tables), range(len(tables.capacity))
    legs = [f"leg{elevator}" for elevator in range(len(tables.elevator_x))]
    places = []
    for department in range(len(tables.size)):
        rows = [
            (floor, int(start), *(round(scale * each) for each in point))
            for floor in floors
            if (own := placements.get((department, floor)))
            for start, *point in zip(
                own.start, own.x, own.y, *elevator_distances(tables, own).T, strict=True
            )
        ]
        place = {
            name: model.new_int_var(min(column), max(column), name)
            for name, column in zip(
                ("floor", "start", "x", "y", *legs), zip(*rows, strict=True), strict=True
            )
        }
        model.add_allowed_assignments(list(place.values()), rows)
        on = [model.new_bool_var("on") for _ in floors]
        model.add_exactly_one(on)
        model.add(place["floor"] == sum(floor * each for floor, each in enumerate(on)))
        places.append(place | {"on": on, "legs": [place[leg] for leg in legs]})
    sizes = tables.size.tolist()
    for floor in floors:
        load = model.new_int_var(0, int(tables.capacity[floor]), "load")
        model.add(
            load
            == sum(size * place["on"][floor] for size, place in zip(sizes, places, strict=True))
        )
        intervals = []
        for size, place in zip(sizes[: tables.movable], places, strict=False):
            here = place["on"][floor]
            intervals.append(
                model.new_optional_fixed_size_interval_var(place["start"], size, here, "")
            )
            model.add(place["start"] + size <= load).only_enforce_if(here)  # so there are no gaps
        model.add_no_overlap(intervals)
    if is_mirrored(tables):
        model.add(2 * places[mirror_anchor(tables)]["floor"] < len(floors))
    return places


def _add_objective(model: Any, tables: Tables, places: list[dict[str, Any]]) -> None:
    placements, scale, floors = all_placements(tables), _scale(tables), len(tables.capacity)
    farthest = 2 * max(
        round(scale * elevator_distances(tables, each).max()) for each in placements.values()
    )
    terms = []
    for one, other, horizontal, vertical in zip(
        *(each.tolist() for each in tables.pairs[:4]), strict=True
    ):
        here, there = places[one], places[other]
        apart, across, down = (
            model.new_int_var(0, most, "") for most in (floors - 1, farthest, farthest)
        )
        for difference, name in ((apart, "floor"), (across, "x"), (down, "y")):
            model.add_abs_equality(difference, here[name] - there[name])
        split = model.new_bool_var("split")
        model.add(apart >= 1).only_enforce_if(split)
        model.add(apart == 0).only_enforce_if(~split)
        closest = min(
            (
                distances(tables, placements[one, floor], placements[other, floor]).min(
                    initial=farthest / scale
                )
                for floor in range(floors)
                if (one, floor) in placements and (other, floor) in placements
            ),
            default=0.0,
        )
        distance = model.new_int_var(0, farthest, "distance")
        model.add(distance >= across + down)
        model.add(distance >= round(scale * closest)).only_enforce_if(~split)
        uses = [model.new_bool_var("uses") for _ in here["legs"]]
        model.add(sum(uses) == split)
        for used, own_leg, others_leg in zip(uses, here["legs"], there["legs"], strict=True):
            model.add(distance >= own_leg + others_leg).only_enforce_if(used)
        terms += [(horizontal / scale, distance), (vertical, apart)]
    weights = [Fraction(weight).limit_denominator(10**6) for weight, _ in terms]
    whole = math.lcm(*(weight.denominator for weight in weights))
    model.minimize(
        sum(int(weight * whole) * each for weight, (_, each) in zip(weights, terms, strict=True))
    )
