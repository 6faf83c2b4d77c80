"""A sheet of cells, whatever file it came from."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from openpyxl.utils import get_column_letter, range_boundaries

from flpcompare.problem.errors import InputError

Value = str | float | None  # text is trimmed, and never empty
Spot = tuple[int, int]  # row and column, from 0


@dataclass(frozen=True, eq=False)
class Sheet:
    """The values of a sheet's cells, and where they came from."""

    file: str
    name: str | None
    rows: list[list[Value]]  # from A1; a row may be short
    delimiter: str | None = None
    merged: tuple[tuple[Spot, Spot], ...] = ()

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

    @property
    def extent(self) -> str:
        """The range that holds all the filled cells, such as B4:J12."""
        rows, columns = self.filled_rows, self.filled_columns
        return f"{address((rows[0], columns[0]))}:{address((rows[-1], columns[-1]))}"

    def anchor(self, spot: Spot) -> Spot:
        """The cell that holds this one's value: the first of its merged block, or itself."""
        return self._anchors.get(spot, spot)

    @cached_property
    def _anchors(self) -> dict[Spot, Spot]:
        """Only for blocks that are one column wide, which give one value to several rows."""
        return {
            (row, left): (top, left)
            for (top, left), (bottom, right) in self.merged
            if left == right
            for row in range(top, min(bottom + 1, len(self.rows)))
        }

    def overlaps(self, other: "Sheet") -> bool:
        """Whether the ranges that hold the filled cells of two parts of a sheet meet."""
        spans = (self.filled_rows, other.filled_rows), (self.filled_columns, other.filled_columns)
        return all(own[0] <= theirs[-1] and theirs[0] <= own[-1] for own, theirs in spans)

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
