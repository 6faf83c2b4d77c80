"""A sheet of cells, whatever file it came from."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from openpyxl.utils import get_column_letter, range_boundaries

from flpcompare.problem.errors import InputError

Value = str | float | None  # text is trimmed, and never empty
Spot = tuple[int, int]  # row and column, from 0


@dataclass(frozen=True)
class Sheet:
    """The values of a sheet's cells, and where they came from."""

    file: str
    name: str | None
    rows: list[list[Value]]  # from A1; a row may be short
    delimiter: str | None = None
    merged: tuple[tuple[Spot, Spot], ...] = ()
    notes: tuple[str, ...] = ()  # what reading it had to assume

    def __getitem__(self, spot: Spot) -> Value:
        row, column = spot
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

    def text(self, spot: Spot) -> str:
        """A cell as a label: the number 7 is "7", and runs of spaces are one."""
        value = self[spot]
        if isinstance(value, float):
            return str(int(value)) if value.is_integer() else repr(value)
        return " ".join((value or "").split())

    def where(self, spot: Spot) -> str:
        return f"{self}, cell {address(spot)}"

    def error(self, spot: Spot, problem: str) -> InputError:
        return InputError(f"{self.where(spot)}: {problem}")

    def spots(self) -> Iterator[Spot]:
        return ((row, column) for row in self.filled_rows for column in self.filled(row))

    def cropped(self, cell_range: str) -> "Sheet":
        """The sheet with all outside a range such as B4:J12 blanked, so that addresses hold."""
        try:
            left, top, right, bottom = range_boundaries(cell_range.strip().upper())
        except ValueError:
            raise InputError(f"{cell_range!r} is not a range. Write one such as B4:J12.") from None
        skip_rows, skip_columns = (top or 1) - 1, (left or 1) - 1
        rows = [
            [] if row < skip_rows else [None] * skip_columns + cells[skip_columns:right]
            for row, cells in enumerate(self.rows[:bottom])
        ]
        return replace(self, rows=rows)


def address(spot: Spot) -> str:
    """A cell's name as a spreadsheet shows it, such as B4."""
    row, column = spot
    return f"{get_column_letter(column + 1)}{row + 1}"


_INVISIBLE = re.compile("[\u200b\u2060\ufeff\x00]")


def clean(value: object) -> Value:
    """A cell's value as a Sheet holds it. Dates and truth values become text, not numbers."""
    if isinstance(value, str) and value.isalnum():
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return None if value is None else _INVISIBLE.sub("", str(value)).strip() or None
