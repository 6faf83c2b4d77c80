"""Finding a table of areas, and the column that joins it to the flows."""

import math
import re

from flpcompare.formats.plant.departments import department_titles, read_departments, size_titles
from flpcompare.formats.plant.headers import Header, by_role, candidate_headers, which_column
from flpcompare.formats.plant.numbers import TOTAL_ROUNDING, is_number
from flpcompare.formats.plant.reading import Area, AreaTable, Label, Reading, cited, label_key
from flpcompare.formats.plant.rows import data_rows
from flpcompare.formats.plant.vocabulary import (
    IDENTIFIER,
    NO_IDENTIFIER,
    NUMBERING,
    mentions_a_total,
    plain_words,
)
from flpcompare.formats.sheets import Sheet
from flpcompare.problem.errors import InputError

_CASE = re.compile(r"year|scenario|option|version|ano|escenario")
_ADVICE = "If they say how many rooms of that size there are, give --quantity-column."


def read_areas(sheet: Sheet, reading: Reading) -> AreaTable | None:
    """A table under a header that names its columns."""
    for header in filter(_is_header, candidate_headers(sheet, reading)):
        titles = [header.label(column) for column in sheet.filled(header.row)]
        # After the first column, numbers under "No." that repeat may count rooms.
        numbering = (each for each in titles[1:] if NUMBERING.fullmatch(plain_words(each.text)))
        counts = [e for e in numbering if len(set(own := header.texts(e.spot[1]))) < len(own)]
        if used := department_titles(titles, _figures(header), reading, counts):
            columns = {role: title.spot[1] for role, title in used.items()}
            columns = _label_columns(header, columns, reading) | columns
            header.note_use("areas were read", columns, _ADVICE, reading)
            return _read(header, columns, reading)
    return None


def has_areas_header(sheet: Sheet, reading: Reading) -> bool:
    """Whether a table has a header with an area, or with two sides."""
    try:
        headers = filter(_is_header, candidate_headers(sheet, reading))
        return any(size_titles(_figures(header), reading) for header in headers)
    except InputError:  # it has several
        return True


def read_plain_areas(sheet: Sheet, reading: Reading) -> AreaTable | None:
    """With no header that is known: numbers in a column or a row, after their names or alone."""
    rows = [r for r in sheet.filled_rows if _is_figure(sheet.text((r, sheet.filled(r)[-1])))]
    columns = sorted({column for row in rows for column in sheet.filled(row)})
    numeric = [column for column in columns if is_number(sheet[rows[-1], column])]
    if (len(rows) <= 2 < len(numeric)) or (len(rows) == 1 and numeric == columns != columns[:1]):
        return _along_a_row(sheet, rows[-1], numeric, reading)
    if len(columns) not in (1, 2):
        return None
    header, used = Header(sheet, rows[0] - 1, {}), {"area": columns[-1]}
    if len(columns) == 2 and "ids" not in reading.ignored:
        reading.use("--id-column")
        is_named = "id" in by_role([header.label(columns[0])], reading)
        used |= {"id": columns[0]} if is_named else _label_columns(header, used, reading)
        if "id" not in used:
            return None  # two columns of figures may be two sides, or a quantity and an area
    content = "names and areas" if "id" in used else "the areas"
    reading.note(sheet, f"with no known header, {sheet.extent} was taken to be {content}.")
    reading.note_outside(sheet, range(rows[0], len(sheet.rows)), used.values())
    return _read(header, used, reading)


def _along_a_row(sheet: Sheet, row: int, columns: list[int], reading: Reading) -> AreaTable:
    """Areas along a row, which may have the names above it."""
    is_named = all(sheet[row - 1, column] is not None for column in columns)
    reading.note(sheet, f"row {row + 1} was taken to be the areas.")
    reading.note_outside(sheet, range(row - is_named, row + 1), columns)
    rows = {"area": row} | ({"id": row - 1} if is_named else {})
    lines = [{role: Label.at(sheet, (r, c)) for role, r in rows.items()} for c in columns]
    return read_departments({"area": Label.at(sheet, (row, columns[0] - 1))}, lines, reading)


def _figures(header: Header) -> list[Label]:
    """The titles of the columns of figures. "Area" may also head the departments' numbers."""
    sheet, titled = header.sheet, header.sheet.filled(header.row)
    names = {label_key(text) for text in header.texts(sheet.filled_columns[0])}
    of_a_chart = [column for column in titled if header.label(column).key in names]
    if len(of_a_chart) > max(len(names) / 2, 1):  # departments B and D are not breadth and depth
        titled = [column for column in titled if column not in of_a_chart]
    numbering = [c for c in header.columns.get("area", []) if header.counts_rows(c)]
    if header.columns.get("area") == numbering[:1] != sheet.filled_columns[:1]:
        numbering = []  # the only areas may happen to be 1, 2 and 3
    figures = [c for c in titled if any(map(_is_figure, header.texts(c))) and c not in numbering]
    return list(map(header.label, figures))


def _is_figure(text: str) -> bool:
    """A number, or what is meant for one and should be refused as such: "6 x 4", "#REF!"."""
    return is_number(text) or bool(re.match(r"[=#]|[0-9][0-9.,]* ?(m|sq|ft|x)", text))


def _is_header(header: Header) -> bool:
    """A title such as "Areas of the plant" has known words too, but stands alone over a table."""
    sheet, cells, below = header.sheet, header.sheet.filled(header.row), header.first_rows()
    return (
        (len(cells) > 1 or len(sheet.filled(below[0])) == 1)
        and not any(is_number(sheet[header.row, column]) for column in cells)
        and any(_is_figure(sheet.text((row, c))) for row in below[:2] for c in sheet.filled(row))
    )


def _label_columns(header: Header, used: dict[str, int], reading: Reading) -> dict[str, int]:
    """The column with the labels that the flows use. If none matches them, the likeliest."""
    sheet, taken = header.sheet, {column for role, column in used.items() if role != "name"}
    others = [column for column in sheet.filled_columns if column not in taken]
    rows = [row for row in sheet.filled_rows if row > header.row]
    words = {column: plain_words(header.title(column)) for column in others}
    names = header.columns.get("name", [])

    def merit(column: int) -> tuple[int, bool]:
        """A column that counts the rows matches numbered departments too."""
        keys = {label_key(sheet.text((row, column))) for row in rows}
        return len(keys & reading.flow_labels), bool(IDENTIFIER.search(words[column]))

    def is_label(column: int) -> bool:
        """Numbers under another header may be any figure, and match the labels by chance."""
        if not all(map(is_number, header.texts(column))) or header.counts_rows(column):
            return True
        is_first = column == sheet.filled_columns[0] and not NO_IDENTIFIER.search(words[column])
        is_numbering = NUMBERING.fullmatch(words[column]) or not reading.is_numbered
        is_known = column in names or merit(column)[1]
        return is_known or bool(is_first and is_numbering and merit(column)[0])

    if header.has("id"):
        return header.present("id")
    labels = list(filter(is_label, others))
    likeliest = ([c for c in names if c in labels] or [c for c in labels if c < min(taken)])[:1]
    best = max([*likeliest, *labels], key=merit, default=None)
    enough = min(len(rows), len(reading.flow_labels)) / 2, True
    least = enough if best is None else max(enough, merit(best))
    figures = [c for c in others if c not in labels and merit(c) >= least]
    rivals = [header.label(c) for c in figures if not NO_IDENTIFIER.search(words[c])]
    if rivals and "ids" not in reading.ignored:
        doubt = f"{cited(rivals)} could hold the departments' numbers, or another figure."
        raise which_column("id", rivals, doubt, ignore="ids")
    chosen = [best] if best is not None and merit(best) > enough else likeliest
    return {"id": chosen[0]} if chosen else {}


def _read(header: Header, columns: dict[str, int], reading: Reading) -> AreaTable:
    sheet = header.sheet
    labels = [columns["id"]] if "id" in columns else []
    rooms = [c for c in header.columns.get("name", []) if labels and c not in columns.values()][:1]
    sizes = [columns[role] for role in ("area", "width", "length") if role in columns]
    cases = (c for c in sheet.filled(header.row) if _CASE.fullmatch(plain_words(header.title(c))))
    roles = columns | {r: c for r, own in (("room", rooms), ("case", cases)) for c in own}
    lines = [
        {role: Label.at(sheet, (row, column)) for role, column in roles.items()}
        for row in data_rows(header, rooms + labels, sizes, reading)
    ]
    table = read_departments({r: header.label(c) for r, c in columns.items()}, lines, reading)
    return table._replace(areas=_without_total(table.areas, reading))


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
        reading.note(label.where, f"{label.text!r} is a total, and was left out.")
        return others
    if (is_named and largest.area > 0.8 * total) or (adds_up and largest is areas[-1]):
        raise label.error(
            f"{label.text!r} may be a total: it has no flow, and the other rows add up to "
            f"{total:g}. If it is one, leave it out with --areas-range. If it is a department, "
            f"{'rename it' if is_named else 'move its row up'}.",
        )
    return areas
