"""Flows as a routing sheet: each product's stops, in one cell, across a row, or down a column."""

import re
from collections import defaultdict
from itertools import pairwise

from flpcompare.formats.plant.headers import Header, candidate_headers
from flpcompare.formats.plant.lists import UNUSED_COLUMN_ADVICE
from flpcompare.formats.plant.numbers import is_blank, read_numbers
from flpcompare.formats.plant.reading import Label, PairTable, Reading, Routing
from flpcompare.formats.plant.rows import data_rows
from flpcompare.formats.plant.vocabulary import is_handling_cost, plain_words
from flpcompare.formats.sheets import Sheet, Spot

# The first of these that a sheet uses separates its stops, so a name may hold the later ones.
_SEPARATORS = (r"-+>|=>|→|>", r";", r",", r"\s[-–—]\s", r"[-–—]", r"[/|]", r"\s")
_STEP_NUMBER = re.compile(r"[A-Za-z]{0,4} ?[0-9]{1,6}")  # 10, or OP10
_END_WORDS = (
    "start",
    "from",
    "origin",
    "inicio",
    "origen",
    "end",
    "to",
    "destination",
    "fin",
    "destino",
)

_COSTS = ("cost", "vertical-cost")

_Product = tuple[list[int], list[Label]]  # its rows, and its stops


def read_routings(sheet: Sheet, reading: Reading) -> PairTable | None:
    """The products' routes, or None if the sheet is not a routing sheet."""
    for header in candidate_headers(sheet, reading):
        if not header.has("amount") and not header.has("product"):
            continue
        if header.has("product", "name") and "route" not in reading.columns and _repeats(header):
            stops, read = [header.column("name")], _down_a_column
        elif len(steps := _step_columns(header)) > 1:
            stops, read = steps, _across_a_row
        elif header.has("route"):
            stops, read = [header.column("route")], _in_one_cell
        else:
            continue
        if not header.has("amount"):
            raise sheet.error(
                (header.row, stops[0]),
                "no column is known to hold the products' volumes. Name it: --amount-column NAME.",
            )
        used = header.present("product", "amount", "unit-load") | _cost_columns(header, reading)
        if read is _down_a_column:
            used |= {"name": stops[0]} | header.present(*_step_numbers(header)[:1])
        else:
            used |= {"route" if each == stops[0] else f"stop {each}": each for each in stops}
        header.note_use("a routing sheet was read", used, UNUSED_COLUMN_ADVICE, reading)
        labels = [*header.present("product").values(), *stops]
        rows = data_rows(header, labels, [used["amount"]], reading)
        return _table(header, read(header, rows, stops, reading), used, reading)
    return None


def _cost_columns(header: Header, reading: Reading) -> dict[str, int]:
    """Beside a product, "Unit cost" may be its price. So the header must speak of moving."""
    return {
        role: column
        for role, column in header.present(*_COSTS).items()
        if role in reading.columns or is_handling_cost(header.title(column))
    }


def _step_numbers(header: Header) -> list[str]:
    """The roles whose column numbers the steps."""
    return [role for role in ("step", "route") if header.has(role) and _numbers_steps(header, role)]


def _repeats(header: Header) -> bool:
    """Whether some product has several rows."""
    sheet, column = header.sheet, header.columns["product"][0]
    products = [sheet.text((row, column)) for row in sheet.filled_rows if row > header.row]
    return len(set(filter(None, products))) < len(products) and (
        header.has("step") or not header.has("route") or _numbers_steps(header, "route")
    )


def _numbers_steps(header: Header, role: str) -> bool:
    sheet, column = header.sheet, header.columns[role][0]
    texts = (sheet.text((row, column)) for row in sheet.filled_rows if row > header.row)
    return all(_STEP_NUMBER.fullmatch(text) for text in texts if text)


def _step_columns(header: Header) -> list[int]:
    """Columns headed "Step 1", "Step 2" and so on; or a route's and the bare ones after it."""
    sheet, row = header.sheet, header.row
    step = re.compile(
        r"(step|op|operation|stop|station|dept|machine|paso|operacion|etapa)? ?\d{1,3}"
    )
    numbered = [c for c in sheet.filled(row) if step.fullmatch(plain_words(sheet.text((row, c))))]
    if numbered:
        beside = (numbered[0] - 1, numbered[-1] + 1)
        ends = [each for each in beside if plain_words(sheet.text((row, each))) in _END_WORDS]
        return sorted(numbered + ends)
    if not header.has("route"):
        return []
    first = header.column("route")
    end = next(
        (column for column in sheet.filled(row) if column > first), sheet.filled_columns[-1] + 1
    )
    return [column for column in sheet.filled_columns if first <= column < end]


def _across_a_row(
    header: Header, rows: list[int], stops: list[int], reading: Reading
) -> list[_Product]:
    sheet = header.sheet
    return [
        ([row], [Label.at(sheet, (row, each)) for each in stops if not is_blank(sheet[row, each])])
        for row in rows
    ]


def _in_one_cell(
    header: Header, rows: list[int], stops: list[int], reading: Reading
) -> list[_Product]:
    sheet, (column,) = header.sheet, stops
    texts = {row: sheet.text((row, column)) for row in rows}
    everything = "\0".join(texts.values())
    separator = next((each for each in _SEPARATORS if re.search(each, everything)), _SEPARATORS[0])
    if found := re.search(separator, everything):
        reading.notes.append(f"{sheet}: the stops of a route are separated by {found[0]!r}.")
    return [
        (
            [row],
            [
                Label(stop.strip(), sheet, (row, column))
                for stop in re.split(separator, text)
                if stop.strip()
            ],
        )
        for row, text in texts.items()
    ]


def _down_a_column(
    header: Header, rows: list[int], stops: list[int], reading: Reading
) -> list[_Product]:
    sheet, product = header.sheet, ""
    rows_of = defaultdict(list)
    for row in rows:
        product = sheet.text((row, header.column("product"))).casefold() or product
        rows_of[product].append(row)
        if sheet[row, stops[0]] is None:
            raise sheet.error((row, stops[0]), "the step has no department. Fill it in.")
    if numbering := _step_numbers(header):
        for own in rows_of.values():
            _sort_by_step(sheet, own, header.column(numbering[0]))
    return [(own, [Label.at(sheet, (row, stops[0])) for row in own]) for own in rows_of.values()]


def _sort_by_step(sheet: Sheet, rows: list[int], column: int) -> None:
    step = {row: int(re.sub(r"\D", "", sheet.text((row, column))) or 0) for row in rows}
    rows.sort(key=step.__getitem__)
    for row, following in pairwise(rows):
        if step[row] == step[following]:
            raise sheet.error(
                (following, column),
                f"the product has this step in row {row + 1} too. If these are separate orders, "
                "name their column with --product-column.",
            )


def _table(
    header: Header, products: list[_Product], used: dict[str, int], reading: Reading
) -> PairTable:
    sheet = header.sheet
    columns = {role: used[role] for role in ("amount", "unit-load", *_COSTS) if role in used}
    spots = [(row, column) for rows, _ in products for row in rows for column in columns.values()]
    numbers = read_numbers(sheet, spots, reading)

    def one_value(rows: list[int], column: int) -> float:
        given: list[Spot] = [(row, column) for row in rows if sheet[row, column] is not None]
        for spot in given:
            if numbers[spot] != numbers[given[0]]:
                raise sheet.error(spot, "the product has another value above. Give it one.")
        if not given and column != columns.get("unit-load"):
            what = "volume" if column == columns["amount"] else "unit cost"
            raise sheet.error((rows[0], column), f"the product has no {what}. Give one, or 0.")
        return numbers[given[0]] if given else 0.0

    table = PairTable(sheet, "routing sheet", [label for _, path in products for label in path])
    for rows, path in products:
        name = sheet.text((min(rows), header.column("product"))) if header.has("product") else ""
        load = one_value(rows, columns["unit-load"]) if "unit-load" in columns else 1.0
        if len(path) < 2:
            reading.notes.append(f"{sheet}: the route in row {rows[0] + 1} has no leg, so no flow.")
        elif not load:
            raise sheet.error(
                (rows[0], columns["unit-load"]), "the unit load is missing. Give one."
            )
        else:
            costs = (one_value(rows, columns[role]) if role in columns else None for role in _COSTS)
            volume = one_value(rows, columns["amount"])
            table.routings.append(Routing(name, path, volume, load, *costs))
    return table
