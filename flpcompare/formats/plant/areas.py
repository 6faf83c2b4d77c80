"""A table of areas: as such, or as widths and lengths; with names, or in the chart's order."""

import math
import re

from flpcompare.formats.plant.headers import Header, candidate_headers, data_rows
from flpcompare.formats.plant.numbers import is_number, read_numbers
from flpcompare.formats.plant.reading import Area, Label, Reading, label_key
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
            header.note_unused(names + columns, "--area-column", reading)
            return _read(header, names, columns, reading)
    return None


def read_plain_areas(sheet: Sheet, reading: Reading) -> list[Area] | None:
    """With no header that is known: numbers in a column or a row, after their names or alone."""
    rows = [row for row in sheet.filled_rows if is_number(sheet[row, sheet.filled(row)[-1]])]
    columns = sorted({column for row in rows for column in sheet.filled(row)})
    if (
        0 < len(rows) <= 2 and sum(is_number(value) for value in sheet.rows[rows[-1]]) > 2
    ):  # areas along a row, perhaps under names
        rows, columns = rows[-1:], [c for c in columns if is_number(sheet[rows[-1], c])]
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
    """The word "Area" may also head the departments' names or numbers, which are no sizes."""
    sheet = header.sheet

    def holds_sizes(column: int) -> bool:
        spots = [(row, column) for row in sheet.filled_rows if row > header.row]
        texts = [text for spot in spots if (text := sheet.text(spot))]
        counts_up = len(texts) > 2 and texts == [str(n + 1) for n in range(len(texts))]
        is_alone = len(header.columns[role]) == 1 and column != sheet.filled_columns[0]
        return any(map(_looks_like_figure, texts)) and (is_alone or not counts_up)

    return list(filter(holds_sizes, header.columns.get(role, [])))


def _looks_like_figure(text: str) -> bool:
    """A number, or what is meant for one and should be refused as such: "100 m2", "#REF!"."""
    return is_number(text) or bool(re.match(r"[=#]|[0-9][0-9.,]* ?(m|sq|ft|x)", text))


def _holds_numbers(header: Header, role: str) -> bool:
    return bool(_numeric_columns(header, role))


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


def _name_columns(header: Header, sizes: list[int], reading: Reading) -> list[int]:
    """Of codes, numbers and names, the column that the flows use; failing that, the likeliest."""
    sheet = header.sheet
    if "name" in reading.found_columns and header.has("name"):
        return header.columns["name"][:1]
    before = [column for column in sheet.filled_columns if column < min(sizes)]
    others = [column for column in sheet.filled_columns if column not in sizes]
    rows = [row for row in sheet.filled_rows if row > header.row]

    def matches(column: int) -> int:
        return len({label_key(sheet.text((row, column))) for row in rows} & reading.flow_labels)

    likeliest = (header.columns.get("name") or before)[:1]
    best = max([*likeliest, *others], key=matches, default=None)
    return [best] if best is not None and 2 * matches(best) > len(rows) else likeliest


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
