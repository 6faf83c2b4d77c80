"""Numbers as people type them, with their units and their currency. Nothing is converted."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import lru_cache

from flpcompare.formats.spreadsheets.sheet import STORED_ZERO, Cell, Sheet, Value, cited
from flpcompare.importer.tables.reading import Question, Reading
from flpcompare.importer.tables.vocabulary import length_unit
from flpcompare.problem import limits
from flpcompare.problem.errors import listing

_TOTAL_ROUNDING = 1e-3  # the share by which a total may differ from the sum of its terms

_DASHES = re.compile(r"[-\u2010-\u2015\u2212]+")
_RATING = re.compile(r"(XX|[AEIOUX])(?:[\s/,:(–-]*\d[\d\s,;.)]*)?")
_CURRENCY_SIGNS = "$€£¥₹₩₽"
_WITH_UNIT = re.compile(
    r"(.*\d) ?(m|(?i:(?:sq\.? ?)?(?:[cm]m|ft|yd)\^?[2²]?\.?|(?:m|in)\^?[2²]|sq\.? ?(?:m|in)|"
    r"qm|sf|kg|lbs?|pcs|units?|trips?|pallets?|loads?)| t)"
)
_GAPS = " \u00a0\u202f\u2009'\u2019"
_FULL_WIDTH = {0xFEE0 + ord(sign): sign for sign in "0123456789.,-"}
_ADVICE = {
    "=": "It is a formula that was never calculated. Open the workbook in a spreadsheet program, "
    "recalculate all of it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice), and save it. "
    "Saving alone may keep a stored 0.",
    "#": "It is an error value. Correct its formula, and recalculate the whole workbook.",
}

_CODES = "AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HUF|INR|JPY|KRW|MXN|NOK|NZD|PLN|SEK|TRY|USD|ZAR"
_CURRENCY = re.compile(rf"[{_CURRENCY_SIGNS}]|\b({_CODES})\b(?![ -]?(?i:pal))")  # no EUR pallet
_CODE_OF_SIGN = {"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW"}  # $ and ¥ each have several
_COST = re.compile("cost|kosten", re.IGNORECASE)
_ROWS_SEARCHED = 30


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}{_GAPS}][0-9]{{3}})+"
    whole = rf"(?:{grouped}|[0-9]+)"
    digits = rf"{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@lru_cache(maxsize=4096)  # a large chart has few distinct cells
def readings(value: Value) -> Mapping[str, float]:
    """What a cell means under each decimal mark that it can be read with."""
    if not isinstance(value, str):
        return dict.fromkeys(_PATTERNS, value or 0.0)
    text = value.removeprefix("'").replace("−", "-")
    text = text.strip(f"{_CURRENCY_SIGNS} \u00a0") or text
    if text.isascii() and text.isdecimal():
        return dict.fromkeys(_PATTERNS, float(text))
    if with_unit := _WITH_UNIT.fullmatch(" ".join(text.split())):
        text = with_unit[1]
    text = text.translate(_FULL_WIDTH)
    if _DASHES.fullmatch(text):
        return dict.fromkeys(_PATTERNS, 0.0)
    return {
        mark: float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def is_blank(value: Value) -> bool:
    """Whether a cell is empty, or holds only dashes."""
    return value is None or (isinstance(value, str) and bool(_DASHES.fullmatch(value)))


def is_number(value: Value) -> bool:
    return not is_blank(value) and bool(readings(value))


def is_nonzero(value: Value) -> bool:
    return any(readings(value).values())


def is_words(value: Value) -> bool:
    """Whether a cell holds text that is not a number or a dash."""
    return not readings(value)


def is_label(value: Value) -> bool:
    """Words that are not an error or a formula, which stand for numbers and are refused later."""
    return is_words(value) and str(value)[0] not in "#="


def rating_in(value: Value) -> str | None:
    """The letter of a closeness rating. It may have codes for its reasons: A, A/1 or A (2, 3)."""
    match = isinstance(value, str) and _RATING.fullmatch(value.upper())
    return match[1][0] if match else None


def is_value(value: Value) -> bool:
    """Whether a cell holds a number or a closeness rating."""
    return is_number(value) or rating_in(value) is not None


def adds_up(total: Value, terms: Iterable[Value]) -> bool:
    """Whether a cell is the sum of others, under either decimal mark. It may be rounded."""
    options = [readings(term) for term in terms]
    sums = {mark: math.fsum(option.get(mark, 0.0) for option in options) for mark in _PATTERNS}
    return any(is_close(wanted, sums[mark]) for mark, wanted in readings(total).items())


def is_close(total: float, *sums: float) -> bool:
    return any(math.isclose(total, found, rel_tol=_TOTAL_ROUNDING) for found in sums)


def unit_named(text: str) -> str:
    """One form for the spellings of a unit, such as "m²" and "sq m"."""
    return ("/" not in text and length_unit(text)) or text.strip().casefold().removesuffix("s")


def one_unit(titles: Collection[Cell], cells: list[Cell]) -> str | None:
    """The unit that these titles and cells give. Two units are refused, and never converted."""
    units = {unit: title for title in titles if (unit := length_unit(title.text))}
    is_in_title, first_with_unit = bool(units), dict[int, Cell]()
    for cell in cells:
        if (match := _WITH_UNIT.fullmatch(cell.text)) and is_number(cell.text):
            units.setdefault(unit_named(match[2]), cell)
            first_with_unit.setdefault(cell.column, cell)
    _refuse_two_units(units)
    for cell in () if is_in_title else cells:
        first = first_with_unit.get(cell.column)
        if first and not _WITH_UNIT.fullmatch(cell.text) and is_nonzero(cell.text):
            raise first.error(
                f"{first.text!r} is not a number like {cited([cell])}, which has no unit. Give the "
                "unit in every cell, or in none."
            )
    return next(iter(units), None)


def _refuse_two_units(units: Mapping[str, Cell]) -> None:
    """`units` has a cell for each unit."""
    if len(both := list(units.values())[:2]) > 1:
        raise both[1].error(f"{cited(both)} have different units. Convert one of them.")


def read_numbers(
    cells: Iterable[Cell], reading: Reading, *titles: Cell, signed: bool = False
) -> dict[Cell, float]:
    """The numbers in these cells. Blanks and dashes are 0. The cells show the decimal mark."""
    decimal = reading.flags.get("--decimal")
    options = {cell: readings(cell.value) for cell in cells}
    texts = {str(cell.value): cell for cell in options}
    signs = {sign: cell for text, cell in texts.items() for sign in _CURRENCY_SIGNS if sign in text}
    _refuse_two_units(signs)
    if any(map(_WITH_UNIT.fullmatch, texts)):
        one_unit(titles, list(options))
    # For each mark, a cell that can be read with that mark alone.
    shown = {next(iter(by_mark)): cell for cell, by_mark in options.items() if len(by_mark) == 1}
    mark = decimal or (next(iter(shown)) if len(shown) == 1 else None)
    if (cell := shown.get(",")) and not decimal:
        reading.note(cell.sheet, f"a comma is the decimal mark, as in cell {cell.name}.")
    if decimal and (shown or any(len(set(by_mark.values())) > 1 for by_mark in options.values())):
        reading.used_flags.add("--decimal")
    numbers = {cell: _choose(cell, mark, decimal) for cell in options}
    for cell, number in numbers.items():
        if number < 0 and not signed:
            raise cell.error(f"{cell.text[:40]} is negative. Correct it.")
        if number and not limits.SMALLEST_NUMBER <= abs(number) <= limits.LARGEST_NUMBER:
            raise cell.error(f"{cell.text[:40]} is out of range. Use other units.")
    return numbers


def _choose(cell: Cell, mark: str | None, decimal: str | None) -> float:
    text, options = cell.text[:40], readings(cell.value)
    if not options:
        advice = _ADVICE.get(text[0], "Change it to a number, or give a range without it.")
        error = cell.error(f"{text!r} is not a number. {advice}")
        if cell.text.endswith(STORED_ZERO):
            raise Question(str(error), [{"--trust-zeros": True}], may_assume=False)
        raise error
    if mark is None and cell.sheet.delimiter == "," and "," not in str(cell.value):
        mark = "."  # where commas separate the cells, a point is the decimal mark
    if decimal and decimal not in options:
        raise cell.error(f"{text!r} does not fit --decimal. Correct one of the two.")
    if mark not in options and len(set(options.values())) > 1:
        low, high = sorted(options.values())
        doubt = f"{text!r} could be {low:g} or {high:g}. Its decimal mark is not clear."
        answers = [{"--decimal": mark} for mark in _PATTERNS]
        raise Question(f"{cell.where}: {doubt}", answers, may_assume=False)
    return options.get(mark or ".", next(iter(options.values())))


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
