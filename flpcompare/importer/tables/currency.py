"""The currency that the sheets name. It only labels figures, and nothing is converted."""

import re
from collections.abc import Iterable, Iterator

from flpcompare.formats.spreadsheets.sheet import Cell, Sheet
from flpcompare.importer.tables.numbers import CURRENCY_SIGNS
from flpcompare.importer.tables.reading import Reading
from flpcompare.problem.errors import listing

_CODES = "AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HUF|INR|JPY|KRW|MXN|NOK|NZD|PLN|SEK|TRY|USD|ZAR"
_CURRENCY = re.compile(rf"[{CURRENCY_SIGNS}]|\b({_CODES})\b(?![ -]?(?i:pal))")  # no EUR pallet
_CODE_OF_SIGN = {"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW"}  # $ and ¥ each have several
_COST = re.compile("cost|kosten", re.IGNORECASE)
_ROWS_SEARCHED = 30


def currency_of(tables: Iterable[Sheet], reading: Reading) -> str | None:
    """The user's, or else the only one that the tables name beside a cost."""
    if given := reading.use("--currency"):
        return str(given)
    cell_of: dict[str, Cell] = {}
    for cell in (cell for table in tables for cell in _cells_on_costs(table)):
        if found := _CURRENCY.search(cell.text):
            cell_of.setdefault(_CODE_OF_SIGN.get(found[0], found[0]), cell)
    if len(cell_of) > 1:
        reading.notes.append(
            f"The sheets name several currencies, and nothing was converted: {listing(cell_of)}. "
            "If all costs have the same one, name it with --currency."
        )
        return None
    for currency, cell in cell_of.items():
        reading.note(cell.where, f"the currency is {currency}; change that with --currency.")
    return next(iter(cell_of), None)


def _cells_on_costs(table: Sheet) -> Iterator[Cell]:
    """Those of the first rows that speak of a cost, and the cells under that word."""
    columns: set[int] = set()
    for row in table.filled_rows[:_ROWS_SEARCHED]:
        titles = {cell.column for cell in table.cells(row) if _COST.search(cell.text)}
        yield from (cell for cell in table.cells(row) if titles or cell.column in columns)
        columns |= titles
