"""Unit costs for single flows: from a table of their own, and for the flows that lack one."""

from flpcompare.formats.plant.choosing import Chooser
from flpcompare.formats.plant.flows import legs_of
from flpcompare.formats.plant.matching import in_order_of
from flpcompare.formats.plant.numbers import is_blank, read_numbers
from flpcompare.formats.plant.reading import COSTS, Movement, PairTable, Reading
from flpcompare.formats.plant.sources import Source
from flpcompare.formats.plant.weights import Relations
from flpcompare.formats.sheets import Spot, address
from flpcompare.problem.errors import InputError


def add_unit_costs(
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
        relations.movements, relations.routings = legs_of(relations.routings), []
        reading.notes.append("Each leg of a route became a flow, to have its own unit cost.")
    if table:
        _take_costs(role, in_order_of(table, main, reading), relations.movements, reading)
    _check_costs(role, relations.movements, reading)


def _take_costs(role: str, table: PairTable, movements: list[Movement], reading: Reading) -> None:
    """Give each flow its cost in a table. A cost in one direction serves for the other too."""
    sheet, spots = table.sheet, dict[tuple[str, ...], Spot]()
    entries = [each for each in table.cells_of(role, "cost") if not is_blank(sheet[each.spot])]
    numbers = read_numbers(sheet, (each.spot for each in entries), reading)
    for source, target, spot in entries:
        if numbers[first := spots.setdefault((source.key, target.key), spot)] != numbers[spot]:
            raise sheet.error(spot, f"{address(first)} has another cost for this flow. Keep one.")
    for each in movements:
        if given := [numbers[spots[e]] for e in (each.keys, each.keys[::-1]) if e in spots]:
            each.figures[role] = given[0] or given[-1]  # a triangle may have zeros opposite
    reading.note(sheet, f"{sheet.extent} holds the {COSTS[role]} unit costs.")


def _check_costs(role: str, movements: list[Movement], reading: Reading) -> None:
    """Refuse flows that lack a unit cost where it is wanted, unless the user gave a default."""
    direction, flag = COSTS[role], f"--{COSTS[role]}-cost"
    lacking = [each.path for each in movements if role not in each.figures]
    if lacking and flag not in reading.flags:
        source, target = lacking[0]
        raise source.error(
            f"the flow from {source.text!r} to {target.text!r} has no {direction} "
            f"unit cost. Add it, or give {flag} for all the flows that have none. To use no unit "
            "costs from the files, give --ignore unit-costs."
        )
    free = sum(each.figures.get(role) == 0 for each in movements)
    reading.notes.append(
        f"{len(movements) - len(lacking)} of {len(movements)} flows have their own {direction} "
        "unit cost, per unit of flow and of length"
        + (f", and {free} of those costs are 0" if free else "")
        + (f". So no flow needs {flag}" if not lacking and flag in reading.flags else "")
        + ". To leave these costs out, give --ignore unit-costs."
    )
