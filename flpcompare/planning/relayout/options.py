"""The options of a re-layout, and the choice of those that an answer shows."""

import math
from collections.abc import Iterable

from pydantic import Field

from flpcompare.problem.layout import Layout
from flpcompare.problem.record import Record
from flpcompare.problem.rooms.family import PlacedRectangle
from flpcompare.problem.schema import TravelName
from flpcompare.problem.tolerances import AGREEMENT
from flpcompare.runtime.result import Status


class Forecast(Record):
    """A layout's figures under other volumes. They are None if the elevators are overloaded."""

    handling_cost: float | None = None
    saving: float | None = None
    payback: float | None = None


class RelayoutOption(Record):
    """A layout with at most this many `moves`. docs/results.md has the keys."""

    moves: int
    moved: tuple[str, ...] = ()
    status: Status
    travel: TravelName = "straight"
    cost: float | None = None
    handling_cost: float | None = None
    penalty_cost: float | None = None
    closeness_cost: float | None = None
    saving: float | None = None
    moving_cost: float | None = None
    payback: float | None = None
    broken: tuple[str, ...] = ()
    forecast: dict[str, Forecast] = Field(default={}, repr=False)
    layout: Layout | None = Field(default=None, repr=False)
    rectangles: dict[str, PlacedRectangle] | None = Field(default=None, repr=False)


def bill_then_handling(option: RelayoutOption) -> tuple[float, float, int]:
    """A key for sorting, in which a moving cost that is not known comes last."""
    bill = math.inf if option.moving_cost is None else option.moving_cost
    return bill, option.handling_cost or 0.0, option.moves


def frontier_of(options: Iterable[RelayoutOption]) -> tuple[RelayoutOption, ...]:
    """The options that no other beats in both handling and moving cost, by rising moving cost."""
    frontier, least = [], math.inf
    for option in sorted(options, key=bill_then_handling):
        if (handling := option.handling_cost or 0.0) < least * (1 - AGREEMENT):
            frontier.append(option)
            least = handling
    return tuple(frontier)


def distinct(options: Iterable[RelayoutOption]) -> list[RelayoutOption]:
    """The first option with each layout."""
    first: dict[tuple[object, ...], RelayoutOption] = {}
    for option in options:
        if option.cost is not None:
            first.setdefault(identity(option), option)
    return list(first.values())


def identity(option: RelayoutOption) -> tuple[object, ...]:
    """Equal for options with the same layout, and quicker to compare than their rectangles."""
    return option.moved, option.cost, option.handling_cost, option.broken
