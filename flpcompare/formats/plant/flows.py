"""The flows of a table, with their unit costs."""

import math
from itertools import pairwise
from typing import NamedTuple

from flpcompare.formats.plant.numbers import is_blank, read_numbers
from flpcompare.formats.plant.reading import Entry, Label, PairTable, Reading
from flpcompare.problem.errors import InputError


class Movement(NamedTuple):
    """An amount that moves from one department to another. A unit cost is None unless given."""

    source: Label
    target: Label
    amount: float
    horizontal: float | None = None
    vertical: float | None = None


def read_movements(table: PairTable, reading: Reading) -> list[Movement]:
    """The flows of a chart or a list. A list's unit loads divide its amounts."""
    sheet, columns = table.sheet, table.columns
    entries = table.entries
    if table.is_chart:
        entries = [each for each in entries if sheet[each.spot] not in (0.0, "0")]
    roles = [role for role in ("unit-load", "cost", "vertical-cost") if role in columns]
    beside = [sheet.anchor((each.spot[0], columns[role])) for each in entries for role in roles]
    numbers = read_numbers(sheet, [each.spot for each in entries] + beside, reading)

    def cell(entry: Entry, role: str) -> float | None:
        spot = sheet.anchor((entry.spot[0], columns.get(role, -1)))
        return None if is_blank(sheet[spot]) else numbers[spot]

    movements = []
    for entry in entries:
        is_rated = "closeness" in columns and sheet[entry.spot[0], columns["closeness"]] is not None
        if sheet[entry.spot] is None and not is_rated:
            raise sheet.error(entry.spot, "the flow has no amount. Give one, or 0.")
        if not (amount := numbers[entry.spot]):
            continue
        load = cell(entry, "unit-load") if "unit-load" in columns else 1.0
        if not load:
            spot = entry.spot[0], columns["unit-load"]
            raise sheet.error(spot, "the unit load is missing. Give one.")
        costs = cell(entry, "cost"), cell(entry, "vertical-cost")
        movements.append(Movement(entry.source, entry.target, amount / load, *costs))
    return movements


def legs_of(table: PairTable) -> list[Movement]:
    """The legs of a table's routes, as flows. Only a flow can have its own unit costs."""
    return [
        Movement(source, target, route.volume / route.unit_load, route.horizontal, route.vertical)
        for route in table.routings
        for source, target in pairwise(route.path)
        if route.volume
    ]


def merged(movements: list[Movement], count_once: bool, reading: Reading) -> list[Movement]:
    """Flows with the same ends and unit costs as one, and a mirrored pair once if asked."""
    by_key: dict[tuple[str, str, float | None, float | None], Movement] = {}
    amounts: dict[tuple[str, str], float] = {}
    for each in movements:
        pair = each.source.key, each.target.key
        amounts[pair] = amounts.get(pair, 0.0) + each.amount
        before = by_key.get(key := (*pair, each.horizontal, each.vertical))
        by_key[key] = before._replace(amount=before.amount + each.amount) if before else each
    if repeats := len(movements) - len(by_key):
        reading.notes.append(f"Rows with the same from and to were added up: {repeats} in all.")
    one_way = [
        each
        for (source, target, _, _), each in by_key.items()
        if not math.isclose(amounts[source, target], amounts.get((target, source), 0))
    ]
    if count_once:
        return _counted_once(list(by_key.values()), one_way, reading)
    if amounts and not one_way:
        reading.notes.append(
            "The flows are mirrored: each is the same both ways, and both were counted. If each "
            "figure is already the pair's total, give --count-once."
        )
    return list(by_key.values())


def _counted_once(
    movements: list[Movement], one_way: list[Movement], reading: Reading
) -> list[Movement]:
    if one_way or not movements:
        example = "".join(
            f": {each.source.text!r} to {each.target.text!r} differs from its reverse"
            for each in one_way[:1]
        )
        raise InputError(f"the flows are not mirrored{example}. Leave out --count-once.")
    reading.notes.append("The flows are mirrored, and each pair was counted once.")
    origin: dict[frozenset[str], str] = {}
    return [
        each
        for each in movements
        if origin.setdefault(frozenset((each.source.key, each.target.key)), each.source.key)
        == each.source.key
    ]
