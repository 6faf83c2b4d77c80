"""Flows as a routing sheet: each product's stops, in one cell, across a row, or down a column."""

import re
from collections import defaultdict
from itertools import pairwise

from flpcompare.formats.plant.areas import has_areas_header
from flpcompare.formats.plant.flows import read_figures
from flpcompare.formats.plant.headers import Header, candidate_headers
from flpcompare.formats.plant.lists import ALREADY_LOADS, UNUSED_COLUMN_ADVICE
from flpcompare.formats.plant.numbers import is_blank, read_numbers
from flpcompare.formats.plant.reading import COSTS, Label, Movement, PairTable, Reading, label_key
from flpcompare.formats.plant.rows import data_rows
from flpcompare.formats.plant.vocabulary import counts_loads, is_handling_cost, plain_words
from flpcompare.formats.sheets import Sheet

# The first of these that a sheet uses separates its stops, so a name may hold the later ones.
_SEPARATORS = (r"-+>|=>|→|>", r";", r",", r"\s[-–—]\s", r"[-–—]", r"[/|]", r"\s")
_STEP_NUMBER = re.compile(r"[A-Za-z]{0,4} ?[0-9]{1,6}")  # 10, or OP10
_STEP_TITLE = re.compile(
    r"(step|op|operation|stop|station|dept|machine|paso|operacion|etapa)? ?\d{1,3}"
)
_END = re.compile("start|from|origin|inicio|origen|end|to|destination|fin|destino")
_PRICE = "it may be the price of a product"

_Product = tuple[list[int], list[Label]]  # its rows, and its stops


def read_routings(sheet: Sheet, reading: Reading) -> PairTable | None:
    """The products' routes, or None if the sheet is not a routing sheet."""
    for header in candidate_headers(sheet, reading):
        if not header.has("amount") and not header.has("product"):
            continue
        is_down = header.has("product", "name") and "route" not in reading.columns
        is_down = is_down and _repeats(header)
        if not (stops := [header.column("name")] if is_down else _step_columns(header)):
            continue
        if not header.has("amount") and has_areas_header(sheet, reading):
            return None
        doubts = {role: not is_handling_cost(header.title_of(role)) and _PRICE for role in COSTS}
        doubts["unit-load"] = counts_loads(header.title_of("amount")) and ALREADY_LOADS
        used = header.present("product", "amount") | header.trusted(doubts, reading)
        if is_down:
            used |= {"name": stops[0]} | header.present(*_step_numbers(header)[:1])
        else:
            used |= {"route" if each == stops[0] else f"stop {each}": each for each in stops}
        header.note_use("a routing sheet was read", used, UNUSED_COLUMN_ADVICE, reading)
        labels = [*header.present("product").values(), *stops]
        rows = data_rows(header, labels, list(header.present("amount").values()), reading)
        if is_down:
            return _table(header, _down_a_column(header, rows, stops[0]), used, reading)
        return _table(header, _across_a_row(sheet, rows, stops, reading), used, reading)
    return None


def _step_numbers(header: Header) -> list[str]:
    """The roles whose column numbers the steps."""
    texts = {r: header.texts(header.columns[r][0]) for r in ("step", "route") if header.has(r)}
    return [role for role, own in texts.items() if all(map(_STEP_NUMBER.fullmatch, own))]


def _repeats(header: Header) -> bool:
    """Whether some product has several rows."""
    sheet, column = header.sheet, header.columns["product"][0]
    products = [sheet.text((row, column)) for row in sheet.filled_rows if row > header.row]
    has_steps = header.has("step") or not header.has("route") or "route" in _step_numbers(header)
    return has_steps and len(set(filter(None, products))) < len(products)


def _step_columns(header: Header) -> list[int]:
    """Columns headed "Step 1", "Step 2" and so on; or a route's and the bare ones after it."""
    sheet, titled = header.sheet, header.sheet.filled(header.row)
    if numbered := [c for c in titled if _STEP_TITLE.fullmatch(plain_words(header.title(c)))]:
        beside = {c: plain_words(header.title(c)) for c in (numbered[0] - 1, numbered[-1] + 1)}
        if len(steps := numbered + [c for c, word in beside.items() if _END.fullmatch(word)]) > 1:
            return sorted(steps)
    if not header.has("route"):
        return []
    first = header.column("route")
    end = min([*(column for column in titled if column > first), sheet.filled_columns[-1] + 1])
    return [column for column in sheet.filled_columns if first <= column < end]


def _across_a_row(
    sheet: Sheet, rows: list[int], stops: list[int], reading: Reading
) -> list[_Product]:
    if len(stops) > 1:
        cells = ((row, [Label.at(sheet, (row, each)) for each in stops]) for row in rows)
        return [([row], [e for e in own if not is_blank(sheet[e.spot])]) for row, own in cells]
    texts = {row: sheet.text((row, stops[0])) for row in rows}
    everything = "\0".join(texts.values())
    separator = next((each for each in _SEPARATORS if re.search(each, everything)), _SEPARATORS[0])
    if found := re.search(separator, everything):
        reading.note(sheet, f"the stops of a route are separated by {found[0]!r}.")
    names = ((row, map(str.strip, re.split(separator, text))) for row, text in texts.items())
    return [([row], [Label(e, sheet, (row, stops[0])) for e in own if e]) for row, own in names]


def _down_a_column(header: Header, rows: list[int], stop: int) -> list[_Product]:
    sheet, product = header.sheet, ""
    rows_of = defaultdict(list)
    for row in rows:
        product = label_key(sheet.text((row, header.column("product")))) or product
        rows_of[product].append(row)
        if sheet[row, stop] is None:
            raise sheet.error((row, stop), "the step has no department. Fill it in.")
    if numbering := _step_numbers(header):
        for own in rows_of.values():
            _sort_by_step(sheet, own, header.column(numbering[0]))
    return [(own, [Label.at(sheet, (row, stop)) for row in own]) for own in rows_of.values()]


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
    sheet, stops = header.sheet, [label for _, path in products for label in path]
    table = PairTable(sheet, "routing sheet", stops, [], header.title_of("amount"), used)
    # A product with no leg needs no volume, but words in its place may be a row that has slipped.
    for rows in (rows for rows, path in products if len(path) < 2):
        read_numbers(sheet, ((row, used.get("amount", -1)) for row in rows), reading)
        reading.note(sheet, f"the route in row {rows[0] + 1} has no leg, so no flow.")
    products = [(rows, path) for rows, path in products if len(path) > 1]
    figures = read_figures(sheet, [rows for rows, _ in products], used, reading)
    for (rows, path), own in zip(products, figures, strict=True):
        table.routings.append(Movement(path, own, sheet.text((min(rows), used.get("product", -1)))))
    return table
