"""The flows, routes and closeness ratings of an instance, from what its tables say."""

import math
from dataclasses import dataclass, field
from typing import Any

from flpcompare.formats.spreadsheets.sheet import Spot, address
from flpcompare.importer.plant.building import COST_RATIO, BuildingOptions
from flpcompare.importer.plant.choosing import Chooser
from flpcompare.importer.plant.matching import in_order_of
from flpcompare.importer.tables.closeness import DEFAULT_SHARE, Rating
from flpcompare.importer.tables.lists import legs_of
from flpcompare.importer.tables.numbers import is_blank, read_numbers
from flpcompare.importer.tables.reading import COSTS, Movement, PairTable, Reading
from flpcompare.importer.tables.sources import Source
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance


@dataclass
class Relations:
    """All that the tables say about pairs of departments."""

    movements: list[Movement] = field(default_factory=list)
    routings: list[Movement] = field(default_factory=list)
    ratings: list[Rating] = field(default_factory=list)

    @property
    def has_own_costs(self) -> bool:
        """Whether every flow has its own horizontal unit cost, so that no default matters."""
        given = ["cost" in each.figures for each in self.movements]
        return bool(given) and all(given) and not self.routings and not self.ratings


def instance_keys(
    relations: Relations, name_of: dict[str, str], options: BuildingOptions, reading: Reading
) -> dict[str, Any]:
    """The keys `flows`, `routes` and `closeness`."""
    flows = [
        {"from": name_of[each.keys[0]], "to": name_of[each.keys[1]], "amount": each.loads}
        | _unit_costs(each, options)
        for each in relations.movements
    ]
    routes = [
        {"product": each.product, "path": [name_of[key] for key in each.keys]}
        | {"volume": each.figures["amount"], "unit_load": each.unit_load}
        for each in relations.routings
    ]
    factor = (
        0.0 if "--wall-share" in reading.flags else _weight_of_a_point(relations, options, reading)
    )
    closeness = []
    for one, other, text, score in relations.ratings:
        names = name_of[one.key], name_of[other.key]
        if score:
            closeness.append({"departments": names, "rating": text})
        if score * factor > 0:
            flows.append(
                {"from": names[0], "to": names[1], "amount": float(f"{score * factor:.12g}")}
            )
    return {"flows": flows, "routes": routes, "closeness": closeness}


def wall_penalties(
    plant: Instance, relations: Relations, name_of: dict[str, str], reading: Reading
) -> list[dict[str, Any]]:
    """The key `next_to`. Two random points on a floor are a third of its two sides apart."""
    share, floor = reading.use("--wall-share"), plant.floors[0]
    wanted = [each for each in relations.ratings if each.score > 0]
    weight = math.fsum(each.amount * each.horizontal for each in plant.priced_flows)
    handling, points = weight * (floor.width + floor.depth) / 3, sum(e.score for e in wanted)
    factor = float(f"{share / (1 - share) * handling / points:.4g}") if handling and points else 1.0
    reading.notes.append(
        f"Each rated pair has a penalty if it shares no wall: {factor:g} times its weight. "
        + (
            f"Together they are {share:.0%} of the horizontal cost and penalties of a random "
            "layout; change that with --wall-share."
            if handling
            else "There are no flows, so the value of --wall-share makes no difference."
        )
    )
    return [
        {"departments": [name_of[e.one.key], name_of[e.other.key]], "penalty": e.score * factor}
        for e in wanted
    ]


def unwanted_pairs(relations: Relations, name_of: dict[str, str]) -> list[tuple[str, str]]:
    """The pairs that are rated X, or have a negative score."""
    return [(name_of[e.one.key], name_of[e.other.key]) for e in relations.ratings if e.score < 0]


def _unit_costs(movement: Movement, options: BuildingOptions) -> dict[str, float]:
    costs = {key: movement.figures[role] for role, key in COSTS.items() if role in movement.figures}
    if "horizontal" in costs and options.floors > 1 and options.vertical_cost is None:
        costs.setdefault("vertical", COST_RATIO * costs["horizontal"])
    return costs


def _weight_of_a_point(relations: Relations, options: BuildingOptions, reading: Reading) -> float:
    """The amount of flow that stands for a score of 1, so that the ratings have their share."""
    unit_cost = options.horizontal_cost or 1.0
    of_flows = math.fsum(
        each.loads * (len(each.path) - 1) * each.figures.get("cost", unit_cost) / unit_cost
        for each in (*relations.movements, *relations.routings)
    )
    points = math.fsum(max(rating.score, 0) for rating in relations.ratings)
    if not of_flows or not points:
        return 1.0
    share: float = reading.flags.get("--closeness-share", DEFAULT_SHARE)
    factor = share / (1 - share) * of_flows / points
    reading.used_flags.add("--closeness-share")
    reading.notes.append(
        f"The ratings were scaled to be {share:.0%} of all weights on distance, and the flows are "
        f"the rest; change that with --closeness-share. So the ratings add {factor * points:.6g} "
        f"to the total flow, and a weight of 1 counts as a flow of {factor:.6g}."
    )
    return factor


def add_unit_costs(
    role: str, relations: Relations, main: PairTable, chooser: Chooser, reading: Reading
) -> None:
    """Unit costs come from a table that the user named, or a column, or a table with that title."""
    source, in_a_column, table = Source(role, reading.flags), role in main.columns, None
    if source.is_given and in_a_column:
        raise InputError(
            f"{main.sheet}: it has a column of {source.what}, and {source.flag} gives them too. To "
            "use only the second, add --ignore unit-costs."
        )
    if source.is_given:
        table = chooser.named_table(source)
    elif not in_a_column and role not in reading.ignored:
        table = chooser.titled_costs(source)
    if not table and not in_a_column:
        return
    if relations.routings:
        relations.movements, relations.routings = legs_of(relations.routings), []
        reading.notes.append("Each leg of a route became a flow, to have its own unit cost.")
    if table:
        _take_costs(role, in_order_of(table, main, reading), relations.movements, reading)
    _check_costs(role, relations.movements, reading)


def _take_costs(role: str, table: PairTable, movements: list[Movement], reading: Reading) -> None:
    """Give each flow its cost in a table. A cost in one direction serves for the other too."""
    sheet, spots = table.sheet, dict[tuple[str, ...], Spot]()
    entries = [each for each in table.cells_of(role, "cost") if not is_blank(sheet[each.spot])]
    numbers = read_numbers(sheet, (each.spot for each in entries), reading)
    for source, target, spot in entries:
        if numbers[first := spots.setdefault((source.key, target.key), spot)] != numbers[spot]:
            raise sheet.error(spot, f"{address(first)} has another cost for this flow. Keep one.")
    for each in movements:
        if given := [numbers[spots[e]] for e in (each.keys, each.keys[::-1]) if e in spots]:
            each.figures[role] = given[0] or given[-1]  # a triangle may have zeros opposite
    reading.note(sheet, f"{sheet.extent} holds the {COSTS[role]} unit costs.")


def _check_costs(role: str, movements: list[Movement], reading: Reading) -> None:
    """Refuse flows that lack a unit cost where it is wanted, unless the user gave a default."""
    direction, flag = COSTS[role], f"--{COSTS[role]}-cost"
    lacking = [each.path for each in movements if role not in each.figures]
    if lacking and flag not in reading.flags:
        source, target = lacking[0]
        raise source.error(
            f"the flow from {source.text!r} to {target.text!r} has no {direction} "
            f"unit cost. Add it, or give {flag} for all the flows that have none. To use no unit "
            "costs from the files, give --ignore unit-costs."
        )
    free = sum(each.figures.get(role) == 0 for each in movements)
    reading.notes.append(
        f"{len(movements) - len(lacking)} of {len(movements)} flows have their own {direction} "
        "unit cost, per unit of flow and of length"
        + (f", and {free} of those costs are 0" if free else "")
        + (f". So no flow needs {flag}" if not lacking and flag in reading.flags else "")
        + ". To leave these costs out, give --ignore unit-costs."
    )
