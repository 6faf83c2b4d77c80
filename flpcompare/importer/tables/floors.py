"""A column of floors, whose cells may be numbers, names such as "Ground", lists or ranges."""

import re
from collections.abc import Mapping

from flpcompare.formats.spreadsheets.sheet import Cell
from flpcompare.importer.tables.numbers import is_blank
from flpcompare.importer.tables.reading import Area, MisfitError, Question, Reading
from flpcompare.importer.tables.vocabulary import plain_words
from flpcompare.problem.errors import listing

_ANY = ("any", "all", "free", "none", "n a", "cualquiera", "libre", "todos")
_GROUND = r"ground( floor| level)?|gf?|(planta )?baja|pb|eg|erdgeschoss|rdc|rez de chaussee|terreo"
_BASEMENT = r"basement|cellar|sotano|ug|keller|sous sol"
_TOP = r"top( floor)?|highest"
_ORDINALS = ("first|primer[ao]?", "second|segund[ao]", "third|tercer[ao]?", "fourth|cuart[ao]")
_BETWEEN_FLOORS = re.compile(r"\s*(?:[,;/&+]|\b(?:or|and|o|y)\b)\s*|(?<=\d)\s+(?=\d)")
_FLOOR = (
    r"(?:floors?|levels?|storey|pisos?|plantas?|[flp])? ?(-?[0-9]{1,3})(?:\.0|st|nd|rd|th|[º°f])?"
)
_FLOORS = re.compile(rf"{_FLOOR}(?: ?(?:[-–]|to) ?{_FLOOR})?(?: ?(?:floor|planta|piso|\. ?og))?")


def read_floors(
    departments: Mapping[str, Area], floors: int, reading: Reading
) -> dict[str, list[int]]:
    """The floors of each department that may not take every one, counted from 1."""
    cells = {name: area.floor for name, area in departments.items() if area.floor}
    if floors == 1 and not any(re.search(r"\d", cell.text) for cell in cells.values()):
        return {}  # its words, such as "Concrete", can pin nothing
    advice = " Leave the cell empty for any floor, or give --ignore floors."
    found = floors_named(list(cells.values()), floors, reading, advice)
    given = zip(cells, found, strict=True)
    limited = {name: named for name, named in given if len(named) == 1 or 0 < len(named) < floors}
    pins = (f"{name!r} to floor {' or '.join(map(str, limited[name]))}" for name in limited)
    if limits := listing(pins):
        reading.notes.append(
            f"The column of floors pins {limits}. If it only says where they are today, give "
            "--ignore floors."
        )
    return limited


def floors_named(cells: list[Cell], floors: int, reading: Reading, advice: str) -> list[list[int]]:
    """The floors that each cell of a column names, counted from 1."""
    texts = " ".join(plain_words(cell.text) for cell in cells)
    # Where the ground floor has a name, the next one is 1 in Europe and 2 in America.
    ground = 1 + bool(re.search(rf"\b({_BASEMENT})\b", texts))
    has_names = ground > 1 or bool(re.search(rf"\b({_GROUND})\b", texts))
    if (lowest := reading.use("--lowest-floor") if cells else 1) is None and has_names:
        raise Question(
            f"{cells[0].sheet}: the floor above the ground could be 1 or 2.",
            [{"--lowest-floor": number - ground} for number in (1, 2)],
        )
    named = {_BASEMENT: 1, _GROUND: ground, _TOP: floors}
    numbered = range(ground + 1 if has_names else 1, floors + 1)
    shift = 0 if lowest is None else 1 - lowest
    if "--floors" in reading.flags:  # only the command import has flags for this
        advice = f" If the lowest floor's number is not {1 - shift}, give --lowest-floor.{advice}"

    def floors_in(cell: Cell) -> list[int]:
        """Such as "2", "Ground or 1" or "2-4". It is empty for any floor."""
        text, found = cell.text.casefold(), set[int]()
        for number, words in enumerate(_ORDINALS, 1):
            text = re.sub(rf"\b({words})\b", str(number), text)
        is_any = is_blank(cell.value) or plain_words(text) in _ANY
        for part in () if is_any else filter(None, _BETWEEN_FLOORS.split(text)):
            meant = [at for words, at in named.items() if re.fullmatch(words, plain_words(part))]
            if match := _FLOORS.fullmatch(part):
                meant = list(range(int(match[1]) + shift, int(match[2] or match[1]) + shift + 1))
            if not meant or meant[-1] > floors or (match and meant[0] not in numbered):
                raise MisfitError(
                    f"{cell.where}: {cell.text[:40]!r} is not a floor of a building whose floors "
                    f"are numbered from {1 - shift} to {floors - shift}.{advice}"
                )
            found.update(meant)
        return sorted(found)

    return list(map(floors_in, cells))
