"""The features of an instance: each rule, cost term and kind of building that it uses.

A feature is a key that does not have its default, named by its path. So a new key of the schema is
a feature at once, and whatever has not declared it refuses it. So is a new value of a named choice.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Literal, get_origin

from flpcompare.problem.record import Record, record_in

Features = frozenset[str]

# Every instance has these keys, or they only hold numbers and text that everything takes.
_PLAIN = frozenset(
    {
        *("format", "name", "description", "departments", "departments.name", "departments.area"),
        *("flows", "flows.from", "flows.to", "flows.amount"),
        *("routes", "routes.product", "routes.path", "routes.volume", "routes.unit_load"),
        *("closeness", "closeness.departments", "closeness.rating", "closeness.weight"),
        *("building", "building.cell_size", "building.floor_height", "building.elevators"),
        *("costs", "costs.horizontal", "costs.vertical", "flows.horizontal", "flows.vertical"),
        *("floors", "floors.width", "floors.depth", "layout", "layout.family"),
        *("departments.today", "departments.today.floor", "departments.today.at"),
        *("departments.move_cost", "next_to.departments", "building.elevators.at"),
        *("costs.travel", "costs.currency", "floors.columns", "building.length_unit"),
        "apart.departments",
    }
)

EUCLIDEAN = frozenset({"costs.metric=euclidean"})
OBSTACLES = frozenset({"floors.blocked", "floors.outside", "departments.at"})
CURVES = frozenset({"floors.curve", "floors.start"})
SHAPE_LIMITS = frozenset(
    f"{owner}.{key}" for owner in ("layout", "departments") for key in ("max_aspect", "min_side")
)
AISLES = frozenset({"layout.aisle"})
APART = frozenset({"apart", "apart.distance"})
_RULES = APART | {"departments.floor", "departments.floors"}

CLASSIC = EUCLIDEAN | OBSTACLES | CURVES | SHAPE_LIMITS | _RULES
"""The features that most methods share. Never add to these: declare a new one where it is built."""

BAYS = CLASSIC | AISLES
SIZES = frozenset({"departments.size"})
WALLS = frozenset(
    {"departments.outer_wall", "floors.corridors", "next_to", "next_to.penalty", "apart.gap"}
)
STOPS = frozenset({"building.elevators.floors"})
ELEVATOR_LIMITS = STOPS | {"building.elevators.capacity"}
WRAPPING = frozenset({"wrapping"})  # no key: there are obstacles, and some room may cover them
NO_WRAPPING = frozenset({"no wrapping"})  # no key: there are such obstacles, and no room may
CORRIDOR_TRAVEL = frozenset({"travel along corridors"})  # no key: it is the default
FREE_SETTINGS = WRAPPING | {"layout.wrap", "layout.door"}
FREE = CLASSIC | SIZES | WALLS | FREE_SETTINGS | NO_WRAPPING | CORRIDOR_TRAVEL

ADVICE = {
    "wrapping": "Set wrap = false under [layout], so that no room covers an obstacle.",
    "travel along corridors": 'To measure straight through the rooms, set travel = "straight".',
    "no wrapping": "If rooms may cover obstacles, remove wrap = false.",
    "layout.aisle": (
        "An aisle lies between two bays, so remove layout.aisle for any other family. In free "
        "rectangles, give a floor corridors = [[x, y, width, depth]] in its place."
    ),
}
_WORDS = {
    "no wrapping": "the rule wrap = false",
    "layout.aisle": "aisles",
    "wrapping": "rooms that wrap around obstacles",
    "costs.metric=euclidean": "Euclidean distances",
    "floors.blocked": "blocked areas",
    "floors.outside": "areas outside the building",
    "travel along corridors": "travel along corridors",
    "departments.at": "fixed departments",
    "floors.corridors": "corridors",
    "building.elevators.floors": "elevators that serve only some floors",
    "building.elevators.capacity": "elevators with a capacity",
}


def describe(feature: str) -> str:
    """The words for a feature in a message."""
    return _WORDS.get(feature, f"the key {feature}")


def features_in(records: Sequence[Record], path: str = "") -> Iterator[str]:
    """The features of some records that are under one path, and of the records within them."""
    for kind in {type(record) for record in records}:
        for key, field in kind.model_fields.items():
            feature = path + (field.alias or key)
            if feature in _PLAIN and record_in(field.annotation) is None:
                continue
            default = field.get_default(call_default_factory=True)
            values = (getattr(record, key, default) for record in records)
            used = [value for value in values if value != default]
            if used and feature not in _PLAIN:
                is_choice = get_origin(field.annotation) is Literal
                yield from {f"{feature}={value}" for value in used} if is_choice else [feature]
            items = chain.from_iterable(
                value if isinstance(value, tuple) else [value] for value in used
            )
            inner = [item for item in items if isinstance(item, Record)]
            yield from features_in(inner, f"{feature}.")
