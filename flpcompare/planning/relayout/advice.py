"""The options of a re-layout, and what is said about them."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

from pydantic import Field

from flpcompare.formats import wording
from flpcompare.problem.errors import joined, listing
from flpcompare.problem.layout import Layout
from flpcompare.problem.record import Record
from flpcompare.problem.rooms.family import PlacedRectangle
from flpcompare.problem.schema import TravelName
from flpcompare.runtime.result import Status

HEADERS = "moves", "cost", "saving", "moving cost", "payback", "proved", "departments that move"
_MOST_NAMED = 6
_PERIOD = re.compile(r"(?:an? |per )?(hour|shift|day|week|month|quarter|year)s?", re.IGNORECASE)


class RelayoutOption(Record):
    """The cheapest layout found with at most this many `moves`. docs/results.md has the keys."""

    moves: int
    moved: tuple[str, ...] = ()
    status: Status
    travel: TravelName = "straight"
    cost: float | None = None
    saving: float | None = None
    moving_cost: float | None = None
    payback: float | None = None
    layout: Layout | None = Field(default=None, repr=False)
    rectangles: dict[str, PlacedRectangle] | None = Field(default=None, repr=False)


def distinct(options: Sequence[RelayoutOption]) -> list[RelayoutOption]:
    """The options that have a layout, and do not only repeat the one before."""
    with_a_layout = (option for option in options if option.cost is not None)
    return [option for option in with_a_layout if len(option.moved) == option.moves]


def recommended(options: Sequence[RelayoutOption], horizon: float | None) -> RelayoutOption | None:
    """The one that costs least over the horizon, with its moves. With none, the cheapest to run."""

    def total(option: RelayoutOption) -> float:
        return (option.cost or 0.0) + ((option.moving_cost or 0.0) / horizon if horizon else 0.0)

    return min(distinct(options), key=total, default=None)


def amount(value: float | None) -> str:
    """A cost as a manager reads it: whole, unless it is small."""
    if value is None:
        return wording.NONE
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else wording.significant(value)


def period_named(words: str | None) -> str | None:
    """The bare word, such as "day" from "days", "a day" or "per day"."""
    named = _PERIOD.fullmatch(words or "")
    return named[1] if named else words


def _periods(value: float | None, period: str | None) -> str:
    if value is None:
        return wording.NONE
    count = amount(value) if value >= 100 else wording.significant(value, 2)
    return f"{count} {period or 'period'}{'s' * (count != '1')}"


def _names_of(moved: Sequence[str]) -> str:
    """The names for a sentence, in which a bare number would read as a count."""
    if len(moved) > _MOST_NAMED:
        return f"{len(moved)} departments"
    return f"department{'s' * (len(moved) > 1)} " * moved[0].isdigit() + joined(moved)


def findings(
    options: Sequence[RelayoutOption], new: Sequence[str], period: str | None, horizon: float | None
) -> Iterator[str]:
    """The advice first, and then how sure it is."""
    most = wording.counted(options[-1].moves, "move")
    if (best := recommended(options, horizon)) is None:
        yield _no_place(options[-1], new)
        return
    per_period, today = f"per {period}" if period else "in each period", options[0].cost
    if new:
        moving = f"and move {_names_of(best.moved)}" if best.moved else "and move nothing else"
        cost = f"The plant then costs {amount(best.cost)} {per_period} to run."
        yield f"Add {_names_of(new)}, {moving}. {cost}"
        if lacking := [option for option in options if option.cost is None]:
            yield _no_place(lacking[-1], new)
        yield "There is no saving to state, because today's plant lacks the new departments."
    elif best.saving and today:
        share = wording.percent(best.saving / today)
        yield (
            f"Move {_names_of(best.moved)}. That saves {amount(best.saving)} {per_period}, which "
            f"is {share} of today's {amount(today)}."
        )
        yield from _paybacks(best, options, period)
    elif len(distinct(options)) > 1:
        yield f"Move nothing. No option pays for its moves within {_periods(horizon, period)}."
    elif options[-1].moves:
        yield f"Move nothing. With at most {most}, no saving on today's {amount(today)} was found."
    else:
        yield f"Today's layout costs {amount(today)} {per_period}."
    if options[-1].moves or new:
        yield _proofs(options)
    if len(distinct(options)) > 1 and (horizon or best.payback):
        yield (
            "The options are chosen by their savings alone. Other moves may cost less, and pay "
            "back sooner."
        )
    if not period and any(option.payback is not None for option in options):
        yield "A period is that of the flows. So if they are trips a day, the payback is in days."


def _no_place(option: RelayoutOption, new: Sequence[str]) -> str:
    verdict = "There is no room" if option.status == "infeasible" else "No place was found"
    most = f"with at most {wording.counted(option.moves, 'move')}"
    return f"{verdict} for {listing(new)} {most if option.moves else 'if nothing moves'}."


def _paybacks(
    best: RelayoutOption, options: Sequence[RelayoutOption], period: str | None
) -> Iterator[str]:
    if best.payback is None:
        yield "Its payback is not known, because some of these departments have no moving cost."
        return
    payback = _periods(best.payback, period)
    sentence = f"Moving costs {amount(best.moving_cost)}, so it pays back in {payback}."
    known = (option for option in distinct(options) if option.payback is not None)
    quickest = min(known, key=lambda option: option.payback or 0.0)
    if _periods(quickest.payback, period) != payback:
        sentence += (
            f" The option with {wording.counted(quickest.moves, 'move')} pays back sooner, in "
            f"{_periods(quickest.payback, period)}, and saves {amount(quickest.saving)}."
        )
    yield sentence


def _proofs(options: Sequence[RelayoutOption]) -> str:
    """With capacities, an option can be proved although one with fewer moves is not."""
    settled = takewhile(lambda option: option.status in ("optimal", "infeasible"), options)
    proved = [option.moves for option in settled]
    claim = "it is proved that no other choice of rectangles costs less to run, to within 0.01%."
    if len(proved) == len(options):
        return f"For each number of moves, {claim}"
    if not any(proved):
        return "These are the best layouts that were found. Better ones may exist."
    return (
        f"Up to {wording.counted(proved[-1], 'move')}, {claim} The options with more moves are the "
        "best that were found."
    )


def table_rows(options: Sequence[RelayoutOption], period: str | None) -> list[list[str]]:
    """Options that only repeat the one before share its row."""
    rows, shown = [], distinct(options)
    ends = [*(option.moves for option in shown[1:]), len(options)]
    for option, end in zip(shown, ends, strict=False):
        share = wording.percent((option.saving or 0) / (options[0].cost or 1))
        saving = option.saving and f"{amount(option.saving)} ({share})"
        is_proved = all(same.status == "optimal" for same in options[option.moves : end])
        is_unknown = option.moved and option.moving_cost is None
        rows.append(
            [
                wording.span(option.moves, end - 1),
                amount(option.cost),
                saving or wording.NONE,
                "unknown" if is_unknown else amount(option.moving_cost or None),
                _periods(option.payback, period),
                "yes" if is_proved else "no",
                listing(option.moved, _MOST_NAMED),
            ]
        )
    return rows
