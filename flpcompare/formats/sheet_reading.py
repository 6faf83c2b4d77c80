"""The sheets of a CSV, TSV, text or workbook file."""

from collections.abc import Iterator
from pathlib import Path

from flpcompare.formats.delimited import TextOptions, read_delimited
from flpcompare.formats.files import PathLike, read_bytes
from flpcompare.formats.sheets import Sheet
from flpcompare.formats.workbooks.reader import is_workbook, open_workbook, refusing_damage
from flpcompare.formats.workbooks.workbook import TooLargeError
from flpcompare.problem.errors import InputError, located, readable, suggest


class SheetFile:
    """An open file. A text file is one sheet with no name. Each sheet is read only when needed."""

    def __init__(self, path: PathLike, options: TextOptions | None = None) -> None:
        self.name = readable(path)
        self.notes: list[str] = []  # what reading it had to assume
        self.too_large: dict[str, InputError] = {}  # the sheets that `sheets` had to skip
        self._read: dict[str | None, Sheet] = {}
        with located(self.name):
            content = read_bytes(Path(path))
            if is_workbook(content):
                with refusing_damage():
                    self._workbook = open_workbook(self.name, content)
                self._is_visible, self.notes = self._workbook.is_visible, self._workbook.notes
            else:
                self._is_visible = {}
                text = read_delimited(self.name, content, options or TextOptions(), self.notes)
                self._read[None] = text

    @property
    def visible_names(self) -> list[str | None]:
        """The names of the sheets that a user sees, in their order."""
        if None in self._read:
            return [None]
        return [name for name, is_visible in self._is_visible.items() if is_visible]

    @property
    def hidden_names(self) -> list[str]:
        return [name for name, is_visible in self._is_visible.items() if not is_visible]

    def is_known_to_be_empty(self, name: str) -> bool:
        return name in self._read and not self._read[name].filled_rows

    def sheet(self, name: str | None) -> Sheet:
        """The sheet with exactly this name."""
        if name not in self._read:
            with located(f"{self.name}, sheet {name!r}"), refusing_damage():
                self._read[name] = self._workbook.read(name or "")
        return self._read[name]

    def sheets(self, names: list[str | None]) -> Iterator[Sheet]:
        """Those of these sheets that have content, and are not too large to read."""
        for name in (name for name in names if name not in self.too_large):
            try:
                sheet = self.sheet(name)
            except TooLargeError as error:
                self.too_large[name or ""] = error
            else:
                yield from [sheet] if sheet.filled_rows else []

    def find(self, wanted: str) -> Sheet:
        """The sheet that a user asks for by its name or its number, even if it is hidden."""
        names = list(self._is_visible)
        for name in names:
            if name.strip().casefold() == wanted.strip().casefold():
                return self.sheet(name)
        if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(names):
            return self.sheet(names[int(wanted) - 1])
        if None in self._read:
            raise InputError(f"{self.name}: a text file has no sheets. Leave the sheet's name out.")
        raise InputError(f"{self.name}: there is no sheet {wanted!r}. {suggest(wanted, names)}")
