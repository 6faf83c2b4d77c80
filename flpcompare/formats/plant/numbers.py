"""Numbers as people type them. What could be read two ways is refused, with its cell."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from flpcompare.formats.plant.reading import Reading
from flpcompare.formats.sheets import Sheet, Spot, Value, address
from flpcompare.problem import limits

_DASHES = re.compile(r"[-\u2010-\u2015\u2212]+")
_GAPS = " \u00a0\u202f\u2009'\u2019"
_FULL_WIDTH = {0xFEE0 + ord(each): each for each in "0123456789.,-"}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}{_GAPS}][0-9]{{3}})+"
    whole = rf"(?:{grouped}|[0-9]+)"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@lru_cache(maxsize=4096)  # a large chart has few distinct cells
def readings(value: Value) -> Mapping[str, float]:
    """What a cell means under each decimal mark that it can be read with."""
    if not isinstance(value, str):
        return dict.fromkeys(_PATTERNS, value or 0.0)
    text = value.removeprefix("'").replace("−", "-")
    if text.isascii() and text.isdecimal():
        return dict.fromkeys(_PATTERNS, float(text))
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
    """Whether a cell can be read as a number."""
    return not is_blank(value) and bool(readings(value))


def is_words(value: Value) -> bool:
    """Whether a cell holds text that is not a number or a dash."""
    return not readings(value)


def read_numbers(sheet: Sheet, spots: Iterable[Spot], reading: Reading) -> dict[Spot, float]:
    """The numbers in these cells. Blanks and dashes are 0. The cells show the decimal mark."""
    options = {spot: readings(sheet[spot]) for spot in spots}
    shown = {next(iter(each)): spot for spot, each in options.items() if len(each) == 1}
    mark = reading.decimal or (next(iter(shown)) if len(shown) == 1 else None)
    if "," in shown and not reading.decimal:
        reading.notes.append(
            f"{sheet}: a comma is the decimal mark, as in cell {address(shown[','])}."
        )
    return {
        spot: _choose_number(sheet, spot, each, mark, reading) for spot, each in options.items()
    }


def _choose_number(
    sheet: Sheet, spot: Spot, options: Mapping[str, float], mark: str | None, reading: Reading
) -> float:
    if not options:
        text = sheet.text(spot)[:40]
        advice = (
            "Open the workbook and save it, so that it has a value"
            if text[0] == "="
            else "Change it to a number"
        )
        raise sheet.error(spot, f"{text!r} is not a number. {advice}, or give a range without it.")
    if mark is None and sheet.delimiter == "," and "," not in str(sheet[spot]):
        mark = "."  # where commas separate the cells, a point is the decimal mark
    if reading.decimal and reading.decimal not in options:
        raise sheet.error(
            spot, f"{sheet.text(spot)!r} is not a number with the decimal mark {mark!r}."
        )
    if mark not in options and len(set(options.values())) > 1:
        low, high = sorted(options.values())
        raise sheet.error(
            spot,
            f"{sheet.text(spot)!r} could be {low:g} or {high:g}. "
            "Say which mark is the decimal one: --decimal . or --decimal ,",
        )
    number = options.get(mark or ".", next(iter(options.values())))
    if not (number == 0 or limits.SMALLEST_NUMBER <= number <= limits.LARGEST_NUMBER):
        raise sheet.error(spot, f"{sheet.text(spot)[:40]} is negative or out of range. Correct it.")
    return number
