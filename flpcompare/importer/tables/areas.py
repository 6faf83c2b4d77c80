"""Tables of departments: their areas, sides and floors, and what joins them to the flows."""

import math
import re
from collections.abc import Collection, Iterator, Mapping

from flpcompare.formats.spreadsheets.sheet import Cell, Sheet, cited, label_key
from flpcompare.importer.tables import headers, vocabulary
from flpcompare.importer.tables.headers import Header, by_role, data_rows, one_of, texts_under
from flpcompare.importer.tables.numbers import is_blank, is_number, one_unit, read_numbers
from flpcompare.importer.tables.reading import Area, AreaTable, MisfitError, Question, Reading
from flpcompare.importer.tables.vocabulary import LIMIT_ROLES, SIZES, plain_words, role_of
from flpcompare.problem.errors import InputError, listing

Line = dict[str, Cell]  # cells by their roles

# These head a side only where no longer word does. "Height" may be how tall a machine is.
_SHORT_SIDES = ("w", "b", "l", "d", "h", "height", "alto", "altura")
_EACH = re.compile(r"\b(each|per|unit\w*|cada|por|je)\b", re.IGNORECASE)
_OF_ONE = re.compile(r"(?i)\b(each|unit area|(per|por|cada) (?!dep))|/ ?(pers|empl|unit|mach|room)")
_OF_TODAY = re.compile(r"\b(current|present|today|existing|actual)\b")
_RATIO = re.compile(r"(\d+(?:\.\d+)?) ?: ?(\d+(?:\.\d+)?)")  # such as 3:1

_ADVICE = "If they say how many rooms of that size there are, give --quantity-column."

# A cell of floors may hold numbers, names such as "Ground", lists or ranges.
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


def read_areas(sheet: Sheet, reading: Reading) -> AreaTable | None:
    """A table under a header that names its columns."""
    for header in _headers(sheet, reading):
        # After the first column, numbers under "No." that repeat may count rooms.
        numbered = (title for title in header.titles[1:] if vocabulary.label_rank(title.text) == 1)
        counts = list(filter(headers.repeats, numbered))
        if used := department_titles(header.titles, _figures(header), reading, counts):
            used = _label_columns(header, used) | used
            header.note_use("areas were read", used, _ADVICE)
            return _read(header, used)
    return None


def has_areas_header(sheet: Sheet, reading: Reading) -> bool:
    """Whether a table has a header with an area, or with two sides."""
    try:
        return any(_size_titles(_figures(header), reading) for header in _headers(sheet, reading))
    except InputError:  # it has several
        return True


def read_plain_areas(sheet: Sheet, reading: Reading) -> AreaTable | None:
    """With no header that is known: numbers in a column or a row, after their names or alone."""
    rows = [row for row in sheet.filled_rows if _is_figure(sheet.texts(row)[-1])]
    columns = sorted({column for row in rows for column in sheet.filled(row)})
    numeric = [column for column in columns if is_number(sheet[rows[-1], column])]
    if (len(rows) <= 2 < len(numeric)) or (len(rows) == 1 and numeric == columns != columns[:1]):
        return _along_a_row(sheet, rows[-1], numeric, reading)
    last = (sheet.cell(row, column) for row in sheet.filled_rows for column in columns[-1:])
    if len(columns) not in (1, 2) or any(role_of(cell.text) in SIZES[1:] for cell in last):
        return None  # one side is no area
    header = Header(sheet, rows[0] - 1, reading)
    used = {"area": sheet.cell(header.row, columns[-1])}
    if len(columns) == 2 and "ids" not in reading.ignored:
        reading.use("--id-column")
        first = sheet.cell(header.row, columns[0])
        used |= {"id": first} if "id" in by_role([first], reading) else _label_columns(header, used)
        if "id" not in used:
            return None  # two columns of figures may be two sides, or a quantity and an area
    content = "names and areas" if "id" in used else "the areas"
    reading.note(sheet, f"with no known header, {sheet.extent} was taken to be {content}.")
    reading.note_outside(sheet, range(rows[0], len(sheet.rows)), [t.column for t in used.values()])
    return _read(header, used)


def _along_a_row(sheet: Sheet, row: int, columns: list[int], reading: Reading) -> AreaTable:
    """Areas along a row, which may have the names above it."""
    is_named = all(sheet[row - 1, column] is not None for column in columns)
    reading.note(sheet, f"row {row + 1} was taken to be the areas.")
    reading.note_outside(sheet, range(row - is_named, row + 1), columns)
    rows = {"area": row} | ({"id": row - 1} if is_named else {})
    lines = [{role: sheet.cell(rows[role], column) for role in rows} for column in columns]
    return read_departments({"area": sheet.cell(row, columns[0] - 1)}, lines, reading)


def _figures(header: Header) -> list[Cell]:
    """The titles of the columns of figures. "Area" may also head the departments' numbers."""
    first, areas = header.columns()[0], header.roles.get("area", [])
    names = set(map(label_key, texts_under(first)))
    of_a_chart = [title for title in header.titles if title.key in names]
    # Departments B and D are not breadth and depth.
    skipped = of_a_chart if len(of_a_chart) > max(len(names) / 2, 1) else []
    if len(areas) > 1 or areas == [first]:  # the only areas may happen to be 1, 2 and 3
        skipped += filter(headers.counts_rows, areas)
    return [t for t in header.titles if t not in skipped and any(map(_is_figure, texts_under(t)))]


def _is_figure(text: str) -> bool:
    """A number, or what is meant for one and should be refused as such: "6 x 4", "#REF!"."""
    return is_number(text) or bool(re.match(r"[=#]|[0-9][0-9.,]* ?(m|sq|ft|x)", text))


def _headers(sheet: Sheet, reading: Reading) -> Iterator[Header]:
    """A title such as "Areas of the plant" has known words too, but stands alone over a table."""
    for header in headers.candidate_headers(sheet, reading):
        values, below = sheet.values(header.row), headers.first_rows(sheet, header.row)
        is_title = len(values) == 1 < len(sheet.filled(below[0]))
        has_figures = any(_is_figure(text) for row in below[:2] for text in sheet.texts(row))
        if has_figures and not is_title and not any(map(is_number, values)):
            yield header


def _label_columns(header: Header, used: Line) -> Line:
    """The column with the labels that the flows use. If none matches them, the likeliest."""
    if header.has("id"):
        return header.present("id")
    reading, taken = header.reading, [title for role, title in used.items() if role != "name"]
    others, names = header.columns(besides=taken), header.roles.get("name", [])
    rows = [row for row in header.sheet.filled_rows if row > header.row]
    rank = {title: vocabulary.label_rank(title.text) for title in others}

    def merit(title: Cell) -> tuple[int, bool]:
        """A column that counts the rows matches numbered departments too."""
        return len({title.in_row(row).key for row in rows} & reading.flow_labels), rank[title] > 1

    def is_label(title: Cell) -> bool:
        """Numbers under another header may be any figure, and match the labels by chance."""
        if not all(map(is_number, texts_under(title))) or headers.counts_rows(title):
            return True
        is_first = title == header.columns()[0] and rank[title] >= reading.is_numbered
        return title in names or rank[title] > 1 or bool(is_first and merit(title)[0])

    labels = list(filter(is_label, others))
    named = [title for title in names if title in labels]
    likeliest = (named or [title for title in labels if title.column < min(taken).column])[:1]
    best = max([*likeliest, *labels], key=merit, default=None)
    enough = min(len(rows), len(reading.flow_labels)) / 2, True
    least = enough if best is None else max(enough, merit(best))
    figures = [title for title in others if title not in labels and merit(title) >= least]
    # A column with a repeated number cannot hold the departments' numbers.
    rivals = [title for title in figures if rank[title] >= 0 and not headers.repeats(title)]
    if rivals and "ids" not in reading.ignored:
        doubt = f"{cited(rivals)} could hold the departments' numbers, or another figure."
        raise headers.which_column("id", rivals, doubt, ignore="ids")
    chosen = [best] if best and merit(best) > enough else likeliest
    return {"id": chosen[0]} if chosen else {}


def _read(header: Header, used: Line) -> AreaTable:
    rooms = [title for title in header.roles.get("name", []) if title not in used.values()]
    titles = used | ({"room": rooms[0]} if rooms and "id" in used else {})
    keys = [used["id"]] if "id" in used else []
    values = [used[role] for role in (*SIZES, "quantity") if role in used]
    lines = []
    for row, subject in data_rows(header, used, keys, values).items():
        lines.append(line := {role: title.in_row(row) for role, title in titles.items()})
        if "room" in line and line["room"].text:  # only its first room may name a department
            line["id"] = subject
    return read_departments(used, lines, header.reading)


def _size_titles(figures: list[Cell], reading: Reading) -> Line:
    """Among the titles of figures, that of the areas, or those of two sides, or none."""
    found = by_role(figures, reading)
    sides_named = reading.columns.keys() & {"width", "length"} and "area" not in reading.columns
    if "area" in found and not sides_named:
        return {"area": one_of("area", found["area"])}
    if "width" in found and "length" not in reading.columns:  # a third side may be a height
        found["length"] = found.get("length", []) + found.pop("depth", [])
    roles = [role for role in SIZES[1:] if found.get(role)][:2]
    sides = [one_of(role.replace("depth", "length"), found[role]) for role in roles]
    short = {vocabulary.without_unit(title.text): title for title in figures if title not in sides}
    sides += [short[word] for word in _SHORT_SIDES if word in short]
    has_height = len(sides) > 1 and len(vocabulary.without_unit(sides[1].text)) > 1
    if roles in (["length"], ["depth"]) and has_height:
        unknown = [title for title in figures if title not in sides and not role_of(title.text)]
        sides[1] = one_of("width", [sides[1], *unknown])  # a height, or a word that is not known
    return {"width": sides[0], "length": sides[1]} if len(sides) > 1 else {}


def department_titles(
    titles: list[Cell], figures: list[Cell], reading: Reading, may_count: Collection[Cell] = ()
) -> Line:
    """The titles that will be used. `figures` are those that head numbers."""
    if not (sizes := _size_titles(figures, reading)):
        return {}
    found, size = by_role(titles, reading), next(iter(sizes.values()))
    roles = ["floor", *LIMIT_ROLES, *reading.columns.keys() & {"name", "quantity"}]
    used = sizes | {role: one_of(role, found[role]) for role in roles if role in found}
    others = [title for title in figures if title not in used.values()]
    if "quantity" in used or "quantity" in reading.ignored:
        return used
    if counts := [title for title in others if vocabulary.may_count_rooms(title.text)]:
        return used | _quantity(one_of("quantity", counts), size, others)
    # Any figure may be what an "Area per person" is to be multiplied by.
    if counts := [title for title in others if title in may_count or _OF_ONE.search(size.text)]:
        raise _one_or_all(counts, size)
    return used


def _quantity(count: Cell, size: Cell, figures: list[Cell]) -> Line:
    """A quantity multiplies the size of one room, and not a size that is already that of all."""
    others = [vocabulary.all_words(title.text) for title in figures if role_of(title.text) in SIZES]
    if not _EACH.search(size.text):
        if vocabulary.mentions_a_total(vocabulary.all_words(size.text)) or any(
            map(_EACH.search, others)
        ):
            return {}
        are_totals = all(map(vocabulary.mentions_a_total, others))
        if not (vocabulary.counts_rooms(count.text) and are_totals):
            raise _one_or_all([count], size)
    return {"quantity": count}


def _one_or_all(counts: list[Cell], size: Cell) -> InputError:
    doubt = f"{cited([size])} could be the size of each one, or of all together."
    return headers.which_column(
        "quantity", counts, f"beside {cited(counts)}, {doubt}", ignore="quantities"
    )


def read_departments(titles: Line, lines: list[Line], reading: Reading) -> AreaTable:
    """One Area for each line, except that the rooms of one department add up."""
    sizes = [role for role in SIZES if role in titles]
    sheet, cells = titles[sizes[0]].sheet, [line[role] for line in lines for role in sizes]
    unit = one_unit(heads := [titles[role] for role in sizes], cells)
    numbers = read_numbers(cells, reading, *heads)
    # Beside a position, or under "Current width", two sides only say how a room is today.
    words = {*" ".join(map(plain_words, sheet.texts(heads[0].row))).split()}
    is_today = {"x", "y"} <= words or any(_OF_TODAY.search(title.key) for title in heads)
    has_sides = len(sizes) == 2 and not is_today
    if count := titles.get("quantity"):
        numbers |= read_numbers((line["quantity"] for line in lines), reading)
        for cell in (line["quantity"] for line in lines if not numbers[line["quantity"]]):
            raise cell.error("the quantity is missing or 0. Give one, or --ignore quantities.")
        reading.note(sheet, f"{count.text!r} multiplies the areas, unless you --ignore quantities.")
    areas: dict[object, list[Area]] = {}
    above = None
    for line, limits in zip(lines, _shape_limits(lines, reading), strict=True):
        if (label := line.get("id")) and not label.text:
            raise label.error("this area has no name. Add one, or remove the row.")
        factors = [numbers[line[role]] for role in (*sizes, "quantity") if role in line]
        area = float(f"{math.prod(factors):.15g}")
        size = tuple(factors[:2]) if has_sides and factors[2:] in ([], [1]) else None
        floor = line["floor"].merged if "floor" in line else None
        entry = Area(label, area, line[sizes[0]], line.get("name"), floor, limits, size)
        key = label.key if label else len(areas)
        if key in areas and (count or "room" in line or (above and above.key == key)):
            areas[key].append(entry)
        else:  # any other repeat is refused when the labels are matched
            areas[len(areas) if key in areas else key] = [entry]
        above = label
    return AreaTable([_added_up(rows, reading) for rows in areas.values()], unit)


def _added_up(rooms: list[Area], reading: Reading) -> Area:
    """A department's rooms. A first row with no area is their heading."""
    if len(rooms) == 1:
        return rooms[0]
    first, name = rooms[0], rooms[0].label and rooms[0].label.text
    cells = (room.floor for room in rooms if room.floor and room.floor.text)
    floors = list({cell.key: cell for cell in cells}.values())
    for cell in floors[1:]:
        problem = f"this room of {name!r} has another floor than the one above."
        raise cell.error(f"{problem} Correct it, or give --ignore floors.")
    for room in (room for room in rooms[1:] if not room.area):
        raise room.cell.error(f"this room of {name!r} has no area. Correct its row.")
    reading.note(first.cell.sheet, f"{name!r} has several rows, which were added up as its rooms.")
    total = math.fsum(room.area for room in rooms)
    return first._replace(area=total, floor=floors[0] if floors else None, size=None)


def _shape_limits(lines: list[Line], reading: Reading) -> list[dict[str, float]]:
    """For each line, the shape limits that it gives. An empty cell gives none."""
    merged = ([(role, line[role].merged) for role in LIMIT_ROLES if role in line] for line in lines)
    cells = [{role: cell for role, cell in line if not is_blank(cell.value)} for line in merged]
    aspects = [line["max-aspect"] for line in cells if "max-aspect" in line]
    values = {cell: ratio for cell in aspects if (ratio := _ratio_in(cell.text))}
    values |= read_numbers([c for line in cells for c in line.values() if c not in values], reading)
    for cell in aspects:
        if values[cell] < 1:
            raise cell.error(
                f"an aspect is the longer side over the shorter one, so {cell.text} is not "
                "allowed. Give 1 or more, or leave the cell empty for the default."
            )
    return [{role.replace("-", "_"): values[line[role]] for role in line} for line in cells]


def _ratio_in(text: str) -> float | None:
    match = _RATIO.fullmatch(text)
    shorter, longer = sorted(map(float, match.groups())) if match else (0, 0)
    return longer / shorter if shorter else None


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
