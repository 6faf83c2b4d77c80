"""The flows of a table, with their unit costs."""

import math
from collections.abc import Mapping
from itertools import pairwise, product

from flpcompare.formats.plant.numbers import is_blank, read_numbers
from flpcompare.formats.plant.reading import COSTS, FIGURES, Movement, PairTable, Reading
from flpcompare.formats.sheets import Sheet
from flpcompare.problem.errors import InputError


def read_figures(
    sheet: Sheet, groups: list[list[int]], columns: Mapping[str, int], reading: Reading
) -> list[dict[str, float]]:
    """The figures of flows or products, each of which has a group of rows."""
    roles = [role for role in FIGURES if role in columns]
    spots = [
        sheet.anchor((row, columns[role])) for rows in groups for row in rows for role in roles
    ]
    numbers, figures = read_numbers(sheet, spots, reading), [dict[str, float]() for _ in groups]
    if "unit-load" in roles:
        reading.note(sheet, "the amounts were divided by the unit loads.")
    for rows, own in zip(groups, figures, strict=True):
        for role, row in product(roles, rows):
            spot = (row, columns[role]) if role == "amount" else sheet.anchor((row, columns[role]))
            is_given = sheet[spot] is not None if role == "amount" else not is_blank(sheet[spot])
            if is_given and own.setdefault(role, numbers[spot]) != numbers[spot]:
                raise sheet.error(spot, "the product has another value above. Give it one.")
        cells = {role: (rows[0], columns[role]) for role in roles}
        if "amount" in roles and "amount" not in own:
            raise sheet.error(cells["amount"], "the flow has no amount. Give one, or 0.")
        if "unit-load" in roles and not own.get("unit-load") and own.get("amount") != 0:
            raise sheet.error(cells["unit-load"], "the unit load is missing. Give one.")
    return figures


def read_movements(table: PairTable, reading: Reading) -> list[Movement]:
    """The flows of a chart or a list."""
    sheet, entries = table.sheet, table.entries
    if table.is_chart:
        entries = [each for each in entries if sheet[each.spot] not in (0.0, "0")]
        numbers = read_numbers(sheet, (each.spot for each in entries), reading)
        figures = [{"amount": numbers[each.spot]} for each in entries]
    else:  # a pair that is rated needs no amount
        rated = table.columns.get("closeness", -1)
        entries = [
            e for e in entries if sheet[e.spot] is not None or sheet[e.spot[0], rated] is None
        ]
        figures = read_figures(sheet, [[each.spot[0]] for each in entries], table.columns, reading)
    flows = (Movement([e.source, e.target], own) for e, own in zip(entries, figures, strict=True))
    return [each for each in flows if each.loads]


def legs_of(routes: list[Movement]) -> list[Movement]:
    """The legs of routes, as flows. Only a flow can have its own unit costs."""
    return [Movement([*leg], {**e.figures}) for e in routes if e.loads for leg in pairwise(e.path)]


def merged(movements: list[Movement], reading: Reading) -> list[Movement]:
    """Flows with the same ends and unit costs as one, and a mirrored pair once if asked."""
    by_key: dict[object, Movement] = {}
    amounts: dict[tuple[str, ...], float] = {}
    for each in movements:
        costs = {role: each.figures[role] for role in COSTS if role in each.figures}
        own = by_key.setdefault((each.keys, *costs.items()), Movement(each.path, costs))
        own.figures["amount"] = own.loads + each.loads
        amounts[each.keys] = amounts.get(each.keys, 0.0) + each.loads
    if repeats := len(movements) - len(by_key):
        reading.notes.append(f"Rows with the same from and to were added up: {repeats} in all.")
    flows = list(by_key.values())
    one_way = [e for e in flows if not math.isclose(amounts[e.keys], amounts.get(e.keys[::-1], 0))]
    if "--count-once" not in reading.flags:
        if flows and not one_way:
            reading.notes.append(
                "The flows are mirrored: each is the same both ways, and both were counted. If "
                "each figure is already the pair's total, give --count-once."
            )
        return flows
    if one_way or not flows:
        pair = "".join(f", as from {e.path[0].text!r} to {e.path[1].text!r}" for e in one_way[:1])
        raise InputError(f"the flows are not mirrored{pair}. Leave out --count-once.")
    reading.notes.append("The flows are mirrored, and each pair was counted once.")
    first: dict[frozenset[str], tuple[str, ...]] = {}
    return [
        each for each in flows if first.setdefault(frozenset(each.keys), each.keys) == each.keys
    ]
