"""The floors that a table of areas allows its departments."""

import re
from collections.abc import Mapping

from flpcompare.formats.plant.numbers import is_blank
from flpcompare.formats.plant.reading import Area, Label, Reading
from flpcompare.formats.plant.vocabulary import plain_words
from flpcompare.problem.errors import listing

_ANY = ("any", "all", "free", "none", "n a", "cualquiera", "libre", "todos")
_FLOOR_WORDS = re.compile(
    r"\d|\b(ground|g|gf|first|second|top|upper|lower|basement|baja|pb|alta)\b"
)
_BETWEEN_FLOORS = re.compile(r"\s*(?:[,;/&+]|\b(?:or|and|o|y)\b)\s*|(?<=\d)\s+(?=\d)")
_FLOOR = (
    r"(?:floors?|levels?|storey|pisos?|plantas?|[flp])? ?([0-9]{1,3})(?:\.0|st|nd|rd|th|[º°f])?"
)
_FLOORS = re.compile(rf"{_FLOOR}(?: ?(?:[-–]|to) ?{_FLOOR})?(?: floor)?")


def read_floors(
    departments: Mapping[str, Area], floors: int, reading: Reading
) -> dict[str, list[int]]:
    """The floors of each department that may not take every one, counted from 1."""
    cells = {name: each.floor for name, each in departments.items() if each.floor}
    texts = " ".join(plain_words(cell.text) for cell in cells.values())
    if texts.strip() and not _FLOOR_WORDS.search(texts):  # it may be "Concrete" or "Epoxy"
        reading.notes.append("The column of floors has no floor numbers, and was not used.")
        return {}
    allowed = {name: _floors_in(cell, floors) for name, cell in cells.items()}
    limited = {name: own for name, own in allowed.items() if len(own) == 1 or 0 < len(own) < floors}
    if limited:
        limits = listing(
            f"{name!r} to floor {' or '.join(map(str, own))}" for name, own in limited.items()
        )
        reading.notes.append(
            f"The column of floors pins {limits}. If it only says where they are today, give "
            "--ignore floors."
        )
    return limited


def _floors_in(cell: Label, floors: int) -> list[int]:
    """The floors in a cell such as "2", "1 or 2" or "2-4". It is empty for any floor."""
    if is_blank(cell.sheet[cell.spot]) or plain_words(cell.text) in _ANY:
        return []
    found: set[int] = set()
    for part in filter(None, _BETWEEN_FLOORS.split(cell.text.casefold())):
        match = _FLOORS.fullmatch(part)
        low, high = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= low <= high <= floors:
            raise cell.sheet.error(
                cell.spot,
                f"{cell.text[:40]!r} is not a floor of this building. With --floors {floors}, give "
                f"a number from 1, for the lowest floor, to {floors}. Leave the cell empty for any "
                "floor, or give --ignore floors.",
            )
        found.update(range(low, high + 1))
    return sorted(found)
