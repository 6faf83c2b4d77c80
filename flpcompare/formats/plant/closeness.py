"""Closeness ratings, from a REL chart or a list, as weights on distance."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from flpcompare.formats.plant.numbers import is_blank, is_number, rating_in, read_numbers, readings
from flpcompare.formats.plant.reading import Entry, Label, PairTable, Reading
from flpcompare.formats.sheets import Sheet, address
from flpcompare.problem.errors import InputError

DEFAULT_SCALE = {"A": 4.0, "E": 3.0, "I": 2.0, "O": 1.0, "U": 0.0}
DEFAULT_SHARE = 0.5
_LARGEST_SCORE = 10  # in a table that is recognised by its numbers alone


class Rating(NamedTuple):
    """How close two departments should be. A negative score means that they should be apart."""

    one: Label
    other: Label
    text: str
    score: float


def has_letters(table: PairTable) -> bool:
    """Whether the values are letters. An X alone may only cross out a chart's unused cells."""
    values = [table.sheet[entry.spot] for entry in table.entries]
    letters = [
        letter for value in values if isinstance(value, str) and (letter := rating_in(value))
    ]
    numbers = sum(is_number(value) and any(readings(value).values()) for value in values)
    return len(letters) >= max(numbers, 1) and (set(letters) != {"X"} or not numbers)


def looks_like_scores(table: PairTable) -> bool:
    """Whether the values are small whole numbers, some of them negative, as no flow can be."""
    cells = {table.sheet[entry.spot] for entry in table.entries}
    numbers = {readings(value).get(".", math.inf) for value in cells}
    are_small = all(abs(each) <= _LARGEST_SCORE and each.is_integer() for each in numbers)
    return are_small and min(numbers, default=0) < 0


def read_ratings(
    sheet: Sheet, entries: list[Entry], scale: Mapping[str, float], reading: Reading
) -> list[Rating]:
    """One rating for each pair, whether the table gives it in one direction or in both."""
    entries = [
        each
        for each in entries
        if not is_blank(sheet[each.spot]) and each.source.key != each.target.key
    ]
    lettered = {_pair(each) for each in entries if rating_in(sheet[each.spot])}
    if lettered:
        values = _letters(sheet, entries, lettered, scale, reading)
    else:
        scores = read_numbers(sheet, (each.spot for each in entries), reading, signed=True)
        # A triangular chart may have zeros in its unused half.
        values = {each: (f"{n:g}", n) for each in entries if (n := scores[each.spot])}
        reading.notes.append(
            f"{sheet}: its numbers were read as closeness scores. A positive score is the weight "
            "on the pair's distance, and a negative one means that the pair should be apart."
        )
    first: dict[frozenset[str], Entry] = {}
    for entry, value in values.items():
        earlier = first.setdefault(_pair(entry), entry)
        if values[earlier] != value:
            raise sheet.error(
                entry.spot,
                f"{entry.source.text!r} and {entry.target.text!r} are rated {value[0]} here, and "
                f"{values[earlier][0]} in cell {address(earlier.spot)}. Give a pair one rating."
                + ("" if lettered else " If these numbers are flows, give --ignore closeness."),
            )
    return [Rating(each.source, each.target, *values[each]) for each in first.values()]


def _pair(entry: Entry) -> frozenset[str]:
    return frozenset((entry.source.key, entry.target.key))


def _letters(
    sheet: Sheet,
    entries: list[Entry],
    lettered: set[frozenset[str]],
    scale: Mapping[str, float],
    reading: Reading,
) -> dict[Entry, tuple[str, float]]:
    values = {}
    for entry in entries:
        if letter := rating_in(sheet[entry.spot]):
            values[entry] = letter, scale.get(letter, -1.0)
        elif _pair(entry) in lettered and set(sheet.text(entry.spot)) <= set("0123456789,;/ ."):
            reading.notes.append(
                f"{sheet}: numbers opposite a letter were taken to be its reasons."
            )
        elif sheet.text(entry.spot) != "0":
            raise sheet.error(
                entry.spot,
                f"{sheet.text(entry.spot)[:40]!r} is not a rating. Use A, E, I, O, U or X.",
            )
    reading.used_flags.add("--closeness-scale")
    weights = ", ".join(f"{letter} = {weight:g}" for letter, weight in scale.items())
    reading.notes.append(
        f"{sheet}: its letters were read as closeness ratings. They became weights on distance, "
        f"with {weights}; change that with --closeness-scale."
    )
    return values


def complete_scale(given: Mapping[str, float]) -> dict[str, float]:
    """The weight of each letter: the user's, or else the default."""
    scale = DEFAULT_SCALE | {letter.strip().upper(): weight for letter, weight in given.items()}
    if scale.pop("X", 0) > 0 or min(scale.values()) < 0:  # textbooks give X a negative weight
        raise InputError("--closeness-scale: only X may be negative, and it may not be positive.")
    if unknown := sorted(scale.keys() - DEFAULT_SCALE.keys()):
        raise InputError(
            f"--closeness-scale: {unknown[0]!r} has no weight. Give weights for A, E, I, O and U. "
            "X means that a pair should be apart."
        )
    weights = list(scale.values())
    if weights != sorted(weights, reverse=True):
        shown = ",".join(f"{letter}={weight:g}" for letter, weight in scale.items())
        raise InputError(
            f"--closeness-scale: with the defaults it is {shown}, so a weaker rating would weigh "
            "more than a stronger one. Give all five weights, falling from A to U."
        )
    return scale
