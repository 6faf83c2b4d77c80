"""An instance in plain numbers, with every default filled in, for programs in other languages."""

import json
from typing import Any

from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import fixed_positions
from flpcompare.problem.rooms.family import shape_limits


def plain_json(instance: Instance) -> bytes:
    """docs/contest.md describes each key."""
    building, flows = instance.building, instance.flow_columns
    floors = range(1, len(instance.floors) + 1)
    names = [department.name for department in instance.departments]
    columns = {
        "from": [names[end] for end in flows.source],
        "to": [names[end] for end in flows.target],
    }
    for key in ("source", "target", "amount", "trips", "horizontal", "vertical"):
        columns[key] = getattr(flows, key).tolist()
    keys = {
        "export_format": 1,
        "name": instance.name,
        "family": instance.layout.family,
        "features": sorted(instance.features),
        "metric": instance.costs.metric,
        "travel": instance.travel,
        "floor_height": building.floor_height or 0.0,
        "cell_size": building.cell_size,
        **{key: getattr(instance.layout, key) for key in ("aisle", "door", "wrap")},
        "departments": _departments(instance),
        "flows": [
            dict(zip(columns, flow, strict=True)) for flow in zip(*columns.values(), strict=True)
        ],
        "floors": [_floor(instance, number - 1) for number in floors],
        "elevators": [
            {"at": at, "floors": list(filter(shaft.serves, floors)), "capacity": shaft.capacity}
            for at, shaft in zip(building.elevators, building.shafts, strict=True)
        ],
        "apart": [rule.to_dict() for rule in instance.apart],
        "next_to": [rule.to_dict() for rule in instance.next_to],
    }
    return json.dumps(keys).encode() + b"\n"


def _departments(instance: Instance) -> list[dict[str, Any]]:
    has_rooms, fixed = FAMILY_FACTS[instance.layout.family].has_rooms, fixed_positions(instance)
    limits, departments = shape_limits(instance), []
    for department in instance.departments:
        name = department.name
        keys = {
            "name": name,
            "area": department.area,
            "floors": [n for n in range(1, len(instance.floors) + 1) if department.may_take(n)],
            "at": department.at,
            "centroid": fixed[name].centroid if department.at else None,
        }
        if not has_rooms:
            keys["cells"] = instance.cells.get(name, 0)
        elif room := limits.get(name):
            keys |= {"area": room.area, "max_aspect": room.max_aspect, "min_side": room.min_side}
            keys |= {"size": room.size or None, "outer_wall": department.outer_wall}
        departments.append(keys)
    return departments


def _floor(instance: Instance, number: int) -> dict[str, Any]:
    floor = instance.floors[number]
    keys = {"width": floor.width, "depth": floor.depth}
    if not FAMILY_FACTS[instance.layout.family].has_rooms:
        return keys | {"curve": instance.grids[number].curve.tolist()}
    obstacles = instance.free_spaces[number].obstacles
    return keys | {"obstacles": obstacles, "corridors": floor.corridors, "outside": floor.outside}
