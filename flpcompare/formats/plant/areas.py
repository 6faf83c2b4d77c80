"""A table of areas: as such, or as widths and lengths; with names, or in the chart's order."""

import math
import re

from flpcompare.formats.plant.headers import Header, candidate_headers
from flpcompare.formats.plant.numbers import TOTAL_ROUNDING, is_number, read_numbers
from flpcompare.formats.plant.reading import Area, AreaTable, Label, Reading, cited, label_key
from flpcompare.formats.plant.rows import data_rows
from flpcompare.formats.plant.shape_columns import LIMIT_ROLES, read_limits
from flpcompare.formats.plant.vocabulary import length_unit, mentions_a_total, plain_words
from flpcompare.formats.sheets import Sheet
from flpcompare.problem.errors import InputError

# These head a side only where no longer word does. "Height" may be how tall a machine is.
_SHORT_SIDES = ("w", "b", "l", "d", "h", "height", "alto", "altura")
_IDENTIFIER = re.compile(r"\b(code|id|codigo|dept|department|departamento)\b")
_SIZES = ("area", "width", "length")
_ADVICE = (
    "The areas were not multiplied by any of them. If one holds the areas, name it with "
    "--area-column."
)


def read_areas(sheet: Sheet, reading: Reading) -> AreaTable | None:
    """A table under a header that names its columns."""
    for header in candidate_headers(sheet, reading):
        if (sizes := _size_columns(header, reading)) and _is_header(header):
            others = header.present("floor", *LIMIT_ROLES) | _label_columns(
                header, list(sizes.values()), reading
            )
            header.note_use("areas were read", others | sizes, _ADVICE, reading)
            note_lost_shape(sheet, list(sizes), reading)
            unit = unit_of([Label.at(sheet, (header.row, column)) for column in sizes.values()])
            return AreaTable(_read(header, others, list(sizes.values()), reading), unit)
    return None


def has_areas_header(sheet: Sheet, reading: Reading) -> bool:
    """Whether a table has a header with an area, or with a width and a length."""
    try:
        headers = candidate_headers(sheet, reading)
        return any(_size_columns(header, reading) and _is_header(header) for header in headers)
    except InputError:  # it has several
        return True


def read_plain_areas(sheet: Sheet, reading: Reading) -> AreaTable | None:
    """With no header that is known: numbers in a column or a row, after their names or alone."""
    rows = [
        r for r in sheet.filled_rows if _looks_like_figure(sheet.text((r, sheet.filled(r)[-1])))
    ]
    if not rows:
        return None
    columns = sorted({column for row in rows for column in sheet.filled(row)})
    numeric = [column for column in columns if is_number(sheet[rows[-1], column])]
    if (len(rows) <= 2 and len(numeric) > 2) or (
        len(rows) == 1 and numeric == columns != columns[:1]
    ):
        return _along_a_row(sheet, rows[-1], numeric, reading)
    if len(columns) not in (1, 2):
        return None
    content = "the areas" if len(columns) == 1 else "names and areas"
    reading.notes.append(
        f"{sheet}: with no known header, {sheet.extent} was taken to be {content}."
    )
    header = Header(sheet, rows[0] - 1, {})
    reading.note_outside(sheet, range(rows[0], len(sheet.rows)), columns)
    labels = {"label": columns[0]} if len(columns) == 2 else {}
    return AreaTable(
        _read(header, labels, columns[-1:], reading), length_unit(header.title(columns[-1]))
    )


def note_lost_shape(sheet: Sheet, roles: list[str], reading: Reading) -> None:
    """Say so if areas were computed from two sides."""
    if len(roles) == 2:
        reading.notes.append(
            f"{sheet}: each width and length were multiplied to give an area. The shape is lost: "
            "a department may come out with other sides. Only in bays is it a rectangle."
        )


def unit_of(headers: list[Label]) -> str | None:
    """The unit of length that the headers of the areas, or of the two sides, give."""
    units = {unit for header in headers if (unit := length_unit(header.text))}
    if len(units) > 1:
        raise headers[-1].sheet.error(
            headers[-1].spot, f"{cited(headers)} have different units. Convert one of the columns."
        )
    return next(iter(units), None)


def _along_a_row(sheet: Sheet, row: int, columns: list[int], reading: Reading) -> AreaTable:
    """Areas along a row, which may have the names above it."""
    is_named = all(sheet[row - 1, column] is not None for column in columns)
    numbers = read_numbers(sheet, ((row, column) for column in columns), reading)
    reading.notes.append(f"{sheet}: row {row + 1} was taken to be the areas.")
    reading.note_outside(sheet, range(row - is_named, row + 1), columns)
    labels = [Label.at(sheet, (row - 1, column)) if is_named else None for column in columns]
    areas = [Area(label, numbers[row, c]) for label, c in zip(labels, columns, strict=True)]
    return AreaTable(areas, length_unit(sheet.text((row, columns[0] - 1))))


def _size_columns(header: Header, reading: Reading) -> dict[str, int]:
    """The column of the areas, or those of the two sides, or none."""
    sides_named = reading.columns.keys() & {"width", "length"} and "area" not in reading.columns
    found = {role: _numeric(header, header.columns.get(role, [])) for role in _SIZES}
    if not found["area"] or sides_named:
        titles = {plain_words(header.title(c)): c for c in header.sheet.filled(header.row)}
        short = [titles[word] for word in _SHORT_SIDES if word in titles]
        short = [
            c
            for c in short
            if _numeric(header, [c]) and not any(c in each for each in found.values())
        ]
        sides = {role: found[role] or (short and [short.pop(0)]) for role in _SIZES[1:]}
        return (
            Header(header.sheet, header.row, sides).present(*sides) if all(sides.values()) else {}
        )
    return Header(header.sheet, header.row, found).present("area")


def _numeric(header: Header, columns: list[int]) -> list[int]:
    """The word "Area" may also head the departments' names or numbers, which are not sizes."""
    sheet = header.sheet

    def holds_sizes(column: int) -> bool:
        texts = [text for row in header.first_rows() if (text := sheet.text((row, column)))]
        is_alone = len(columns) == 1 and column != sheet.filled_columns[0]
        return any(map(_looks_like_figure, texts)) and (is_alone or not header.counts_rows(column))

    return list(filter(holds_sizes, columns))


def _looks_like_figure(text: str) -> bool:
    """A number, or what is meant for one and should be refused as such: "100 m2", "#REF!"."""
    return is_number(text) or bool(re.match(r"[=#]|[0-9][0-9.,]* ?(m|sq|ft|x)", text))


def _is_header(header: Header) -> bool:
    """A title such as "Areas of the plant" has known words too, but stands alone over a table."""
    sheet, cells = header.sheet, header.sheet.filled(header.row)
    below = [row for row in sheet.filled_rows if row > header.row]
    return (
        (len(cells) > 1 or len(sheet.filled(below[0])) == 1)
        and not any(is_number(sheet[header.row, column]) for column in cells)
        and any(
            _looks_like_figure(sheet.text((row, c))) for row in below[:2] for c in sheet.filled(row)
        )
    )


def _label_columns(header: Header, sizes: list[int], reading: Reading) -> dict[str, int]:
    """The column with the labels that the flows use, and any other that the user chose for names.

    A table may have numbers, codes and names. If none matches the flows, the likeliest is taken.
    """
    sheet, taken = header.sheet, [*sizes]
    taken += [column for role in ("floor", *LIMIT_ROLES) for column in header.columns.get(role, [])]
    others = [column for column in sheet.filled_columns if column not in taken]
    rows = [row for row in sheet.filled_rows if row > header.row]

    def matches(column: int) -> int:
        return len({label_key(sheet.text((row, column))) for row in rows} & reading.flow_labels)

    def may_be_labels(column: int) -> bool:
        """Numbers that match no label are another figure, unless they count the rows."""
        return not header.has_numbers(column) or matches(column) > 0 or header.counts_rows(column)

    before = [each for each in others if each < min(sizes) and may_be_labels(each)]
    likeliest = (header.columns.get("name") or before)[:1]

    def merit(column: int) -> tuple[int, bool]:
        """A column that counts the rows matches numbered departments too."""
        return matches(column), bool(_IDENTIFIER.search(plain_words(header.title(column))))

    best = max([*likeliest, *others], key=merit, default=None)
    enough = min(len(rows), len(reading.flow_labels)) / 2
    labels = [best] if best is not None and matches(best) > enough else likeliest
    names = {"name": likeliest[0]} if "name" in reading.columns and header.has("name") else {}
    return ({"label": labels[0]} if labels and labels[0] not in names.values() else {}) | names


def _read(header: Header, others: dict[str, int], sizes: list[int], reading: Reading) -> list[Area]:
    sheet = header.sheet
    label_column = others.get("label", others.get("name"))
    rows = data_rows(header, [] if label_column is None else [label_column], sizes, reading)
    numbers = read_numbers(sheet, ((row, column) for row in rows for column in sizes), reading)
    limits = read_limits(
        {
            row: {role: (row, others[role]) for role in LIMIT_ROLES if role in others}
            for row in rows
        },
        sheet,
        reading,
    )
    areas: list[Area] = []
    for row in rows:
        cells = {role: Label.at(sheet, (row, column)) for role, column in others.items()}
        label = cells.get("label", cells.get("name"))
        floor = Label.at(sheet, sheet.anchor(cells["floor"].spot)) if "floor" in cells else None
        area = float(f"{math.prod(numbers[row, column] for column in sizes):.15g}")
        if label and not label.text:
            raise sheet.error(label.spot, "this area has no name. Add one, or remove the row.")
        if not area and not (
            label and reading.has_default_area and label.key in reading.flow_labels
        ):
            whose = repr(label.text) if label else "this department"
            raise sheet.error((row, sizes[0]), f"{whose} has no area. Give a positive one.")
        areas.append(Area(label, area, cells.get("name"), floor, limits[row]))
    return _without_total(areas, reading)


def _without_total(areas: list[Area], reading: Reading) -> list[Area]:
    """A total may stand on top, include aisles, or have a word that we do not know.

    It would become a huge department with no flow.
    """
    largest = max(areas, key=lambda each: each.area)
    label, others = largest.label, [each for each in areas if each is not largest]
    if not label or label.key in reading.flow_labels or len(others) < 2:
        return areas
    total, is_named = math.fsum(each.area for each in others), mentions_a_total(label.text)
    adds_up = math.isclose(largest.area, total, rel_tol=TOTAL_ROUNDING)
    if is_named and adds_up:
        reading.notes.append(f"{label.where}: {label.text!r} is a total, and was left out.")
        return others
    if (is_named and largest.area > 0.8 * total) or (adds_up and largest is areas[-1]):
        raise label.sheet.error(
            label.spot,
            f"{label.text!r} may be a total: it has no flow, and the other rows add up to "
            f"{total:g}. If it is one, leave it out with --areas-range. If it is a department, "
            f"{'rename it' if is_named else 'move its row up'}.",
        )
    return areas
