"""Reads a plant's tables, and assembles the keys of its instance."""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_DOWN, Context
from statistics import fmean
from typing import Any

from flpcompare.importer.plant.building import (
    BuildingOptions,
    Demand,
    choose_cell_size,
    fine_cell_size,
    propose_building,
    propose_costs,
    propose_layout,
)
from flpcompare.importer.plant.choosing import Chooser
from flpcompare.importer.plant.flows import (
    Relations,
    add_unit_costs,
    instance_keys,
    unwanted_pairs,
    wall_penalties,
)
from flpcompare.importer.plant.matching import in_order_of, match
from flpcompare.importer.plant.today import add_today, areas_beside, building_around, rows_by_name
from flpcompare.importer.tables.closeness import read_ratings
from flpcompare.importer.tables.lists import merged, read_movements
from flpcompare.importer.tables.reading import COSTS, AreaTable, PairTable, Reading
from flpcompare.importer.tables.rectangles import read_floors, read_rectangles
from flpcompare.importer.tables.sources import Source
from flpcompare.importer.tables.volumes import with_demand
from flpcompare.problem import limits
from flpcompare.problem.errors import BrokenRuleError, InputError, listing
from flpcompare.problem.family import family_of
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.instance import Instance
from flpcompare.problem.rules import distance_on_floor

Pair = tuple[str, str]
Pairs = Sequence[Pair]

_MOST_SWAPS, _MOST_PLACEMENTS = 2_000, 60_000  # in the search for a layout that keeps the distances


def on_different_floors(
    demand: Demand, names: list[str], pairs: Pairs, cell_size: float | None
) -> Demand:
    """The demand with these pairs as conflicts, if the building can keep them all so."""
    conflicts = [(names.index(one), names.index(other)) for one, other in pairs]
    wanted = demand._replace(conflicts=conflicts)
    if not conflicts or not wanted.packing([1] * len(names), len(names)):
        return demand
    return wanted if wanted.fits(cell_size or choose_cell_size(wanted)) else demand


def rules(
    pairs: Pairs, keys: dict[str, Any], demand: Demand, reading: Reading
) -> list[dict[str, Any]]:
    """The key `apart` of the plant with these keys: by floors if it can be, else by distances."""
    listed = listing(f"{one!r} and {other!r}" for one, other in pairs)
    if demand.conflicts:
        reading.notes.append(
            "These pairs are rated X, so an apart rule puts each on different floors: "
            f"{listed}. To let them share a floor at a distance, give --apart-distance."
        )
        return [{"departments": pair} for pair in pairs]
    if distance := reading.use("--apart-distance"):
        reading.notes.append(
            f"These pairs are rated X, so on one floor an apart rule keeps the centres of each "
            f"{distance:g} or more apart: {listed}."
        )
        return [{"departments": pair, "distance": distance} for pair in pairs]
    proposed = _proposed_distances(pairs, Instance.from_dict(keys), demand)
    listed = listing(f"{one!r} and {other!r} by {proposed[one, other]:g}" for one, other in pairs)
    reading.notes.append(
        "These pairs are rated X, and cannot all be on different floors. So on one floor an apart "
        f"rule separates their centres: {listed}. Change that with --apart-distance, or give "
        "--ignore apart."
    )
    return [{"departments": pair, "distance": proposed[pair]} for pair in pairs]


def _proposed_distances(pairs: Pairs, plant: Instance, demand: Demand) -> dict[Pair, float]:
    """Each leaves room for an average department between the two.

    The distances shrink to what some layout is known to keep, so that the plant stays feasible.
    """
    side = {each.name: math.sqrt(each.area) for each in plant.departments}
    between = math.sqrt(fmean(demand.areas))
    wanted = {pair: fmean(map(side.__getitem__, pair)) + between for pair in pairs}
    share, two_digits = _share_that_is_kept(wanted, plant, demand), Context(2, ROUND_DOWN)
    return {
        pair: float(two_digits.create_decimal(f"{share * each:.12g}"))
        for pair, each in wanted.items()
    }


def _share_that_is_kept(wanted: Mapping[Pair, float], plant: Instance, demand: Demand) -> float:
    """Of the wanted distances, by the best layout that a short local search finds."""
    has_rooms = FAMILY_FACTS[plant.layout.family].has_rooms
    size = fine_cell_size(demand) if has_rooms else plant.building.cell_size
    floor = plant.floors[0]
    floor_of = demand.packing(demand.cells(size), round(floor.width * floor.depth / size**2))
    if floor_of is None:
        return 1.0
    placed = list(zip(plant.cells, floor_of, strict=True))
    floors = [[name for name, own in placed if own == each] for each in range(demand.floors)]
    family, draw = family_of(plant), random.Random(0).random
    first = family.first_layout(tuple(map(tuple, floors)))
    orders = list(map(list, family.names(first)))

    def shares() -> list[float]:
        try:
            layout = family.reordered(first, tuple(map(tuple, orders)))
            positions = family.positions(family.check(layout))
        except BrokenRuleError:
            return [0.0]
        return sorted(
            min(distance_on_floor(plant, positions, *pair) / each, 1)
            for pair, each in wanted.items()
        )

    best = shares()
    for _ in range(min(_MOST_SWAPS, _MOST_PLACEMENTS // (len(placed) + len(wanted)))):
        if best[0] == 1:
            break
        order = orders[floor_of[int(draw() * len(floor_of))]]
        one, other = (int(draw() * len(order)) for _ in range(2))
        order[one], order[other] = order[other], order[one]
        if (found := shares()) >= best:
            best = found
        else:
            order[one], order[other] = order[other], order[one]
    return best[0] or 1.0


def read_plant(chooser: Chooser, building: BuildingOptions, reading: Reading) -> dict[str, Any]:
    """The keys of the instance, except for its name."""
    today = Source("today", reading.flags)
    header = chooser.today(today) if today.is_given else None
    main, relations = _read_relations(chooser, reading)
    reading.flow_labels, reading.is_numbered = {e.key for e in main.labels}, main.is_numbered
    source = Source("area", reading.flags)
    if main.areas and source.is_given:
        reading.note(main.sheet, "its own areas were not used, since you named others.")
    areas, unit = main.areas if main.areas and not source.is_given else chooser.areas(source)
    named = {each.key for own in areas for each in (own.label, own.name) if each}
    rectangles = header and read_rectangles(
        header, building.floors, reading.flow_labels | named, reading
    )
    if rectangles:
        areas, unit = areas_beside(rectangles, AreaTable(areas, unit), reading)
    _refuse_unused_columns(reading)
    name_of, departments = match(main, areas, reading)
    limited = read_floors(departments, building.floors, reading)
    area_of = {name: each.area for name, each in departments.items()}
    rows = rows_by_name(rectangles, area_of, name_of) if rectangles else {}
    if rectangles:
        building = building_around(rectangles, rows, building, reading)
    any_floor = range(1, building.floors + 1)
    allowed = [[floor - 1 for floor in limited.get(name, any_floor)] for name in departments]
    demand = Demand(list(area_of.values()), allowed, building.floors, building.sides)
    unwanted = [] if "apart" in reading.ignored else unwanted_pairs(relations, name_of)
    limits.check(len(unwanted), limits.APART_PAIRS, "pairs rated X", "Give --ignore apart.")
    if "--apart-distance" not in reading.flags:
        size = fine_cell_size(demand) if building.has_rooms else building.cell_size
        demand = on_different_floors(demand, list(area_of), unwanted, size)
    keys = {
        "departments": [
            {"name": name, "area": area}
            | _floor_keys(limited.get(name, []))
            | dict(departments[name].shape_limits)
            for name, area in area_of.items()
        ],
        **instance_keys(relations, name_of, building, reading),
        **propose_building(demand, unit, building, reading.notes),
        "layout": propose_layout(
            building, any(each.shape_limits for each in departments.values()), reading.notes
        ),
        "costs": propose_costs(building, relations.has_own_costs, reading.notes),
    }
    if "--wall-share" in reading.flags and relations.ratings:
        keys["next_to"] = wall_penalties(Instance.from_dict(keys), relations, name_of, reading)
    if unwanted:
        keys["apart"] = rules(unwanted, keys, demand, reading)
    if rectangles:
        add_today(keys, rectangles, rows, reading)
    return keys


def _read_relations(chooser: Chooser, reading: Reading) -> tuple[PairTable, Relations]:
    """The main table, with the labels of all tables, and what they say."""
    flows, closeness, demand = (Source(e, reading.flags) for e in ("flows", "closeness", "demand"))
    if flows.is_given:
        main, content = chooser.main_table(flows)
    else:
        main, content = chooser.named_table(closeness), "closeness"
    if content == "closeness":
        _refuse_flags_for_flows(main, reading)
        return main, Relations(ratings=read_ratings(main, reading))

    relations = Relations(read_movements(main, reading), main.routings)
    if main.form == "routing sheet":
        relations.routings = with_demand(main, chooser.demand(demand, main), reading)
    elif demand.is_given:
        raise InputError(f"{main.sheet}: it has no routes, which --demand needs. Leave that out.")
    for role in COSTS:
        add_unit_costs(role, relations, main, chooser, reading)
    relations.movements = merged(relations.movements, reading)
    if closeness.is_given:
        rated = in_order_of(chooser.named_table(closeness), main, reading)
        relations.ratings = read_ratings(rated, reading)
        return replace(main, labels=main.labels + rated.labels), relations
    if "closeness" in main.columns:
        relations.ratings = read_ratings(main, reading)
    elif "closeness" not in reading.ignored:
        chooser.note_closeness(closeness)
    return main, relations


def _refuse_flags_for_flows(main: PairTable, reading: Reading) -> None:
    contents = [*COSTS, "demand", *(["closeness"] if "--flows" in reading.flags else [])]
    unusable = [s.flag for each in contents if (s := Source(each, reading.flags)).is_given]
    for flag in (*unusable, *reading.flags.keys() & {"--count-once"}):
        raise InputError(
            f"{main.sheet}: it holds closeness ratings, and {flag} goes with flows. Leave it out."
        )


def _floor_keys(floors: list[int]) -> dict[str, Any]:
    return {"floor": floors[0]} if len(floors) == 1 else {"floors": floors or None}


def _refuse_unused_columns(reading: Reading) -> None:
    for role, header in sorted(reading.columns.items()):
        flag = f"--{role}-column"
        if role not in reading.seen_columns:
            raise InputError(f"{flag}: no header is {header!r}. Check its spelling.")
        if flag not in reading.used_flags:
            raise InputError(
                f"{flag}: the column {header!r} was found, but the table that was read has no use "
                f"for a {role} column. Leave the flag out, or choose another table."
            )
