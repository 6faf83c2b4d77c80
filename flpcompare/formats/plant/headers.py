"""Which column holds what, from its header in English or Spanish, or as the user names it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from openpyxl.utils import column_index_from_string

from flpcompare.formats.plant.numbers import is_number, is_words
from flpcompare.formats.plant.reading import Reading
from flpcompare.formats.plant.vocabulary import is_total, plain_words, role_of
from flpcompare.formats.sheets import Sheet, address
from flpcompare.problem.errors import InputError, listing

HEADER_ROWS = 50  # a header is looked for in this many of the first rows with content

_FIGURES = ("amount", "area")  # a wrong choice among these would change every number unnoticed
_UNIT = re.compile(r"\(.*\)|\[.*\]|m|m2|m²|ft|ft2|ft²|kg|t|-|\w+/\w+")


@dataclass(frozen=True)
class Header:
    """A row that names the columns under it."""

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

    def titles(self, columns: Iterable[int]) -> str:
        return listing(repr(self.sheet.text((self.row, column))) for column in columns)

    def note_unused(self, used: Iterable[int], flags: str, reading: Reading) -> None:
        if unused := sorted(set(self.sheet.filled(self.row)) - set(used)):
            reading.notes.append(
                f"{self.sheet}: these columns were not used: {self.titles(unused)}. If one should "
                f"be, name it with {flags}."
            )


def candidate_headers(sheet: Sheet, reading: Reading) -> Iterator[Header]:
    """Each of the first rows that has words, read as a header."""
    for row in sheet.filled_rows[:-1][:HEADER_ROWS]:
        texts = {c: sheet.text((row, c)) for c in sheet.filled(row) if is_words(sheet[row, c])}
        is_all_words = len(texts) == len(sheet.filled(row)) > 1
        named = {
            role: columns
            for role, wanted in reading.columns.items()
            if (columns := _named_columns(wanted, texts, by_letter=is_all_words))
        }
        taken = {column for columns in named.values() for column in columns}
        reading.found_columns.update(named)
        known: dict[str, list[int]] = {}
        for column in sorted(texts.keys() - taken):
            if role := role_of(texts[column]):
                known.setdefault(role, []).append(column)
        for role in known.keys() - _FIGURES:  # a header that is a known word beats one that has it
            known[role] = [c for c in known[role] if role_of(texts[c], exactly=True)] or known[role]
        if texts:
            yield Header(sheet, row, known | named)


def _named_columns(wanted: str, texts: dict[int, str], *, by_letter: bool) -> list[int]:
    for same in (str.casefold, plain_words):
        if same(wanted) and (
            found := [c for c, text in texts.items() if same(text) == same(wanted)]
        ):
            return found
    if by_letter and re.fullmatch("[A-Z]{1,2}", wanted):
        column = column_index_from_string(wanted) - 1
        return [column] if column in texts else []
    return []


def data_rows(header: Header, columns: list[int], reading: Reading) -> list[int]:
    """The rows under a header, less totals, repeats of the header, and notes at the foot."""
    sheet = header.sheet
    rows: list[int] = []
    titles = [sheet.text((header.row, column)) for column in columns]
    for row in sheet.filled_rows:
        texts = [sheet.text((row, column)) for column in columns]
        if row <= header.row or not any(texts) or texts == titles:
            continue
        words = [sheet.text((row, c)) for c in sheet.filled(row) if is_words(sheet[row, c])]
        if words and all(is_total(each) or each.endswith(" Total") for each in words):
            reading.notes.append(f"{sheet}: row {row + 1} is a total, and was left out.")
        elif not rows and _gives_units(sheet, row):
            reading.notes.append(f"{sheet}: row {row + 1} gives units, and was left out.")
        else:
            rows.append(row)
    while len(rows) > 1 and _is_footnote(sheet, rows[-1], rows[-2]) and len(columns) > 1:
        spot = rows[-1], sheet.filled(rows.pop())[0]
        reading.notes.append(
            f"{sheet}: cell {address(spot)}, {sheet.text(spot)[:40]!r}, was left out."
        )
    if not rows:
        raise InputError(
            f"{sheet}: there is nothing under the header in row {header.row + 1}. Add rows."
        )
    return rows


def _gives_units(sheet: Sheet, row: int) -> bool:
    texts = [sheet.text((row, column)) for column in sheet.filled(row)]
    return all(_UNIT.fullmatch(text) for text in texts)


def _is_footnote(sheet: Sheet, row: int, above: int) -> bool:
    """Words alone in a row, set apart from the table or reading as a sentence."""
    if any(is_number(sheet[row, column]) for column in sheet.filled(row)):
        return False
    text = " ".join(sheet.text((row, column)) for column in sheet.filled(row))
    return len(sheet.filled(row)) == 1 and (row > above + 1 or ":" in text or len(text.split()) > 3)
