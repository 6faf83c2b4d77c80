"""The flows, routes and closeness ratings of an instance, from what its tables say."""

import math
from dataclasses import dataclass, field
from typing import Any

from flpcompare.formats.plant.building import COST_RATIO, BuildingOptions
from flpcompare.formats.plant.closeness import DEFAULT_SHARE, Rating
from flpcompare.formats.plant.flows import Movement
from flpcompare.formats.plant.reading import Reading, Routing


@dataclass
class Relations:
    """All that the tables say about pairs of departments."""

    movements: list[Movement] = field(default_factory=list)
    routings: list[Routing] = field(default_factory=list)
    ratings: list[Rating] = field(default_factory=list)

    @property
    def has_own_costs(self) -> bool:
        """Whether every flow has its own horizontal unit cost, so that no default matters."""
        given = [each.horizontal is not None for each in self.movements]
        return bool(given) and all(given) and not self.routings and not self.ratings


def instance_keys(
    relations: Relations,
    name_of: dict[str, str],
    options: BuildingOptions,
    share: float | None,
    reading: Reading,
) -> dict[str, Any]:
    """The keys `flows`, `routes` and `closeness`. `share` is that of the ratings in all weights."""
    flows = [
        {"from": name_of[each.source.key], "to": name_of[each.target.key], "amount": each.amount}
        | _unit_costs(each, options)
        for each in relations.movements
    ]
    routes = [
        {
            "product": each.product,
            "path": [name_of[stop.key] for stop in each.path],
            "volume": each.volume,
            "unit_load": each.unit_load,
        }
        for each in relations.routings
    ]
    factor = _weight_of_a_point(relations, options, share, reading)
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


def unwanted_pairs(relations: Relations, name_of: dict[str, str]) -> list[tuple[str, str]]:
    """The pairs that are rated X, or have a negative score."""
    pairs = (
        (name_of[each[0].key], name_of[each[1].key]) for each in relations.ratings if each.score < 0
    )
    return [(one, other) for one, other in pairs if one != other]


def _unit_costs(movement: Movement, options: BuildingOptions) -> dict[str, float]:
    horizontal, vertical = movement.horizontal, movement.vertical
    follows = options.floors > 1 and options.vertical_cost is None
    if vertical is None and horizontal is not None and follows:
        vertical = COST_RATIO * horizontal
    costs = {"horizontal": horizontal, "vertical": vertical}
    return {key: cost for key, cost in costs.items() if cost is not None}


def _weight_of_a_point(
    relations: Relations, options: BuildingOptions, share: float | None, reading: Reading
) -> float:
    """The amount of flow that stands for a score of 1, so that the ratings have their share."""
    unit_cost = options.horizontal_cost or 1.0
    of_flows = math.fsum(
        each.amount * (1.0 if each.horizontal is None else each.horizontal / unit_cost)
        for each in relations.movements
    ) + math.fsum(e.volume / e.unit_load * (len(e.path) - 1) for e in relations.routings)
    points = math.fsum(max(rating.score, 0) for rating in relations.ratings)
    if not of_flows or not points:
        return 1.0
    share = DEFAULT_SHARE if share is None else share
    factor = share / (1 - share) * of_flows / points
    reading.used_flags.add("--closeness-share")
    reading.notes.append(
        f"The ratings were scaled to be {share:.0%} of all weights on distance, and the flows are "
        f"the rest; change that with --closeness-share. So the ratings add {factor * points:.6g} "
        f"to the total flow, and a weight of 1 counts as a flow of {factor:.6g}."
    )
    return factor
