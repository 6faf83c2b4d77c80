"""An exact contestant: layouts along the curves, as a model for OR-Tools CP-SAT.

    pip install ortools
    flpcompare compare n06a n08a --methods bnb,mip,examples.cpsat:solve

It uses only flpcompare's public names. CP-SAT needs whole numbers, so lengths and weights are
scaled. Where that cannot be exact, the bound is lowered by the most that rounding can add.
"""

import json
import math
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
from ortools.sat.python import cp_model

import flpcompare

TAKES = {"departments.floor", "departments.floors", "departments.at", "floors.blocked"}
TAKES |= {"floors.outside", "floors.curve", "floors.start"}
FINEST_SCALE = 100_000  # of a cell
WEIGHT_STEPS = 10**9  # of the heaviest weight


@flpcompare.exact
def solve(instance, budget, seed, options):
    """Each department takes one row of a table of its places, and no two overlap on a curve."""
    began, plant = time.perf_counter(), exported(instance)
    if plant["family"] != "curve" or plant["metric"] != "rectilinear" or instance.features - TAKES:
        return flpcompare.Answer(unsupported="the model has only plain rectilinear curves.")
    tables = [places_of(plant, department) for department in plant["departments"]]
    if not all(map(len, tables)):
        return flpcompare.Answer(infeasible=True)
    lengths = np.unique(np.concatenate([table[:, 2:].ravel() for table in tables]))
    scale = math.lcm(*(Fraction(length).limit_denominator(10**4).denominator for length in lengths))
    scale = min(scale, FINEST_SCALE)
    model = cp_model.CpModel()
    places = add_places(model, plant, tables, scale)
    unit, weight = add_objective(model, plant, places, scale, 2 * round(scale * lengths.max() + 1))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = budget.threads, seed % 2**31
    solver.parameters.max_time_in_seconds = max(budget.time_limit - time.perf_counter() + began, 0)
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return flpcompare.Answer(infeasible=status == cp_model.INFEASIBLE)
    layout = [[] for _ in plant["floors"]]
    for name, place in sorted(places.items(), key=lambda item: solver.value(item[1]["start"])):
        if name in instance.cells:
            layout[solver.value(place["floor"])].append(name)
    rounding = np.abs(lengths * scale - np.round(lengths * scale)).max() / scale
    bound = solver.best_objective_bound * unit - 4 * rounding * weight
    return flpcompare.Answer(layout, bound, work={"nodes": solver.num_branches})


def exported(instance):
    with tempfile.TemporaryDirectory() as folder:
        flpcompare.export(instance, path := Path(folder, "plant.json"))
        return json.loads(path.read_text())


def places_of(plant, department):
    """Rows of floor, start, x, y and the way to each elevator. Lengths are in cells."""
    size, rows = department["cells"], []
    for floor in department["floors"]:
        curve = np.reshape(plant["floors"][floor - 1]["curve"], (-1, 2)) + 0.5
        if department["at"]:
            rows.append([floor - 1, 0, *np.divide(department["centroid"], plant["cell_size"])])
        for start in sorted(sums_of_others(plant, department)) if size else ():
            if start + size <= len(curve):
                rows.append([floor - 1, start, *curve[start : start + size].mean(axis=0)])
    rows = np.reshape(rows, (-1, 4))
    elevators = np.reshape([shaft["at"] for shaft in plant["elevators"]], (-1, 2))
    legs = np.abs(rows[:, None, 2:] - elevators / plant["cell_size"]).sum(axis=2)
    return np.hstack([rows, legs])


def sums_of_others(plant, department):
    """A curve has no gaps, so a department can start only where some others end."""
    sums = {0}
    for other in plant["departments"]:
        if other is not department:
            sums |= {total + other["cells"] for total in sums}
    return sums


def add_places(model, plant, tables, scale):
    floors, places = range(len(plant["floors"])), {}
    for department, table in zip(plant["departments"], tables, strict=True):
        rows = np.hstack([table[:, :2], table[:, 2:] * scale]).round().astype(int)
        columns = [model.new_int_var(int(min(its)), int(max(its)), "") for its in rows.T]
        model.add_allowed_assignments(columns, rows.tolist())
        floor, start, x, y, *legs = columns
        on = [model.new_bool_var("") for _ in floors]
        model.add_map_domain(floor, on)
        place = {"floor": floor, "start": start, "x": x, "y": y, "legs": legs, "on": on}
        places[department["name"]] = place | {"size": department["cells"], "rows": rows}
    movable = [place for place in places.values() if place["size"]]
    for floor in floors:
        load = model.new_int_var(0, len(plant["floors"][floor]["curve"]), "")
        model.add(load == sum(place["size"] * place["on"][floor] for place in movable))
        intervals = []
        for place in movable:
            start, size, here = place["start"], place["size"], place["on"][floor]
            intervals.append(model.new_optional_fixed_size_interval_var(start, size, here, ""))
            model.add(start + size <= load).only_enforce_if(here)  # so that there are no gaps
        model.add_no_overlap(intervals)
    return places


def add_objective(model, plant, places, scale, farthest):
    """Returns the cost of one unit of the objective, and that of all flows going one cell."""
    weights = {}
    for flow in plant["flows"]:
        pair = tuple(sorted((flow["from"], flow["to"])))
        lengths = flow["horizontal"] * plant["cell_size"], flow["vertical"] * plant["floor_height"]
        weights[pair] = weights.get(pair, 0) + flow["amount"] * np.array(lengths)
    terms = []
    for (one, other), (horizontal, vertical) in weights.items():
        way, apart = add_way(model, places[one], places[other], len(plant["floors"]), farthest)
        terms += [(horizontal / scale, way), (vertical, apart)]
    unit = max((weight for weight, _ in terms), default=0) / WEIGHT_STEPS or 1.0
    model.minimize(sum(int(weight / unit) * variable for weight, variable in terms))
    return unit, sum(horizontal for horizontal, _ in weights.values())


def add_way(model, here, there, floors, farthest):
    """The horizontal distance of two departments, and the floors between them."""
    apart, across, down, way = (
        model.new_int_var(0, most, "") for most in (floors - 1, farthest, farthest, 2 * farthest)
    )
    for difference, key in ((apart, "floor"), (across, "x"), (down, "y")):
        model.add_abs_equality(difference, here[key] - there[key])
    split = model.new_bool_var("")
    model.add(apart >= 1).only_enforce_if(split)
    model.add(apart == 0).only_enforce_if(~split)
    model.add(way >= across + down).only_enforce_if(~split)
    model.add(way >= least_distance(here, there, farthest)).only_enforce_if(~split)
    uses = [model.new_bool_var("") for _ in here["legs"]]
    model.add(sum(uses) == split)
    for used, leg, other_leg in zip(uses, here["legs"], there["legs"], strict=True):
        model.add(way >= leg + other_leg).only_enforce_if(used)
    return way, apart


def least_distance(here, there, farthest):
    """Over the pairs of places on one floor that do not overlap."""
    one, other = here["rows"][:, None], there["rows"][None]
    ahead = other[..., 1] - one[..., 1]
    is_clear = (ahead >= here["size"]) | (-ahead >= there["size"])
    ways = np.abs(one[..., 2:4] - other[..., 2:4]).sum(axis=2)
    return int(ways[is_clear & (one[..., 0] == other[..., 0])].min(initial=farthest))
