"""Which column holds what, from its header in English or Spanish, or as the user names it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from openpyxl.utils import column_index_from_string

from flpcompare.formats.plant.numbers import is_number, is_words
from flpcompare.formats.plant.reading import Reading
from flpcompare.formats.plant.vocabulary import content_named_by, plain_words, role_of
from flpcompare.formats.sheets import Sheet
from flpcompare.problem.errors import listing

HEADER_ROWS = 50  # a header is looked for in this many of the first rows with content

_FIGURES = ("amount", "area")  # a wrong choice among these would change every number unnoticed
_SAMPLE = 200  # rows that show what a column holds


@dataclass(frozen=True)
class Header:
    """A row that names the columns under it. A table with none has the row above its first."""

    sheet: Sheet
    row: int
    columns: dict[str, list[int]]  # by role, the likeliest ones

    def has(self, *roles: str) -> bool:
        return all(role in self.columns for role in roles)

    def column(self, role: str) -> int:
        first, *others = self.columns[role]
        if others:
            raise self.sheet.error(
                (self.row, others[0]),
                f"{self.titles([first, *others])} could each be the {role} column. "
                f"Choose one with --{role}-column and its name or letter, or give a range.",
            )
        return first

    def present(self, *roles: str) -> dict[str, int]:
        """The column of each of these roles that the header has."""
        return {role: self.column(role) for role in roles if self.has(role)}

    def title(self, column: int) -> str:
        return self.sheet.text((self.row, column))

    def titles(self, columns: Iterable[int]) -> str:
        return listing(repr(self.title(column)) for column in columns)

    def first_rows(self) -> list[int]:
        """A sample of the filled rows under the header."""
        rows = self.sheet.filled_rows[: HEADER_ROWS + _SAMPLE]
        return [row for row in rows if row > self.row]

    def has_numbers(self, column: int) -> bool:
        return any(is_number(self.sheet[row, column]) for row in self.first_rows())

    def counts_rows(self, column: int) -> bool:
        """Whether a column holds 1, 2, 3 and so on."""
        texts = [text for row in self.first_rows() if (text := self.sheet.text((row, column)))]
        return len(texts) > 2 and texts == [str(number + 1) for number in range(len(texts))]

    def note_use(self, what: str, used: Mapping[str, int], advice: str, reading: Reading) -> None:
        """Say which columns were read, by their roles, and name all that was not.

        `advice` says which flags would use a column of numbers, and what each would do with it.
        """
        sheet, titled = self.sheet, self.sheet.filled(self.row)
        reading.use_columns(*used)
        reading.notes.append(f"{sheet}: {what} from {self.titles(used.values())}.")
        if unused := sorted(set(titled) - set(used.values())):
            unknown = [
                c for c in unused if not (role_of(self.title(c)) or content_named_by(self.title(c)))
            ]
            advice = f" {advice}" if any(map(self.has_numbers, unknown)) else ""
            reading.notes.append(
                f"{sheet}: these columns were not used: {self.titles(unused)}.{advice}"
            )
        reading.note_outside(sheet, range(self.row, len(sheet.rows)), {*titled, *used.values()})


def candidate_headers(sheet: Sheet, reading: Reading) -> Iterator[Header]:
    """Each of the first rows that has words, read as a header."""
    for row in sheet.filled_rows[:-1][:HEADER_ROWS]:
        texts = {c: sheet.text((row, c)) for c in sheet.filled(row) if is_words(sheet[row, c])}
        is_all_words = len(texts) == len(sheet.filled(row)) > 1
        named = {
            role: columns
            for role, wanted in reading.columns.items()
            if (columns := named_columns(wanted, texts, by_letter=is_all_words))
        }
        taken = {column for columns in named.values() for column in columns}
        reading.seen_columns.update(named)
        known: dict[str, list[int]] = {}
        for column in sorted(texts.keys() - taken):
            if (role := role_of(texts[column])) and role not in reading.ignored:
                known.setdefault(role, []).append(column)
        for role in known.keys() - _FIGURES:  # a header that is a known word beats one that has it
            known[role] = [c for c in known[role] if role_of(texts[c], exactly=True)] or known[role]
        if texts:
            yield Header(sheet, row, known | named)


def named_columns(wanted: str, texts: Mapping[int, str], *, by_letter: bool) -> list[int]:
    """The columns whose header is the one that the user named, or that have this letter."""
    for same in (str.casefold, plain_words):
        if same(wanted) and (
            found := [c for c, text in texts.items() if same(text) == same(wanted)]
        ):
            return found
    if by_letter and re.fullmatch("[A-Z]{1,2}", wanted):
        column = column_index_from_string(wanted) - 1
        return [column] if column in texts else []
    return []
