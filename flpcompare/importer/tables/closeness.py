"""Closeness ratings, from a REL chart or a list, as weights on distance."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from statistics import fmean
from typing import NamedTuple

from flpcompare.formats.spreadsheets.sheet import Sheet
from flpcompare.importer.tables import numbers
from flpcompare.importer.tables.numbers import is_blank, is_nonzero, rating_in, read_numbers
from flpcompare.importer.tables.reading import Entry, PairTable, Question, Reading
from flpcompare.problem.errors import InputError

_DEFAULT_SCALE = {"A": 4.0, "E": 3.0, "I": 2.0, "O": 1.0, "U": 0.0}
DEFAULT_SHARE = 0.5
COMBINATIONS: dict[str, Callable[[list[float]], float]] = {"max": max, "mean": fmean, "sum": sum}
_LARGEST_SCORE = 10  # in a table that is recognised by its numbers alone


class Rating(NamedTuple):
    """How close two departments should be. A negative score means that they should be apart."""

    entry: Entry
    text: str
    score: float


def has_letters(table: PairTable) -> bool:
    """Whether the values are letters. An X alone may only cross out a chart's unused cells."""
    values = [entry.cell.value for entry in table.entries]
    letters = list(filter(None, map(rating_in, values)))
    figures = sum(map(is_nonzero, values))
    return len(letters) >= max(figures, 1) and (set(letters) != {"X"} or not figures)


def looks_like_scores(table: PairTable) -> bool:
    """Whether the values are small whole numbers, some of them negative, as no flow can be."""
    cells = {entry.cell.value for entry in table.entries}
    scores = {numbers.readings(value).get(".", math.inf) for value in cells}
    are_small = all(abs(score) <= _LARGEST_SCORE and score.is_integer() for score in scores)
    return are_small and min(scores, default=0) < 0


def read_ratings(table: PairTable, reading: Reading) -> list[Rating]:
    """One rating for each pair, whether the table gives it in one direction or in both."""
    sheet = table.sheet
    entries = [entry for entry in table.cells_of("closeness") if len(entry.pair) > 1]
    entries = [entry for entry in entries if not is_blank(entry.cell.value)]
    if any(rating_in(entry.cell.value) for entry in entries):
        ratings = _letters(sheet, entries, reading)
    else:
        scores = read_numbers((entry.cell for entry in entries), reading, signed=True)
        # A triangular chart may have zeros in its unused half.
        ratings = [Rating(entry, f"{n:g}", n) for entry in entries if (n := scores[entry.cell])]
        reading.notes.append(
            f"{sheet}: its numbers were read as closeness scores. A positive score is the weight "
            "on the pair's distance, and a negative one means that the pair should be apart."
        )
    pairs = defaultdict(list)
    for rating in _without_unused_half(ratings, table, reading) if table.is_chart else ratings:
        pairs[rating.entry.pair].append(rating)
    return [_combined(sheet, given, reading) for given in pairs.values()]


def _without_unused_half(ratings: list[Rating], table: PairTable, reading: Reading) -> list[Rating]:
    """A triangular chart may have a U in each cell of its other half."""
    order = {key: at for at, key in enumerate(dict.fromkeys(label.key for label in table.labels))}
    upper = {r for r in ratings if order[r.entry.source.key] < order[r.entry.target.key]}
    for half in (set(ratings) - upper, upper):
        if half and all(rating.text == "U" for rating in half):
            rated = {rating.entry.pair for rating in ratings if rating not in half}
            ratings = [r for r in ratings if r not in half or r.entry.pair not in rated]
            reading.note(
                table.sheet, "one half of the chart has only U, so the other half was used."
            )
    return ratings


def _combined(sheet: Sheet, ratings: list[Rating], reading: Reading) -> Rating:
    """One rating from all that a pair has. A wish to be apart always holds."""
    first = ratings[0]
    if not (way := reading.use("--combine-ratings")):
        for other in (rating for rating in ratings if rating.text != first.text):
            source, target, cell = first.entry
            advice = "" if rating_in(first.text) else " If they are flows, give --ignore closeness."
            raise Question(
                f"{other.entry.cell.where}: {source.text!r} and {target.text!r} are "
                f"rated {other.text} here, and {first.text} in cell {cell.name}.{advice}",
                [{"--combine-ratings": name} for name in COMBINATIONS],
            )
        return first
    reading.note(sheet, f"each pair has the {way} of its ratings.")
    scores = [rating.score for rating in ratings]
    score = min(scores) if min(scores) < 0 else COMBINATIONS[way](scores)
    texts = [rating.text for rating in ratings if rating.score == score][:1]
    return first._replace(text="+".join(texts or [rating.text for rating in ratings]), score=score)


def _letters(sheet: Sheet, entries: list[Entry], reading: Reading) -> list[Rating]:
    ratings, scale = [], reading.use("--closeness-scale") or _DEFAULT_SCALE
    lettered = {entry.pair for entry in entries if rating_in(entry.cell.value)}
    for entry in entries:
        text = entry.cell.text
        if letter := rating_in(entry.cell.value):
            ratings.append(Rating(entry, letter, scale.get(letter, -1.0)))
        elif entry.pair in lettered and set(text) <= set("0123456789,;/ ."):
            reading.note(sheet, "numbers opposite a letter were taken to be its reasons.")
        elif text != "0":
            raise entry.cell.error(f"{text[:40]!r} is not a rating. Use A, E, I, O, U or X.")
    weights = ", ".join(f"{letter} = {weight:g}" for letter, weight in scale.items())
    reading.notes.append(
        f"{sheet}: its letters were read as closeness ratings. Their weights are "
        f"{weights}; change that with --closeness-scale."
    )
    return ratings


def complete_scale(given: Mapping[str, float]) -> dict[str, float]:
    """The weight of each letter: the user's, or else the default."""
    scale = _DEFAULT_SCALE | {letter.strip().upper(): weight for letter, weight in given.items()}
    if scale.pop("X", 0) > 0 or min(scale.values()) < 0:  # textbooks give X a negative weight
        raise InputError("--closeness-scale: only X may be negative, and it may not be positive.")
    if unknown := sorted(scale.keys() - _DEFAULT_SCALE.keys()):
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
