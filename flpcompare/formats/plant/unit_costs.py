"""Unit costs for single flows: from a table of their own, and for the flows that lack one."""

from typing import Literal

from flpcompare.formats.plant.flows import Movement
from flpcompare.formats.plant.numbers import is_blank, read_numbers
from flpcompare.formats.plant.reading import PairTable, Reading
from flpcompare.formats.sheets import address
from flpcompare.problem.errors import InputError

Direction = Literal["horizontal", "vertical"]


def with_costs_from(
    table: PairTable, direction: Direction, movements: list[Movement], reading: Reading
) -> list[Movement]:
    """Give each flow its cost in a table. A cost in one direction serves for the other too."""
    sheet = table.sheet
    cells = (
        table.cells_of("vertical-cost", "cost")
        if direction == "vertical"
        else table.cells_of("cost")
    )
    entries = [each for each in cells if not is_blank(sheet[each.spot])]
    numbers = read_numbers(sheet, (each.spot for each in entries), reading)
    spots: dict[tuple[str, str], tuple[int, int]] = {}
    for source, target, spot in entries:
        first = spots.setdefault((source.key, target.key), spot)
        if numbers[first] != numbers[spot]:
            raise sheet.error(
                spot, f"cell {address(first)} has another cost for this flow. Keep one."
            )

    def cost(each: Movement) -> float | None:
        pair = each.source.key, each.target.key
        given = [numbers[spots[ends]] for ends in (pair, pair[::-1]) if ends in spots]
        # A triangular chart may have zeros in its unused half.
        return next(filter(None, given), 0.0) if given else None

    reading.notes.append(f"{sheet}: {sheet.extent} holds the {direction} unit costs.")
    if direction == "vertical":
        return [each._replace(vertical=cost(each)) for each in movements]
    return [each._replace(horizontal=cost(each)) for each in movements]


def check_unit_costs(
    movements: list[Movement], direction: Direction, default: float | None, reading: Reading
) -> None:
    """Refuse flows that lack a unit cost where it is wanted, unless the user gave a default."""
    flag = f"--{direction}-cost"
    lacking = [each for each in movements if getattr(each, direction) is None]
    if lacking and default is None:
        source, target = lacking[0].source, lacking[0].target
        raise InputError(
            f"{source.where}: the flow from {source.text!r} to {target.text!r} has no {direction} "
            f"unit cost. Add it, or give {flag} for all the flows that have none. To use no unit "
            "costs from the files, give --ignore unit-costs."
        )
    free = sum(getattr(each, direction) == 0 for each in movements)
    reading.notes.append(
        f"{len(movements) - len(lacking)} of {len(movements)} flows have their own {direction} "
        "unit cost, per unit of flow and of length"
        + (f", and {free} of those costs are 0" if free else "")
        + (f". So no flow needs {flag}" if not lacking and default is not None else "")
        + ". To leave these costs out, give --ignore unit-costs."
    )
