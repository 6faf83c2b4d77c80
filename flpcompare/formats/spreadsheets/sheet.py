"""A sheet of cells, whatever file it came from."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from openpyxl.utils import get_column_letter, range_boundaries

from flpcompare.problem.errors import InputError, listing

Value = str | float | None  # text is trimmed, and never empty
Address = tuple[int, int]  # row and column, from 0
Block = tuple[Address, Address]  # the first and the last of some merged cells

STORED_ZERO = " (0)"  # ends a formula that may never have been calculated, but has 0 as its result

_INVISIBLE = re.compile("[\u200b\u2060\ufeff\x00]")


class Cell(NamedTuple):
    """A value, and where it was written."""

    sheet: "Sheet"
    row: int
    column: int
    value: Value

    @property
    def text(self) -> str:
        """The value as a label: the number 7 is "7", and runs of spaces are one."""
        if isinstance(self.value, float):
            return str(int(self.value)) if self.value.is_integer() else repr(self.value)
        return " ".join((self.value or "").split())

    @property
    def key(self) -> str:
        return label_key(self.text)

    @property
    def letter(self) -> str:
        return get_column_letter(self.column + 1)

    @property
    def name(self) -> str:
        return f"{self.letter}{self.row + 1}"

    @property
    def where(self) -> str:
        return f"{self.sheet}, cell {self.name}"

    @property
    def merged(self) -> "Cell":
        """The cell that holds this one's value, if it is merged with those above it."""
        return self.in_row(self.sheet.merged_tops.get((self.row, self.column), self.row))

    def in_row(self, row: int) -> "Cell":
        return self.sheet.cell(row, self.column)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {problem}")


@dataclass(frozen=True, eq=False)
class Sheet:
    """The values of a sheet's cells, and where they came from."""

    file: str
    name: str | None
    rows: list[list[Value]]  # from A1; a row may be short
    delimiter: str | None = None
    merged: tuple[Block, ...] = ()

    def __getitem__(self, address: Address) -> Value:
        row, column = address
        inside = 0 <= row < len(self.rows) and 0 <= column < len(self.rows[row])
        return self.rows[row][column] if inside else None

    def __str__(self) -> str:
        return self.file if self.name is None else f"{self.file}, sheet {self.name!r}"

    @cached_property
    def filled_rows(self) -> list[int]:
        return [row for row, cells in enumerate(self.rows) if cells.count(None) < len(cells)]

    @cached_property
    def filled_columns(self) -> list[int]:
        return sorted({column for row in self.filled_rows for column in self.filled(row)})

    def filled(self, row: int) -> list[int]:
        """The columns in which a row has something."""
        return [column for column, value in enumerate(self.rows[row]) if value is not None]

    def values(self, row: int) -> list[Value]:
        """What a row holds, without its empty cells."""
        return [value for value in self.rows[row] if value is not None]

    def texts(self, row: int) -> list[str]:
        return [cell.text for cell in self.cells(row)]

    def cell(self, row: int, column: int) -> Cell:
        return Cell(self, row, column, self[row, column])

    def cells(self, row: int) -> list[Cell]:
        return [self.cell(row, column) for column in self.filled(row)]

    def all_cells(self) -> Iterator[Cell]:
        return (cell for row in self.filled_rows for cell in self.cells(row))

    @property
    def extent(self) -> str:
        """The range that holds all the filled cells."""
        return self.range_of(self.filled_rows, self.filled_columns)

    def range_of(self, rows: list[int], columns: list[int]) -> str:
        """Such as B4:J12."""
        return f"{self.cell(rows[0], columns[0]).name}:{self.cell(rows[-1], columns[-1]).name}"

    @cached_property
    def merged_tops(self) -> dict[Address, int]:
        """Only for blocks that are one column wide, which give one value to several rows."""
        return {
            (row, left): top
            for (top, left), (bottom, right) in self.merged
            if left == right
            for row in range(top, min(bottom + 1, len(self.rows)))
        }

    def overlaps(self, other: "Sheet") -> bool:
        """Whether the ranges that hold the filled cells of two parts of a sheet meet."""
        spans = (self.filled_rows, other.filled_rows), (self.filled_columns, other.filled_columns)
        return all(ours[0] <= theirs[-1] and theirs[0] <= ours[-1] for ours, theirs in spans)

    def cropped(self, cell_range: str) -> "Sheet":
        """The cells in a range such as B4:J12. They keep their addresses."""
        try:
            left, top, right, bottom = range_boundaries(cell_range.strip().upper())
        except ValueError:
            raise InputError(f"{cell_range!r} is not a range. Write one such as B4:J12.") from None
        return self.part(slice((top or 1) - 1, bottom), slice((left or 1) - 1, right))

    def part(self, rows: slice, columns: slice) -> "Sheet":
        """The sheet with everything outside these rows and columns blank."""
        above: list[list[Value]] = [[]] * min(rows.start, len(self.rows))
        before: list[Value] = [None] * columns.start
        return replace(self, rows=above + [before + cells[columns] for cells in self.rows[rows]])


def keys_of(labels: Iterable[Cell]) -> set[str]:
    return {label.key for label in labels}


def cited(labels: Collection[Cell]) -> str:
    """Labels with their cells, for a note."""
    return listing(f"{label.text!r} ({label.name})" for label in labels)


def unrepeated(labels: list[Cell], advice: str = "Keep one.") -> dict[str, Cell]:
    """Labels by their keys. Each must be there once."""
    seen: dict[str, Cell] = {}
    for label in labels:
        if (first := seen.setdefault(label.key, label)) is not label:
            raise label.error(f"{label.text!r} is in cell {first.name} too. {advice}")
    return seen


def clean(value: object) -> Value:
    """A cell's value as a Sheet holds it. Dates, truth values and errors become text."""
    if isinstance(value, str) and value.isalnum():
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return None if value is None else _INVISIBLE.sub("", str(value)).strip() or None


@lru_cache(maxsize=8192)
def label_key(text: str) -> str:
    """Labels with one key are one department: they differ in letter case or spacing at most."""
    return unicodedata.normalize("NFKC", " ".join(text.split())).casefold()
