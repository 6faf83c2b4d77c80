"""Which column of a list holds what, and which of its rows hold data."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain

from openpyxl.utils import get_column_letter

from flpcompare.formats.spreadsheets.sheet import Sheet, label_key
from flpcompare.importer.tables import numbers
from flpcompare.importer.tables.numbers import TOTAL_ROUNDING
from flpcompare.importer.tables.reading import Flags, Label, Question, Reading, cited
from flpcompare.importer.tables.vocabulary import (
    IDENTIFIER,
    NO_IDENTIFIER,
    NUMBERING,
    all_words,
    content_named_by,
    is_only_a_total,
    mentions_a_total,
    plain_words,
    role_of,
    should_add_up,
)
from flpcompare.problem.errors import InputError

HEADER_ROWS = 50  # a header is looked for in this many of the first rows with content

_FIGURES = ("amount", "area")  # a wrong choice among these would change every number unnoticed
_SAMPLE = 200  # rows that show what a column holds

_UNIT = re.compile(r"\(.*\)|\[.*\]|[cm]?m[2²]?|ft[2²]?|sq ?(m|ft)|kg|t|-|[$€£¥](/\w+)?|\w+/\w+")
_HEADS_UNITS = re.compile(r"units?( of measure)?|uom|unidad|per|periodo?")
_MEASURE = re.compile(
    r"(?:sq)?([cm]?m|ft)2?|(kg|t|lb|pc|pallet)s?|(?:per )?(day|week|month|year)(?:ly)?"
)


@dataclass(frozen=True)
class Header:
    """A row that names the columns under it. A table with none has the row above its first."""

    sheet: Sheet
    row: int
    columns: dict[str, list[int]]  # by role, the likeliest ones

    def has(self, *roles: str) -> bool:
        return all(role in self.columns for role in roles)

    def column(self, role: str) -> int:
        return one_of(role, list(map(self.label, self.columns[role]))).column

    def present(self, *roles: str) -> dict[str, int]:
        """The column of each of these roles that the header has."""
        return {role: self.column(role) for role in roles if self.has(role)}

    def label(self, column: int) -> Label:
        return Label.at(self.sheet, (self.row, column))

    def labels(self, columns: Mapping[str, int]) -> dict[str, Label]:
        return {role: self.label(column) for role, column in columns.items()}

    def title(self, column: int) -> str:
        return self.sheet.text((self.row, column))

    def words(self, column: int) -> str:
        return plain_words(self.title(column))

    @property
    def titled(self) -> list[int]:
        """The columns that have a title."""
        return self.sheet.filled(self.row)

    def first_rows(self) -> list[int]:
        """A sample of the filled rows under the header."""
        rows = self.sheet.filled_rows[: HEADER_ROWS + _SAMPLE]
        return [row for row in rows if row > self.row]

    def texts(self, column: int) -> list[str]:
        """What a column holds in the first rows."""
        return [text for row in self.first_rows() if (text := self.sheet.text((row, column)))]

    def has_numbers(self, column: int) -> bool:
        return any(map(numbers.is_number, self.texts(column)))

    def counts_rows(self, column: int) -> bool:
        """Whether a column holds 1, 2, 3 and so on."""
        texts = self.texts(column)
        return len(texts) > 2 and texts == [str(number + 1) for number in range(len(texts))]

    def may_label(self, column: int) -> bool:
        """Numbers under a header such as "Priority" may match numbered labels by chance."""
        words = self.words(column)
        is_first = column == self.sheet.filled_columns[0] and not NO_IDENTIFIER.search(words)
        is_known = (
            role_of(words) == "name" or NUMBERING.fullmatch(words) or IDENTIFIER.search(words)
        )
        return bool(is_first or is_known) or any(map(numbers.is_words, self.texts(column)))

    def note_use(self, what: str, used: Mapping[str, int], advice: str, reading: Reading) -> None:
        """Say what was read and what was not. `advice` is for numbers under an unknown header."""
        sheet, titled = self.sheet, self.titled
        unused = [self.label(column) for column in titled if column not in used.values()]
        reading.note_columns(what, self.labels(used), unused)
        unknown = [
            title for title in unused if not (role_of(title.text) or content_named_by(title.text))
        ]
        if advice and (numeric := [title for title in unknown if self.has_numbers(title.column)]):
            reading.note(sheet, f"there are numbers under {cited(numeric)}. {advice}")
        reading.note_outside(sheet, range(self.row, len(sheet.rows)), {*titled, *used.values()})

    def trusted(self, doubts: Mapping[str, str | bool], reading: Reading) -> dict[str, int]:
        """The columns of these roles, except those with a doubt that the user did not lift."""
        columns = self.present(*doubts)
        for role in [role for role in columns if doubts[role] and role not in reading.columns]:
            reading.notes.append(
                f"{self.sheet}: {self.title(columns.pop(role))!r} was not used, since "
                f"{doubts[role]}. If that is wrong, name it with --{role}-column."
            )
        return columns

    def title_of(self, role: str) -> str:
        return self.title(self.column(role)) if self.has(role) else ""


def candidate_headers(sheet: Sheet, reading: Reading) -> Iterator[Header]:
    """Each of the first rows that has words, read as a header."""
    for row in sheet.filled_rows[:-1][:HEADER_ROWS]:
        if titles := numbers.words_in(sheet, row):
            found = by_role(titles, reading, by_letter=len(titles) == len(sheet.filled(row)) > 1)
            columns = {role: [title.column for title in found[role]] for role in found}
            yield Header(sheet, row, columns)


def by_role(
    titles: list[Label], reading: Reading, *, by_letter: bool = True
) -> dict[str, list[Label]]:
    """The titles that the user named for each role, or else the likeliest by their words."""
    wanted = reading.columns.items()
    named = {role: found for role, text in wanted if (found := _named(text, titles, by_letter))}
    reading.seen_columns.update(named)
    taken = set(chain.from_iterable(named.values()))
    known: dict[str, list[Label]] = {}
    for title in titles:
        if title not in taken and (role := role_of(title.text)) and role not in reading.ignored:
            known.setdefault(role, []).append(title)
    for role in known.keys() - _FIGURES:  # a header that is a known word beats one that has it
        exact = [title for title in known[role] if role_of(title.text, exactly=True)]
        known[role] = exact or known[role]
    return known | named


def _named(wanted: str, titles: list[Label], by_letter: bool) -> list[Label]:
    for same in (str.casefold, plain_words):
        found = [title for title in titles if same(title.text) == same(wanted)]
        if found and same(wanted):
            return found
    return [title for title in titles if by_letter and _letter(title) == wanted]


def one_of(role: str, titles: list[Label]) -> Label:
    """The only title that has a role. Several are a question."""
    if len(titles) > 1:
        raise which_column(role, titles, f"{cited(titles)} could each be the {role} column.")
    return titles[0]


def which_column(role: str, titles: list[Label], doubt: str, ignore: str = "") -> Question:
    """Any of these titles may have a role. With the word `ignore`, none has it."""
    answers: list[Flags] = [{f"--{role}-column": _flag_for(title, titles)} for title in titles]
    none = [{f"--ignore {ignore}": True}] if ignore else []
    return Question(f"{titles[0].sheet}: {doubt}", [*answers, *none])


def _flag_for(title: Label, titles: list[Label]) -> str:
    """What names a column: its title, or its letter if another has that title too."""
    is_unique = title.text and all(other.key != title.key or other == title for other in titles)
    return title.text if is_unique else _letter(title)


def _letter(title: Label) -> str:
    return get_column_letter(title.column + 1)


def data_rows(header: Header, labels: list[int], values: list[int], reading: Reading) -> list[int]:
    """The rows of data under a header, whose names and numbers are in these columns.

    Each other row gets a note, except a repeat of the header.
    """
    sheet, columns = header.sheet, labels + values
    rows: list[int] = []
    titles = [header.title(column) for column in columns]
    below = [row for row in sheet.filled_rows if row > header.row]
    departments = reading.flow_labels or _named_like_totals(sheet, below, labels)
    for row in below:
        texts = [sheet.text((row, column)) for column in columns]
        if texts == titles:
            continue
        if not any(texts):
            why = "has nothing in the columns that count"
        elif _is_total(sheet, row, rows, labels, values, departments):
            why = "is a total"
        elif not rows and all(map(_UNIT.fullmatch, sheet.texts(row))):
            why = "gives units"
            units = [Label.at(sheet, (row, column)) for column in values]
            numbers.one_unit([*map(header.label, values), *units], [])
        elif len(columns) > 1 and _is_heading_or_note(sheet, row, reading):
            why = "has words and no values"
        else:
            rows.append(row)
            continue
        reading.note_left_out(sheet, row, why)
    if not rows:
        raise InputError(f"{sheet}: there is nothing under row {header.row + 1}. Add the data.")
    beside = max(values, default=-2) + 1
    if _HEADS_UNITS.fullmatch(header.words(beside)) and not header.has("unit-load"):
        cells = (Label.at(sheet, (row, beside)) for row in rows)
        found = ((_MEASURE.fullmatch(all_words(cell.key)), cell) for cell in cells)
        numbers.refuse_two_units({unit[unit.lastindex or 0]: cell for unit, cell in found if unit})
    return rows


def _is_total(
    sheet: Sheet, row: int, above: list[int], labels: list[int], values: list[int], known: set[str]
) -> bool:
    """A total is a line that adds up, or one whose label can mean nothing else."""
    names = [sheet.text((row, column)) for column in labels]
    if not any(names):  # the word for it may stand in another column
        names = [cell.text for cell in numbers.words_in(sheet, row)]
    has_label = any(names)
    names = [name for name in names if name and label_key(name) not in known]
    if has_label and not names:
        return False
    if any(map(is_only_a_total, names)):
        if above and len(labels) == 1 == len(values) and should_add_up(names[0]):
            total = numbers.readings(sheet[row, values[0]]).get(".", 0)
            term = numbers.readings(sheet[above[-1], values[0]]).get(".", 0)
            return not 0 < total < term  # no sum is less than its last term
        return True
    if any(map(mentions_a_total, names)):
        # A subtotal may have a single row above it. But so may a flow to "Total Quality".
        fewest = 2 if len(labels) > 1 and sheet.text((row, labels[-1])) else 1
        return any(_sums_last_rows(sheet, row, above, column, fewest) for column in values)
    # A total in another language, or with no label, is the last line, and sums all the others.
    if not labels or sheet.text((row, labels[-1])):
        return False
    numeric = (
        line for line in sheet.filled_rows[::-1] if any(map(numbers.is_number, sheet.rows[line]))
    )
    return row == next(numeric, -1) and any(
        _sums_last_rows(sheet, row, above, column, max(len(above), 2)) for column in values
    )


def _named_like_totals(sheet: Sheet, rows: list[int], labels: list[int]) -> set[str]:
    """The keys of departments such as "SUM". In "Saw, SUM, 7", 7 is not the sum of Saw's rows."""
    groups, suspects = defaultdict(list), []
    for row in rows if len(labels) > 1 else ():
        cells = [(column, text) for column in labels if (text := sheet.text((row, column)))]
        plain = [cell for cell in cells if not is_only_a_total(cell[1])]
        suspects += [(row, plain[0], text) for _, text in cells if plain and should_add_up(text)]
        for cell in plain if plain == cells else ():
            groups[cell].append(row)

    def is_sum(row: int, others: list[int]) -> bool:
        columns = [column for column in sheet.filled(row) if column not in labels]
        sums = [
            (sheet[row, column], [sheet[other, column] for other in others]) for column in columns
        ]
        return any(str(cell)[0] == "=" or numbers.adds_up(cell, terms) for cell, terms in sums)

    return {label_key(text) for row, cell, text in suspects if not is_sum(row, groups[cell])}


def _sums_last_rows(sheet: Sheet, row: int, above: list[int], column: int, fewest: int) -> bool:
    """Whether a cell is the sum of at least `fewest` of the rows just above it."""
    for mark, total in numbers.readings(sheet[row, column]).items():
        found = 0.0
        for count, other in enumerate(reversed(above), 1):
            found += numbers.readings(sheet[other, column]).get(mark, 0.0)
            if total and count >= fewest and math.isclose(found, total, rel_tol=TOTAL_ROUNDING):
                return True
            if found > total:
                break
    return False


def _is_heading_or_note(sheet: Sheet, row: int, reading: Reading) -> bool:
    """Words alone in a row, unless they name a department of the flows."""
    first, *others = sheet.values(row)
    return (
        not others and numbers.is_words(first) and label_key(str(first)) not in reading.flow_labels
    )
