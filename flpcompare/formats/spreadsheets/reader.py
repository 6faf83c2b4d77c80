"""The sheets of a CSV, TSV, text or workbook file."""

from collections.abc import Collection, Iterator
from pathlib import Path

from flpcompare.formats.files import PathLike, read_bytes
from flpcompare.formats.spreadsheets.sheet import Sheet
from flpcompare.formats.spreadsheets.text import TextOptions, read_delimited
from flpcompare.formats.spreadsheets.workbooks import TooLargeError, open_workbook
from flpcompare.problem.errors import InputError, located, readable, suggest


class SheetFile:
    """An open file. A text file is one sheet with no name. Each sheet is read only when needed."""

    def __init__(self, path: PathLike, options: TextOptions | None = None) -> None:
        self.name, options = readable(path), options or TextOptions()
        self.notes: list[str] = []  # what reading it had to assume
        self.too_large: dict[str, InputError] = {}  # the sheets that `sheets` had to skip
        self._read: dict[str | None, Sheet] = {}
        self._is_visible: dict[str, bool] = {}
        with located(self.name):
            content = read_bytes(Path(path))
            if workbook := open_workbook(content):
                self._workbook, self._is_visible = workbook, workbook.is_visible
                workbook.trusts_zeros = options.trusts_zeros
            else:
                self._read[None] = read_delimited(self.name, content, options, self.notes)
        self.visible_names = [*self._read, *filter(self._is_visible.get, self._is_visible)]

    def sheets_besides(self, used: Collection[str | None]) -> Iterator[str]:
        """The other sheets, for a note, without those that are known to be empty."""
        others = [name for name in self._is_visible if name not in used]
        for name in filter(self._is_visible.get, others):
            if name not in self._read or self._read[name].filled_rows:
                yield f"{name!r} (too large)" if name in self.too_large else repr(name)
        yield from (f"{name!r} (hidden)" for name in others if not self._is_visible[name])

    def sheet(self, name: str | None) -> Sheet:
        if name not in self._read:
            with located(f"{self.name}, sheet {name!r}"):
                rows, merged = self._workbook.read(name or "")
            self._read[name] = Sheet(self.name, name, rows, merged=tuple(merged))
        return self._read[name]

    def sheets(self, names: list[str | None]) -> Iterator[Sheet]:
        """Those of these sheets that are not too large to read."""
        for name in (name for name in names if name not in self.too_large):
            try:
                yield self.sheet(name)
            except TooLargeError as error:
                self.too_large[name or ""] = error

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
