"""The tables of a file, or of the sheet and range that the user named.

An empty row does not always end a table: people leave them between groups of rows too. So a new
table starts at a new header, or where the rows after a gap have another shape.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, combinations, pairwise, takewhile

from flpcompare.formats.files import PathLike
from flpcompare.formats.spreadsheets.reader import SheetFile
from flpcompare.formats.spreadsheets.sheet import Sheet, Value
from flpcompare.formats.spreadsheets.text import TextOptions
from flpcompare.importer.tables.numbers import is_nonzero, is_number, is_value, is_words
from flpcompare.importer.tables.reading import Flags, OnUnusedCells
from flpcompare.importer.tables.vocabulary import content_named_by, role_of
from flpcompare.problem.errors import listing

_MOST_TABLES = 50  # a sheet with more is read as one table
_SAMPLE = 20  # rows that show the shape of a table
_HEADER_ROLES = (
    {"from", "to"},
    {"name", "area"},
    *({"name", *sides} for sides in combinations(("width", "length", "depth"), 2)),
    {"product", "route"},
    {"product", "amount"},
)
_ALL = slice(0, None)

# By what a table holds: the flag of its file, and what messages call it.
_KINDS = {
    "flows": ("--flows", "flows"),
    "area": ("--areas", "areas"),
    "cost": ("--costs", "unit costs"),
    "vertical-cost": ("--vertical-costs", "vertical unit costs"),
    "closeness": ("--closeness", "closeness ratings"),
    "demand": ("--demand", "demand"),
    "today": ("--today", "today's rectangles"),
}


class Source:
    """The place of one kind of table. Unless the flags give a file, it is in the main file."""

    def __init__(self, content: str, flags: Flags) -> None:
        self.content, (self.flag, self.what) = content, _KINDS[content]
        prefix = "--" if content == "flows" else f"{self.flag}-"
        self.sheet_flag, self.range_flag = f"{prefix}sheet", f"{prefix}range"
        self.path: PathLike = flags.get(self.flag) or flags.get("--flows") or flags["--closeness"]
        self.sheet: str | None = flags.get(self.sheet_flag)
        self.cells: str | None = flags.get(self.range_flag)
        self.is_given = bool(self.flag in flags or self.sheet or self.cells)

    def answer(self, table: Sheet, with_range: bool = True) -> Flags:
        """The flags that choose a table."""
        sheet = {self.sheet_flag: table.name} if table.name else {}
        return sheet | ({self.range_flag: table.extent} if with_range else {})


@dataclass
class Files:
    """The files of one import. It knows which of their tables were used, and names the others."""

    options: TextOptions
    used: list[Sheet] = field(default_factory=list)
    _files: dict[str, SheetFile] = field(default_factory=dict)
    _tables: dict[str, list[Sheet]] = field(default_factory=dict)

    def sheets(self, source: Source) -> list[Sheet]:
        """A source's sheets. The likeliest by name are read first, before a limit is reached."""

        def rank(name: str | None) -> tuple[bool, bool]:
            is_named = role_of(name or "") == source.content.replace("flows", "amount")
            return not is_named, content_named_by(name or "") is not None

        file = self.file_of(source)
        if source.sheet is not None:
            found = iter([file.find(source.sheet)])
        else:
            found = file.sheets(sorted(file.visible_names, key=rank))
        sheets = (sheet.cropped(source.cells) if source.cells else sheet for sheet in found)
        return [sheet for sheet in sheets if sheet.filled_rows]

    def tables(self, source: Source) -> list[Sheet]:
        """A source's tables that are not used yet. A range that the user gave is one table."""
        if source.cells:
            return self.sheets(source)
        tables = (table for sheet in self.sheets(source) for table in self._split(sheet))
        return [table for table in tables if not self._is_used(table)]

    def notes(self) -> Iterator[str]:
        """What was assumed in reading the files, and all that they hold and that was not used."""
        for file in self._files.values():
            yield from file.notes
            used = dict.fromkeys(table.name for table in self.used if table.file == file.name)
            for name in used:
                yield from map(OnUnusedCells, self._unused_tables(file.sheet(name)))
            if skipped := listing(file.sheets_besides(used)):
                yield OnUnusedCells(f"{file.name}: these sheets were not used: {skipped}.")

    def seen_tables(self) -> list[Sheet]:
        """Those that were used, and all others of the sheets that had to be read."""
        return [*self.used, *chain.from_iterable(self._tables.values())]

    def _split(self, sheet: Sheet) -> list[Sheet]:
        if str(sheet) not in self._tables:
            self._tables[str(sheet)] = _split_tables(sheet)
        return self._tables[str(sheet)]

    def _unused_tables(self, sheet: Sheet) -> Iterator[str]:
        ranges = [used.extent for used in self.used if str(used) == str(sheet)]
        for table in self._split(sheet):
            if not self._is_used(table):
                first = next(table.all_cells()).text[:40]
                yield f"{sheet}: {table.extent}, which starts with {first!r}, was not used."
            elif table.extent not in ranges and sheet.extent not in ranges:
                yield f"{sheet}: nothing outside {' and '.join(ranges)} was used."

    def _is_used(self, table: Sheet) -> bool:
        return any(str(used) == str(table) and used.overlaps(table) for used in self.used)

    def file_of(self, source: Source) -> SheetFile:
        if (path := str(source.path)) not in self._files:
            self._files[path] = SheetFile(source.path, self.options)
        return self._files[path]


def _split_tables(sheet: Sheet) -> list[Sheet]:
    """The tables of a sheet, each with the title above it."""
    if _is_square_of_numbers(sheet):
        return [sheet]
    parts = [part for strip in _side_by_side(sheet) for part in _stacked(strip)]
    tables = [table for part in parts for table in _side_by_side(part)]
    return [part for part in tables if part.filled_rows] if len(tables) <= _MOST_TABLES else [sheet]


def titles_of(table: Sheet) -> list[str]:
    """The lines of text that stand alone above a table, the nearest first."""
    lines = []
    for row in table.filled_rows[:-1]:
        if len(values := table.values(row)) > 1 or not is_words(values[0]):
            break
        lines += table.texts(row)
    return lines[::-1][:2]


def _is_square_of_numbers(sheet: Sheet) -> bool:
    """A chart with no labels may have blanks for zeros, and so whole blank rows."""
    rows, columns = sheet.filled_rows, sheet.filled_columns
    is_square = rows[-1] - rows[0] == columns[-1] - columns[0] or len(rows) == len(columns)
    is_square |= len(sheet.rows) == max(map(len, sheet.rows))
    # Comments leave gaps between the rows.
    body = rows if len(rows) == len(columns) else range(rows[0], rows[-1] + 1)
    has_diagonal = any(is_nonzero(sheet[address]) for address in zip(body, columns, strict=False))
    has_words = any(is_words(value) for row in rows[:_SAMPLE] for value in sheet.rows[row])
    return is_square and not has_words and (not has_diagonal or len(rows) > rows[-1] - rows[0])


def _side_by_side(sheet: Sheet) -> list[Sheet]:
    """Split at empty columns, where what is to their right is a table by itself."""
    for left, right in list(pairwise(sheet.filled_columns))[: 10 * _MOST_TABLES]:
        if right > left + 1:
            first, rest = sheet.part(_ALL, slice(0, right)), sheet.part(_ALL, slice(right, None))
            if _stand_apart(first, rest):
                return [first, *_side_by_side(rest)]
    return [sheet]


def _stand_apart(first: Sheet, second: Sheet) -> bool:
    rows, other_rows = _wide_rows(first), _wide_rows(second)
    if len(rows) < 2 or len(other_rows) < 2:
        return False
    if _is_known_header(second, other_rows[0]) or _heads_a_chart(second, other_rows):
        return True
    names = [second[row, second.filled_columns[0]] for row in other_rows[1:_SAMPLE]]
    ends_elsewhere = (other_rows[0], other_rows[-1]) != (rows[0], rows[-1])
    return ends_elsewhere and all(map(is_words, names))


def _wide_rows(sheet: Sheet) -> list[int]:
    """The rows with several cells. A cell that stands alone may be a title or a note."""
    return [row for row in sheet.filled_rows if len(sheet.values(row)) > 1]


def _stacked(sheet: Sheet) -> list[Sheet]:
    rows = _wide_rows(sheet)
    # Some files have an empty row after every row.
    spacing = min((below - row for row, below in pairwise(sheet.filled_rows)), default=1)
    tops, first = [0, *_after_lone_numbers(sheet)], 0
    if rows and rows[0] > sheet.filled_rows[0] and _is_count_line(sheet):
        tops.append(sheet.filled_rows[0] + 1)
    for index in range(1, len(rows)):
        after_gap = rows[index] - rows[index - 1] > spacing
        if not after_gap and is_number(sheet.rows[rows[index]][-1]):
            continue
        above = rows[first : min(index, first + _SAMPLE)]
        if _starts_table(sheet, above, rows[index : index + _SAMPLE], after_gap, spacing):
            tops.append(_top_of_title(sheet, above[0], rows[index - 1], rows[index]))
            first = index
        if len(tops) > _MOST_TABLES:
            return [sheet]
    edges = sorted({*tops, len(sheet.rows)})
    return [sheet.part(slice(top, end), _ALL) for top, end in pairwise(edges)]


def _after_lone_numbers(sheet: Sheet) -> list[int]:
    """The rows at which something else starts, after a column of numbers and a gap."""
    rows = sheet.filled_rows
    lone = {row for row in rows if len(values := sheet.values(row)) == 1 and is_number(values[0])}
    gaps = ((last, row) for last, row in pairwise(rows) if row > last + 1)
    return [row for last, row in gaps if {last - 1, last} <= lone and row not in lone]


def _is_count_line(sheet: Sheet) -> bool:
    """Whether the sheet starts with a number alone, above a table whose rows are all full."""
    first, *others = sheet.filled_rows
    expected = enumerate(others[:_SAMPLE], others[0])  # up to the first gap
    widths = {len(sheet.filled(row)) for number, row in expected if row == number}
    # A chart's header, and its rows if the diagonal is blank, may be one cell shorter.
    are_even = min(widths) > 1 and max(widths) - min(widths) <= (min(widths) > 2)
    return is_nonzero(sheet.values(first)[0]) and are_even


def _starts_table(
    sheet: Sheet, above: list[int], rows: list[int], after_gap: bool, spacing: int
) -> bool:
    """Whether `rows` begin another table than the one that begins with the rows `above`."""
    row, body = rows[0], [upper for upper in above if _has_values(sheet, upper)]
    is_repeat = _keys(sheet, row) == _keys(sheet, above[0])
    if not after_gap:
        # A list may repeat its header on each page, and a chart may have areas over its header.
        has_same_labels = _keys(sheet, row)[-2:] == _keys(sheet, above[0])[-2:]
        is_chart = has_same_labels and _heads_a_chart(sheet, rows)
        return len(above) > 1 and (is_chart or (_is_known_header(sheet, row) and not is_repeat))
    if not body or _repeats_a_list(sheet, above, rows):  # routes may have no numbers at all
        return not body and len(above) > 1 and _is_known_header(sheet, row) and not is_repeat
    if _is_known_header(sheet, row) or _heads_a_chart(sheet, rows) or not _has_values(sheet, row):
        return True
    if not any(is_words(value) for line in (*above, row) for value in sheet.values(line)):
        return True  # nothing tells whether two blocks of bare numbers belong together
    if _keys(sheet, row)[0] in _keys(sheet, above[0]) and above[0] not in body:
        return False  # the row of a department that the chart's header has
    block = [lower for step, lower in enumerate(rows[:3]) if lower == row + step * spacing]
    return _has_other_shape(sheet, above[0], body, block)


def _repeats_a_list(sheet: Sheet, above: list[int], rows: list[int]) -> bool:
    """Whether a list continues under its own header again, with no title and with other pairs."""
    has_title = any(len(sheet.filled(row)) == 1 for row in range(above[-1], rows[0]))
    pairs = {tuple(_keys(sheet, row)[:2]) for row in above[1:]}
    is_new = all(tuple(_keys(sheet, row)[:2]) not in pairs for row in rows[1:3])
    is_repeat = _keys(sheet, rows[0]) == _keys(sheet, above[0]) and _is_known_header(sheet, rows[0])
    return is_repeat and is_new and not has_title


def _has_values(sheet: Sheet, row: int) -> bool:
    """Whether a row is data, as a header is not. A dash stands for 0."""
    values = sheet.values(row)
    return not all(map(is_words, values)) or is_value(values[-1])


def _has_other_shape(sheet: Sheet, header: int, body: list[int], block: list[int]) -> bool:
    """Whether each row of a block has numbers where the body has only words, or the reverse.

    One row with words among numbers is more likely a typing error, which the reader will name.
    """

    def columns_of(rows: list[int], is_kind: Callable[[Value], bool]) -> set[int]:
        return {cell.column for row in rows for cell in sheet.cells(row) if is_kind(cell.value)}

    floors = columns_of([header], lambda title: role_of(str(title)) == "floor")  # may have both
    words, numbers = (columns_of(body, is_kind) - floors for is_kind in (is_words, is_number))
    return all(
        columns_of([row], is_number) & (words - numbers)
        or (len(block) > 1 and columns_of([row], is_words) & (numbers - words))
        for row in block
    )


def _keys(sheet: Sheet, row: int) -> list[str]:
    return [cell.key for cell in sheet.cells(row)]


def _is_known_header(sheet: Sheet, row: int) -> bool:
    if not all(map(is_words, sheet.values(row))):
        return False
    roles = set(map(role_of, sheet.texts(row)))
    return any(wanted <= roles for wanted in _HEADER_ROLES)


def _heads_a_chart(sheet: Sheet, rows: list[int]) -> bool:
    """Whether the first row has the labels with which the next rows start."""
    down = [_keys(sheet, row)[0] for row in rows[1:4]]
    across = _keys(sheet, rows[0])
    start = int(across[:1] != down[:1])  # 1 if the corner has text
    count = min(len(down), len(across) - start)
    has_corner = not start or is_words(sheet.values(rows[0])[0])
    labels = across[start : start + count]
    return has_corner and len(set(labels)) == count > 1 and labels == down[:count]


def _top_of_title(sheet: Sheet, header: int, last: int, row: int) -> int:
    """The first row of the title of the table at `row`. The table before it ends at `last`."""
    labels = _keys(sheet, header)  # a chart's last row may hold nothing but its label
    between = [line for line in range(last + 1, row) if sheet.filled(line)]
    attached = list(takewhile(sheet.filled, range(last + 1, row)))
    if row - 1 not in attached:  # a route's last rows may hold nothing but their stops
        stops = [line for line in attached if sheet.filled(line)[0] > sheet.filled(header)[0]]
        between = [line for line in between if line not in stops]
    titles = [line for line in between if _keys(sheet, line)[0] not in labels]
    titles = [line for line in titles if is_words(sheet.values(line)[0])]
    top = titles.pop() if titles else row
    while titles and titles[-1] == top - 1:
        top = titles.pop()
    return top
