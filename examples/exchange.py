"""A program as a contestant. It needs only the exported JSON, so any language can do the same.

It exchanges departments along the curves, and keeps each exchange that lowers the cost.
Usage: exchange.py INSTANCE SEED SECONDS ANSWER
"""

import json
import random
import sys
import time
from pathlib import Path


def distance(plant, one, other):
    across, down = abs(one[0] - other[0]), abs(one[1] - other[1])
    return (across**2 + down**2) ** 0.5 if plant["metric"] == "euclidean" else across + down


def place(plant, order):
    """Give each department the next cells of the lowest floor that has room. None if none has."""
    fixed = (room for room in plant["departments"] if room["at"])
    places = {room["name"]: (room["floors"][0], room["centroid"]) for room in fixed}
    free = {number: floor["curve"] for number, floor in enumerate(plant["floors"], 1)}
    for room in order:
        count = room["cells"]
        if not (floor := next((n for n in room["floors"] if len(free[n]) >= count), None)):
            return None
        cells, free[floor] = free[floor][:count], free[floor][count:]
        centroid = [
            (sum(axis) / count + 0.5) * plant["cell_size"] for axis in zip(*cells, strict=True)
        ]
        places[room["name"]] = floor, centroid
    return places


def cost_of(plant, places):
    total = 0.0
    for flow in plant["flows"]:
        (floor, start), (other_floor, end) = places[flow["from"]], places[flow["to"]]
        way, height = distance(plant, start, end), abs(floor - other_floor) * plant["floor_height"]
        if floor != other_floor:
            stops = [
                lift["at"]
                for lift in plant["elevators"]
                if {floor, other_floor} <= {*lift["floors"]}
            ]
            way = min(distance(plant, start, at) + distance(plant, at, end) for at in stops)
        total += flow["amount"] * (flow["horizontal"] * way + flow["vertical"] * height)
    return total


def main(instance, seed, seconds, answer):
    end, draw = time.monotonic() + float(seconds), random.Random(int(seed))
    plant = json.loads(Path(instance).read_text())
    if (
        plant["family"] != "curve"
        or plant["apart"]
        or any(e["capacity"] for e in plant["elevators"])
    ):
        Path(answer).write_text(json.dumps({"unsupported": "it takes curves with no rules."}))
        return
    best = [room for room in plant["departments"] if not room["at"]]
    best_cost, layout, evaluations = float("inf"), None, 0
    while time.monotonic() < end:
        order, evaluations = list(best) if layout else draw.sample(best, len(best)), evaluations + 1
        one, other = draw.randrange(len(order)), draw.randrange(len(order))
        order[one], order[other] = order[other], order[one]
        if (places := place(plant, order)) and (cost := cost_of(plant, places)) <= best_cost:
            best, best_cost, layout = order, cost, [[] for _ in plant["floors"]]
            for room in order:
                layout[places[room["name"]][0] - 1].append(room["name"])
    Path(answer).write_text(json.dumps({"layout": layout, "evaluations": evaluations}))


if __name__ == "__main__":
    main(*sys.argv[1:])
