"""Numbers as people type them. What could be read two ways is refused, with its cell."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from flpcompare.formats.plant.reading import Reading
from flpcompare.formats.sheets import Sheet, Spot, Value, address
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError

TOTAL_ROUNDING = 1e-3  # the share by which a total may differ from the sum of its terms

_DASHES = re.compile(r"[-\u2010-\u2015\u2212]+")
_RATING = re.compile(r"(XX|[AEIOUX])(?:[\s/,:(–-]*\d[\d\s,;.)]*)?")
_CURRENCIES = "$€£¥ \u00a0"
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
    text = text.strip(_CURRENCIES) or text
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
    options = [readings(each) for each in terms]
    for mark, wanted in readings(total).items():
        found = math.fsum(each.get(mark, 0.0) for each in options)
        if math.isclose(found, wanted, rel_tol=TOTAL_ROUNDING):
            return True
    return False


def read_numbers(
    sheet: Sheet, spots: Iterable[Spot], reading: Reading, *, signed: bool = False
) -> dict[Spot, float]:
    """The numbers in these cells. Blanks and dashes are 0. The cells show the decimal mark."""
    options = {spot: readings(sheet[spot]) for spot in spots}
    shown = {next(iter(each)): spot for spot, each in options.items() if len(each) == 1}
    mark = reading.decimal or (next(iter(shown)) if len(shown) == 1 else None)
    if "," in shown and not reading.decimal:
        reading.notes.append(
            f"{sheet}: a comma is the decimal mark, as in cell {address(shown[','])}."
        )
    if reading.decimal and (shown or any(len(set(e.values())) > 1 for e in options.values())):
        reading.used_flags.add("--decimal")
    numbers = {spot: _choose(sheet, spot, each, mark, reading) for spot, each in options.items()}
    for spot, number in numbers.items():
        if number < 0 and not signed:
            raise sheet.error(spot, f"{sheet.text(spot)[:40]} is negative. Correct it.")
        if number and not limits.SMALLEST_NUMBER <= abs(number) <= limits.LARGEST_NUMBER:
            raise sheet.error(spot, f"{sheet.text(spot)[:40]} is out of range. Use other units.")
    return numbers


def _choose(
    sheet: Sheet, spot: Spot, options: Mapping[str, float], mark: str | None, reading: Reading
) -> float:
    if not options:
        raise not_a_number(sheet, spot)
    if mark is None and sheet.delimiter == "," and "," not in str(sheet[spot]):
        mark = "."  # where commas separate the cells, a point is the decimal mark
    if reading.decimal and reading.decimal not in options:
        raise sheet.error(
            spot,
            f"{sheet.text(spot)!r} is not a number with the decimal mark {mark!r}. Correct the "
            "cell, or --decimal.",
        )
    if mark not in options and len(set(options.values())) > 1:
        low, high = sorted(options.values())
        raise sheet.error(
            spot,
            f"{sheet.text(spot)!r} could be {low:g} or {high:g}. "
            "Say which mark is the decimal one: --decimal . or --decimal ,",
        )
    return options.get(mark or ".", next(iter(options.values())))


def not_a_number(sheet: Sheet, spot: Spot) -> InputError:
    """The error for a cell that should hold a number."""
    text = sheet.text(spot)[:40]
    advice = {
        "=": "It is a formula that was never calculated. Open the workbook in a spreadsheet "
        "program, calculate it again, and save it.",
        "#": "It is an error value. Correct its formula.",
    }.get(text[0], "Change it to a number, or give a range without it.")
    return sheet.error(spot, f"{text!r} is not a number. {advice}")
