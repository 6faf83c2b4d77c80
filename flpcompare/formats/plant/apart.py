"""The `apart` rules for pairs that are rated X."""

import math
import random
from collections.abc import Mapping, Sequence
from decimal import ROUND_DOWN, Context
from statistics import fmean
from typing import Any

from flpcompare.formats.plant.cell_size import Demand, choose_cell_size, fine_cell_size
from flpcompare.formats.plant.reading import Reading
from flpcompare.problem.errors import BrokenRuleError, listing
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
