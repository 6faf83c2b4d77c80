"""A table of areas: as such, or as widths and lengths; with names, or in the chart's order."""

import math

from flpcompare.formats.plant.headers import Header, candidate_headers, data_rows
from flpcompare.formats.plant.numbers import is_number, is_words, read_numbers
from flpcompare.formats.plant.reading import Area, Label, Reading
from flpcompare.formats.sheets import Sheet


def read_areas(sheet: Sheet, reading: Reading) -> list[Area] | None:
    """A table under a header that names its columns."""
    sides_named = "width" in reading.columns and "area" not in reading.columns
    for header in candidate_headers(sheet, reading):
        roles = (
            ["area"] if _holds_numbers(header, "area") and not sides_named else ["width", "length"]
        )
        if all(_holds_numbers(header, role) for role in roles) and _is_header(header):
            sizes = [_numeric_columns(header, role) for role in roles]
            header = Header(
                sheet, header.row, header.columns | dict(zip(roles, sizes, strict=True))
            )
            columns = [header.column(role) for role in roles]
            names = _name_columns(header, columns, reading)
            reading.notes.append(f"{sheet}: areas read from {header.titles(names + columns)}.")
            header.note_unused(names + columns, reading)
            return _read(header, names, columns, reading)
    return None


def read_plain_areas(sheet: Sheet, reading: Reading) -> list[Area] | None:
    """With no header that is known: numbers in a column or a row, after their names or alone."""
    rows = [row for row in sheet.filled_rows if is_number(sheet[row, sheet.filled(row)[-1]])]
    columns = sorted({column for row in rows for column in sheet.filled(row)})
    if len(rows) == 1 and len(columns) > 1 and all(is_number(sheet[rows[0], c]) for c in columns):
        above = rows[0] - 1
        named = all(sheet[above, column] is not None for column in columns)
        numbers = read_numbers(sheet, ((rows[0], column) for column in columns), reading)
        reading.notes.append(f"{sheet}: row {rows[0] + 1} was taken to be the areas.")
        return [
            Area(Label.at(sheet, (above, c)) if named else None, numbers[rows[0], c])
            for c in columns
        ]
    if len(columns) not in (1, 2):
        return None
    content = "the areas" if len(columns) == 1 else "names and areas"
    reading.notes.append(f"{sheet}: with no known header, it was taken to be {content}.")
    return _read(Header(sheet, rows[0] - 1, {}), columns[:-1], columns[-1:], reading)


def _numeric_columns(header: Header, role: str) -> list[int]:
    """In Spanish "Área" may head the names, so a column of sizes must also hold numbers."""
    sheet = header.sheet
    rows = [row for row in sheet.filled_rows if row > header.row]
    return [
        column
        for column in header.columns.get(role, [])
        if any(
            is_number(sheet[row, column]) or sheet.text((row, column))[:1] in ("=", "#")
            for row in rows
        )
    ]


def _holds_numbers(header: Header, role: str) -> bool:
    return bool(_numeric_columns(header, role))


def _is_header(header: Header) -> bool:
    """A title such as "Areas of the plant" has known words too, but stands alone over a table."""
    sheet, cells = header.sheet, header.sheet.filled(header.row)
    below = next(row for row in sheet.filled_rows if row > header.row)
    return (
        (len(cells) > 1 or len(sheet.filled(below)) == 1)
        and not any(is_number(sheet[header.row, column]) for column in cells)
        and not all(
            is_words(sheet[below, c]) and sheet.text((below, c))[0] not in "=#"
            for c in sheet.filled(below)
        )
    )


def _name_columns(header: Header, sizes: list[int], reading: Reading) -> list[int]:
    if header.has("name"):
        return header.columns["name"][:1]
    if "name" in reading.columns:
        wanted, titles = reading.columns["name"], header.titles(header.sheet.filled(header.row))
        raise header.sheet.error(
            (header.row, sizes[0]), f"no column is {wanted!r}. Use one of: {titles}."
        )
    return [column for column in header.sheet.filled_columns if column < min(sizes)][:1]


def _read(header: Header, names: list[int], sizes: list[int], reading: Reading) -> list[Area]:
    sheet = header.sheet
    rows = data_rows(header, names + sizes, reading)
    numbers = read_numbers(sheet, ((row, column) for row in rows for column in sizes), reading)
    areas: list[Area] = []
    for row in rows:
        label = Label.at(sheet, (row, names[0])) if names else None
        area = math.prod(numbers[row, column] for column in sizes)
        if label and not label.text:
            if row != rows[-1] or not math.isclose(area, sum(each.area for each in areas)):
                raise sheet.error(label.spot, "this area has no name. Add one, or remove the row.")
            reading.notes.append(f"{sheet}: row {row + 1} sums the others, and was left out.")
        elif not area:
            whose = repr(label.text) if label else "this department"
            raise sheet.error((row, sizes[0]), f"{whose} has no area. Give a positive one.")
        else:
            areas.append(Area(label, float(f"{area:.15g}")))
    return areas
