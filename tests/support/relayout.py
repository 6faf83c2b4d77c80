"""Plants that exist today, and their best moves by one MIP of the whole plant."""

import random
from functools import cache

import pyomo.environ as pyo

import flpcompare
from flpcompare import Instance
from tests.support.free import free_instance, tiny_free, tiny_with_walls


def with_today(instance, placed, **more):
    """`placed` has rectangles as a result does, and `more` has keys for some departments."""
    data = instance.to_dict()
    for department in data["departments"]:
        if (room := placed.get(department["name"])) and "at" not in department:
            at = [room[key] for key in ("x", "y", "width", "depth")]
            department |= {"today": {"floor": room["floor"], "at": at}} | more.get(
                department["name"], {}
            )
    return Instance.from_dict(data)


def row_of(departments, flows, width=12, **keys):
    """Unit squares in a row. Each has a table of keys, in which `x` is where it stands today."""
    tables = {
        name: {"area": 1, "move_cost": 10, "max_aspect": 1}
        | {k: v for k, v in given.items() if k != "x"}
        | ({"today": {"at": [given["x"], 0, 1, 1]}} if "x" in given else {})
        for name, given in departments.items()
    }
    return free_instance(tables, flows, [{"width": width, "depth": 1}], **keys)


@cache
def tiny_plant(seed):
    """Today's layout keeps every rule, and was made for other flows. None if none was found."""
    draw = random.Random(seed)
    instance = tiny_with_walls(seed) if seed % 3 else tiny_free(seed, for_mip=True)
    names = [room.name for room in instance.departments]
    flows = [{"from": a, "to": draw.choice(names), "amount": 1} for a in names]
    other = instance.to_dict() | {"flows": flows}
    result = flpcompare.solve(Instance.from_dict(other), "sa", iterations=3_000, seed=seed)
    return result.layout and with_today(instance, result.to_dict()["rectangles"])


def best_by_one_mip(instance, moves):
    """Montreuil's model, in which all but this many departments keep today's rectangles."""
    built = flpcompare.model(instance)
    model, old = built.pyomo, [room for room in instance.departments if room.today]
    side = max(max(floor.width, floor.depth) for floor in instance.floors)
    model.moves = pyo.Var([room.name for room in old], domain=pyo.Binary)
    model.stays = pyo.ConstraintList()
    model.stays.add(sum(model.moves.values()) <= moves)
    for room in old:
        (x, y, width, depth), moved = room.today.at, model.moves[room.name]
        model.stays.add(model.on_floor[room.name, room.today.floor] >= 1 - moved)
        today = {"x": x + width / 2, "y": y + depth / 2, "width": width, "depth": depth}
        for key, value in today.items():
            shift = (getattr(model, key)[room.name] - value) / side
            model.stays.add(shift <= moved + 1e-6)
            model.stays.add(-shift <= moved + 1e-6)
    return built.solve(time_limit=200)
