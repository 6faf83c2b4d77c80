"""The sheets of a CSV, TSV, text or workbook file."""

import io
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from python_calamine import PasswordError

from flpcompare.formats.files import PathLike, read_bytes
from flpcompare.formats.spreadsheets.excel import XlsbWorkbook, XlsWorkbook, XlsxWorkbook
from flpcompare.formats.spreadsheets.ods import OdsWorkbook
from flpcompare.formats.spreadsheets.sheet import Sheet, TooLargeError, Workbook
from flpcompare.formats.spreadsheets.text import TextOptions, read_delimited
from flpcompare.problem.errors import InputError, located, readable, suggest

# A workbook is known by its first bytes, whatever its name is.
_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"
_ODS_MANIFEST = "META-INF/manifest.xml"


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
            if content.startswith((_ZIP, _OLE)):
                with _refusing_damage():
                    self._workbook = _open_workbook(content)
                self._is_visible = self._workbook.is_visible
                self._workbook.trusts_zeros = options.trusts_zeros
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
            with located(f"{self.name}, sheet {name!r}"), _refusing_damage():
                rows, merged = self._workbook.read(name or "")
            self._workbook.cells_read += len(rows) * max(map(len, rows), default=0)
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


def _open_workbook(content: bytes) -> Workbook:
    if content.startswith(_OLE):
        return XlsWorkbook(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = archive.namelist()
    if _ODS_MANIFEST in parts:
        with archive.open(_ODS_MANIFEST) as manifest:
            if b"encryption-data" in manifest.read(1_000_000):
                raise PasswordError
    if "content.xml" in parts:
        return OdsWorkbook(archive)
    return (XlsbWorkbook if XlsbWorkbook.MAIN_PART in parts else XlsxWorkbook)(content, archive)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Turn whatever a workbook library raises into an InputError."""
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except PasswordError:
        problem = "the workbook has a password. Open it, and save a copy without one."
        raise InputError(problem) from None
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"it cannot be read as a workbook ({error}). Open it, and save it again as .xlsx or "
            "CSV."
        ) from None
