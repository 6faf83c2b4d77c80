"""What the tables say about pairs of departments: flows, routes, ratings and apart rules."""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import ROUND_DOWN, Context
from itertools import pairwise
from statistics import fmean

from flpcompare.formats.spreadsheets.sheet import Cell
from flpcompare.importer.plant.building import COST_RATIO, Keys, Needs, choose_cell_size
from flpcompare.importer.plant.choosing import Chooser
from flpcompare.importer.plant.matching import in_order_of
from flpcompare.importer.tables.closeness import DEFAULT_SHARE, Rating, read_ratings
from flpcompare.importer.tables.lists import read_figures
from flpcompare.importer.tables.numbers import is_blank, read_numbers
from flpcompare.importer.tables.reading import Movement, PairTable, Question, Reading
from flpcompare.importer.tables.sources import Source
from flpcompare.importer.tables.vocabulary import COSTS
from flpcompare.importer.tables.volumes import with_demand
from flpcompare.problem.errors import BrokenRuleError, InputError, listing
from flpcompare.problem.family import family_of
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.instance import Instance
from flpcompare.problem.rules import distance_on_floor

_Pair = tuple[str, ...]

# Limits on the search for a layout that keeps the distances.
_MOST_SWAPS = 2_000
_MOST_PLACEMENTS = 60_000
_SIDE_BY_SIDE = 0.5  # the share of its wanted distance that a pair has with nothing between


@dataclass
class Relations:
    """All that the tables say about pairs of departments."""

    movements: list[Movement] = field(default_factory=list)
    routings: list[Movement] = field(default_factory=list)
    ratings: list[Rating] = field(default_factory=list)

    @property
    def has_own_costs(self) -> bool:
        """Whether every flow has its own horizontal unit cost, so that no default matters."""
        given = ["cost" in flow.figures for flow in self.movements]
        return bool(given) and all(given) and not self.routings and not self.ratings


def read_relations(chooser: Chooser, reading: Reading) -> tuple[PairTable, Relations]:
    """The main table, with the labels of all tables, and what they say."""
    flows, closeness = Source("flows", reading.flags), Source("closeness", reading.flags)
    if flows.is_given:
        main, content = chooser.main_table(flows)
    else:
        main, content = chooser.named_table(closeness), "closeness"
    if content == "closeness":
        _refuse_flags_for_flows(main, reading)
        return main, _not_empty(Relations(ratings=read_ratings(main, reading)), main)

    relations = Relations(_read_movements(main, reading), main.routings)
    demand = Source("demand", reading.flags)
    if main.form == "routing sheet":
        relations.routings = with_demand(main, chooser.demand(demand, main), reading)
    elif demand.is_given:
        raise InputError(f"{main.sheet}: it has no routes, which --demand needs. Leave that out.")
    for role in COSTS:
        _add_unit_costs(role, relations, main, chooser, reading)
    relations.movements = _merge_flows(relations.movements, main, reading)
    if closeness.is_given:
        rated = in_order_of(chooser.named_table(closeness), main, reading)
        relations.ratings = read_ratings(rated, reading)
        main = replace(main, labels=main.labels + rated.labels)
    elif "closeness" in main.columns:
        relations.ratings = read_ratings(main, reading)
    elif "closeness" not in reading.ignored:
        chooser.note_closeness(closeness)
    return main, _not_empty(relations, main)


def _not_empty(relations: Relations, table: PairTable) -> Relations:
    moving = (flow for flow in (*relations.movements, *relations.routings) if flow.loads)
    if any(len({*flow.keys}) > 1 for flow in moving) or any(r.score for r in relations.ratings):
        return relations
    raise InputError(
        f"{table.sheet}: it has no flow between two departments, so every layout would cost 0. "
        "Check the table, or name its columns with --amount-column or --route-column."
    )


def _read_movements(table: PairTable, reading: Reading) -> list[Movement]:
    """The flows of a chart or a list."""
    if table.is_chart:
        entries = [entry for entry in table.entries if entry.cell.value not in (0.0, "0")]
        numbers = read_numbers((entry.cell for entry in entries), reading)
        figures = [{"amount": numbers[entry.cell]} for entry in entries]
    else:  # a pair that is rated needs no amount
        entries, rated = table.entries, table.columns.get("closeness")
        if rated:
            entries = [e for e in entries if e.cell.text or not rated.in_row(e.cell.row).text]
        figures = read_figures([[entry.cell.row] for entry in entries], table.columns, reading)
    ends = ([entry.source, entry.target] for entry in entries)
    return [flow for flow in map(Movement, ends, figures) if flow.loads]


def _merge_flows(movements: list[Movement], table: PairTable, reading: Reading) -> list[Movement]:
    """Flows with the same ends and unit costs as one, and a mirrored pair once if asked."""
    by_key: dict[object, Movement] = {}
    amounts: dict[tuple[str, ...], float] = {}
    for movement in movements:
        costs = {role: movement.figures[role] for role in COSTS if role in movement.figures}
        total = by_key.setdefault((movement.keys, *costs.items()), Movement(movement.path, costs))
        total.figures["amount"] = total.loads + movement.loads
        amounts[movement.keys] = amounts.get(movement.keys, 0.0) + movement.loads
    if repeats := len(movements) - len(by_key):
        reading.notes.append(f"Rows with the same from and to were added up: {repeats} in all.")
    flows = list(by_key.values())
    back = {ends: amounts.get(ends[::-1], 0) for ends in amounts}
    one_way = [flow for flow in flows if not math.isclose(amounts[flow.keys], back[flow.keys])]
    if "--count-once" not in reading.flags:
        # A few rows of a list, or a route, may well go there and back.
        is_doubtful = table.is_chart or (len(flows) > 4 and not table.routings)
        if flows and not one_way and is_doubtful and not reading.use("--count-twice"):
            raise Question(
                f"{table.sheet}: each flow is the same both ways. A figure could be the pair's "
                "total, or the flow in one direction.",
                [{"--count-once": True}, {"--count-twice": True}],
            )
        return flows
    if one_way or not flows:
        ends = [end.text for flow in one_way[:1] for end in flow.path]
        pair = ", as from {!r} to {!r}".format(*ends) if ends else ""
        raise InputError(f"the flows are not mirrored{pair}. Leave out --count-once.")
    reading.notes.append("The flows are mirrored, and each pair was counted once.")
    first = {frozenset(flow.keys): flow.keys for flow in reversed(flows)}
    return [flow for flow in flows if first[frozenset(flow.keys)] == flow.keys]


def _refuse_flags_for_flows(main: PairTable, reading: Reading) -> None:
    contents = [*COSTS, "demand", *(["closeness"] if "--flows" in reading.flags else [])]
    unusable = [s.flag for content in contents if (s := Source(content, reading.flags)).is_given]
    for flag in (*unusable, *reading.flags.keys() & {"--count-once"}):
        raise InputError(
            f"{main.sheet}: it holds closeness ratings, and {flag} goes with flows. Leave it out."
        )


def _add_unit_costs(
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
        legs = ((leg, route) for route in relations.routings for leg in pairwise(route.path))
        flows = [Movement([*leg], {**route.figures}) for leg, route in legs if route.loads]
        relations.movements, relations.routings = flows, []
        reading.notes.append("Each leg of a route became a flow, to have its own unit cost.")
    if table:
        _take_costs(role, in_order_of(table, main, reading), relations.movements, reading)
    _check_costs(role, relations.movements, reading)


def _take_costs(role: str, table: PairTable, movements: list[Movement], reading: Reading) -> None:
    """Give each flow its cost in a table. A cost in one direction serves for the other too."""
    entries = [entry for entry in table.cells_of(role, "cost") if not is_blank(entry.cell.value)]
    numbers = read_numbers((entry.cell for entry in entries), reading)
    cell_of: dict[tuple[str, ...], Cell] = {}
    for entry in entries:
        first = cell_of.setdefault(entry.keys, entry.cell)
        if numbers[first] != numbers[entry.cell]:
            raise entry.cell.error(f"{first.name} has another cost for this flow. Keep one.")
    for flow in movements:
        both_ways = flow.keys, flow.keys[::-1]
        if given := [numbers[cell_of[ends]] for ends in both_ways if ends in cell_of]:
            flow.figures[role] = given[0] or given[-1]  # a triangle may have zeros opposite
    reading.note(table.sheet, f"{table.sheet.extent} holds the {COSTS[role]} unit costs.")


def _check_costs(role: str, movements: list[Movement], reading: Reading) -> None:
    """Refuse flows that lack a unit cost where it is wanted, unless the user gave a default."""
    direction, flag = COSTS[role], f"--{COSTS[role]}-cost"
    lacking = [flow.path for flow in movements if role not in flow.figures]
    if lacking and flag not in reading.flags:
        source, target = lacking[0]
        raise source.error(
            f"the flow from {source.text!r} to {target.text!r} has no {direction} "
            f"unit cost. Add it, or give {flag} for all the flows that have none. To use no unit "
            "costs from the files, give --ignore unit-costs."
        )
    free = sum(flow.figures.get(role) == 0 for flow in movements)
    reading.notes.append(
        f"{len(movements) - len(lacking)} of {len(movements)} flows have their own {direction} "
        "unit cost, per unit of flow and of length"
        + (f", and {free} of those costs are 0" if free else "")
        + (f". So no flow needs {flag}" if not lacking and flag in reading.flags else "")
        + ". To leave these costs out, give --ignore unit-costs."
    )


def instance_keys(relations: Relations, floors: int, reading: Reading) -> Keys:
    """The keys `flows`, `routes` and `closeness`."""
    flows = []
    for flow in relations.movements:
        source, target = reading.names(flow.keys)
        costs = {key: flow.figures[role] for role, key in COSTS.items() if role in flow.figures}
        if "horizontal" in costs and floors > 1 and "--vertical-cost" not in reading.flags:
            costs.setdefault("vertical", COST_RATIO * costs["horizontal"])
        flows.append({"from": source, "to": target, "amount": flow.loads} | costs)
    routes = [
        {"product": route.product, "path": reading.names(route.keys)}
        | {"volume": route.figures["amount"], "unit_load": route.unit_load}
        for route in relations.routings
    ]
    factor = 0.0 if "--wall-share" in reading.flags else _weight_of_a_point(relations, reading)
    closeness = [
        {"departments": reading.names(entry.keys), "rating": text}
        | {"weight": float(f"{max(score, 0) * factor:.12g}")}
        for entry, text, score in relations.ratings
        if score
    ]
    return {"flows": flows, "routes": routes, "closeness": closeness}


def _weight_of_a_point(relations: Relations, reading: Reading) -> float:
    """The amount of flow that stands for a score of 1, so that the ratings have their share."""
    unit_cost = reading.flags.get("--horizontal-cost") or 1.0
    of_flows = math.fsum(
        flow.loads * (len(flow.path) - 1) * flow.figures.get("cost", unit_cost) / unit_cost
        for flow in (*relations.movements, *relations.routings)
    )
    points = math.fsum(max(rating.score, 0) for rating in relations.ratings)
    if not of_flows or not points:
        return 1.0
    share: float = reading.flags.get("--closeness-share", DEFAULT_SHARE)
    factor = share / (1 - share) * of_flows / points
    reading.used_flags.add("--closeness-share")
    reading.notes.append(
        f"The ratings were scaled to be {share:.0%} of all weights on distance, and the flows are "
        f"the rest; change that with --closeness-share. So their weights add up to "
        f"{factor * points:.6g}, and a score of 1 is costed like a flow of {factor:.6g}. They make "
        "no trips, and savings and paybacks leave them out."
    )
    return factor


def wall_penalties(plant: Instance, relations: Relations, reading: Reading) -> list[Keys]:
    """The key `next_to`. Two random points on a floor are a third of its two sides apart."""
    share, floor = reading.use("--wall-share"), plant.floors[0]
    wanted = [rating for rating in relations.ratings if rating.score > 0]
    weight = math.fsum(flow.amount * flow.horizontal for flow in plant.priced_flows)
    handling = weight * (floor.width + floor.depth) / 3
    points = sum(rating.score for rating in wanted)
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
        {"departments": reading.names(entry.keys), "penalty": score * factor}
        for entry, _, score in wanted
    ]


def unwanted_pairs(relations: Relations, reading: Reading) -> list[_Pair]:
    """The pairs that are rated X, or have a negative score, unless they are to be ignored."""
    ratings = [] if "apart" in reading.ignored else relations.ratings
    return [reading.names(rating.entry.keys) for rating in ratings if rating.score < 0]


def on_different_floors(
    needs: Needs, names: list[str], pairs: list[_Pair], cell_size: float | None
) -> Needs:
    """The needs with these pairs as conflicts, if the building can keep them all so."""
    conflicts = [(names.index(one), names.index(other)) for one, other in pairs]
    wanted = needs._replace(conflicts=conflicts)
    if not conflicts or not wanted.packing([1] * len(names), len(names)):
        return needs
    return wanted if wanted.fits(cell_size or choose_cell_size(wanted)) else needs


def apart_rules(pairs: list[_Pair], keys: Keys, needs: Needs, reading: Reading) -> list[Keys]:
    """The key `apart` of the plant with these keys: by floors if it can be, else by distances."""
    listed = listing(f"{one!r} and {other!r}" for one, other in pairs)
    if needs.conflicts:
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
    proposed = _proposed_distances(pairs, Instance.from_dict(keys), needs)
    listed = listing(f"{one!r} and {other!r} by {proposed[one, other]:g}" for one, other in pairs)
    reading.notes.append(
        "These pairs are rated X, and cannot all be on different floors. So on one floor an apart "
        f"rule separates their centres: {listed}. Change that with --apart-distance, or give "
        "--ignore apart."
    )
    return [{"departments": pair, "distance": proposed[pair]} for pair in pairs]


def _proposed_distances(pairs: list[_Pair], plant: Instance, needs: Needs) -> dict[_Pair, float]:
    """Each leaves room for an average department between the two.

    The distances shrink to what some layout is known to keep, so that the plant stays feasible.
    """
    side = {department.name: math.sqrt(department.area) for department in plant.departments}
    wanted = {pair: fmean(map(side.__getitem__, pair)) + needs.typical_side for pair in pairs}
    share, two_digits = _share_that_is_kept(wanted, plant, needs), Context(2, ROUND_DOWN)
    return {
        pair: float(two_digits.create_decimal(f"{share * distance:.12g}"))
        for pair, distance in wanted.items()
    }


def _share_that_is_kept(wanted: Mapping[_Pair, float], plant: Instance, needs: Needs) -> float:
    """The share of the wanted distances that the best layout of a short local search keeps."""
    has_rooms = FAMILY_FACTS[plant.layout.family].has_rooms
    size = needs.fine_cell_size if has_rooms else plant.building.cell_size
    # Exact areas may fill a floor, though each is rounded up to fine cells.
    floor, slack = plant.floors[0], len(needs.areas) if has_rooms else 0
    capacity = round(floor.width * floor.depth / size**2) + slack
    if (floor_of := needs.packing(needs.cells(size), capacity)) is None:
        return _SIDE_BY_SIDE
    placed = list(zip(plant.cells, floor_of, strict=True))
    floors = [tuple(name for name, on in placed if on == number) for number in range(needs.floors)]
    family, draw = family_of(plant), random.Random(0).random
    first = family.first_layout(tuple(floors))
    orders = list(map(list, family.names(first)))

    def shares() -> list[float]:
        try:
            layout = family.reordered(first, tuple(map(tuple, orders)))
            positions = family.positions(family.check(layout))
        except BrokenRuleError:
            return [0.0]
        return sorted(
            min(distance_on_floor(plant, positions, *pair) / distance, 1)
            for pair, distance in wanted.items()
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
    return best[0] or _SIDE_BY_SIDE
