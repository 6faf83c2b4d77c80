"""What it costs to move a plant from today's layout to another, and what that saves."""

import math
from collections.abc import Iterator, Mapping

from flpcompare.formats import wording
from flpcompare.formats.instance_file import load
from flpcompare.problem.errors import InputError, listing
from flpcompare.problem.evaluator import score
from flpcompare.problem.family import family_of, todays_warnings
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import Record
from flpcompare.problem.rooms.family import PlacedRectangle
from flpcompare.problem.routing import UndecidedRoutingError
from flpcompare.problem.support import EVALUATOR_TAKES, require_support
from flpcompare.problem.today import TODAYS_FAMILY, places_today, staying, todays_record
from flpcompare.problem.tolerances import AGREEMENT


class FromToday(Record):
    """A layout against today's. docs/results.md describes the keys."""

    moved: tuple[str, ...]
    moving_cost: float | None  # None if a department that moves has no move_cost
    handling_today: float | None = None  # None if today's layout cannot be costed
    saving: float | None = None
    payback: float | None = None  # in periods of the flows
    findings: tuple[str, ...] = ()


def from_today(
    instance: Instance, rectangles: Mapping[str, PlacedRectangle] | None, handling: float
) -> FromToday | None:
    """For a layout with this handling cost. None unless every department has a place today."""
    if not 0 < len(places_today(instance)) == len(instance.cells):
        return None
    places = {
        name: (room.floor - 1, (room.x, room.y, room.width, room.depth))
        for name, room in (rectangles or {}).items()
    }
    leaving = instance.cells.keys() - staying(instance, places)
    costs = {room.name: room.move_cost for room in instance.departments if room.name in leaving}
    bill = None if None in costs.values() else math.fsum(filter(None, costs.values()))
    findings = list(_on_moves(instance, costs, bill, has_rectangles=bool(rectangles)))
    try:
        today = _handling_today(instance)
    except (InputError, UndecidedRoutingError) as error:
        cause = str(error) or "the time ended before its elevators were chosen."
        findings.append(f"The saving is not known, because today's layout has no cost: {cause}")
        return FromToday(moved=tuple(costs), moving_cost=bill, findings=tuple(findings))
    saving, payback = saving_and_payback(today, handling, bill)
    findings += _on_saving(instance, today, saving, payback) if costs else ()
    figures = {"moving_cost": bill, "handling_today": today, "saving": saving, "payback": payback}
    return FromToday(moved=tuple(costs), findings=tuple(findings), **figures)


def saving_and_payback(
    today: float, handling: float, bill: float | None
) -> tuple[float, float | None]:
    """Of moves that cost this bill, and change the handling cost from today's."""
    saving = 0.0 if math.isclose(today, handling, rel_tol=AGREEMENT) else today - handling
    return saving, bill / saving if bill is not None and saving > 0 else None


def _handling_today(instance: Instance) -> float:
    plant = require_support("the evaluator", EVALUATOR_TAKES, load(instance, layout=TODAYS_FAMILY))
    todays_warnings(plant)  # it names today's layout in its errors
    family = family_of(plant)
    return score(plant, family.positions(family.read(todays_record(plant))[0])).handling


def money(instance: Instance, value: float | None) -> str:
    return f"{wording.amount(value)} {instance.costs.currency or ''}".rstrip()


def _on_moves(
    instance: Instance, costs: dict[str, float | None], bill: float | None, *, has_rectangles: bool
) -> Iterator[str]:
    if not costs:
        yield "This is today's layout: no department moves."
        return
    count = wording.counted(len(costs), "department")
    if has_rectangles:
        yield f"Against today's layout, this one moves {count}: {listing(costs)}."
    else:
        yield (
            "This layout is made of cells, and today's of rectangles. So the comparison is rough, "
            f"and every department that is not fixed counts as moved: {count}."
        )
    if bill is None:
        yield (
            "The cost of moving and the payback are not known, because there is no move_cost for "
            f"{listing(name for name, cost in costs.items() if cost is None)}."
        )
    else:
        yield f"Moving costs {money(instance, bill)}."


def _on_saving(
    instance: Instance, today: float, saving: float, payback: float | None
) -> Iterator[str]:
    before = f"today's {money(instance, today)}"
    if saving > 0:
        amount, share = money(instance, saving), wording.percent(saving / today)
        yield f"It saves {amount} of handling in each period, which is {share} of {before}."
    else:
        how = f"{money(instance, -saving)} more in each period than" if saving else "the same as"
        yield f"Its handling costs {how} {before}, so the move never pays back."
    if payback is not None:
        periods = wording.rough(payback, 3)
        yield (
            f"The move pays back in {periods} period{'s' * (periods != '1')}. A period is that of "
            "the flows: if they are trips in a year, it is a year."
        )
    weights = [pair.weight for pair in instance.closeness]
    if any(weights) or any(rule.penalty for rule in instance.next_to):
        yield "Closeness ratings and penalties are not money, so this comparison leaves them out."
