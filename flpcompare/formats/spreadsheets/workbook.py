"""What the readers of all workbook formats share."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from flpcompare.formats.spreadsheets.sheet import Sheet
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError

NO_RESULT = "=..."  # stands in a cell whose formula was never calculated, if its text is not known

_ERROR_NAMES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


def error_name(code: int) -> str:
    """The text that Excel shows for an error code of its binary formats."""
    return _ERROR_NAMES.get(code, "#N/A")


class Contents(NamedTuple):
    """What the main part of a zipped Excel workbook says."""

    link_of: dict[str, str]  # by a sheet's name, the link to its part
    # A program that cannot calculate stores 0 for each formula, and asks Excel to do it on opening.
    awaits_calculation: bool


class TooLargeError(InputError):
    """A sheet is above a limit. The workbook's other sheets may still be read."""


class Workbook(ABC):
    """An open workbook. Only the sheets that are read count toward the limits."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.is_visible: dict[str, bool] = {}  # by the name of each worksheet, in their order
        self.notes: list[str] = []  # what reading its sheets had to assume
        self._cells = 0

    def read(self, name: str) -> Sheet:
        """One sheet. An error or an uncalculated formula is text that starts with # or =."""
        sheet = self._read(name)
        self._cells += len(sheet.rows) * max(map(len, sheet.rows), default=0)
        return sheet

    def check_cells(self, rows: int, columns: int) -> None:
        """Refuse a sheet that reaches too far, before its cells are allocated."""
        check_size(self._cells + rows * columns, limits.SHEET_CELLS, "cells")

    @abstractmethod
    def _read(self, name: str) -> Sheet: ...


def check_size(count: int, limit: int, what: str) -> None:
    """Raise TooLargeError above a limit."""
    try:
        limits.check(count, limit, what, "Keep only the table, or save it as CSV.")
    except InputError as error:
        raise TooLargeError(str(error)) from None
