"""Where to look for a table: a file, and any sheet and range that the user named."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from flpcompare.formats.delimited import TextOptions
from flpcompare.formats.files import PathLike
from flpcompare.formats.plant.tables import split_tables
from flpcompare.formats.plant.vocabulary import content_named_by, role_of
from flpcompare.formats.sheet_reading import SheetFile
from flpcompare.formats.sheets import Sheet
from flpcompare.problem.errors import InputError, listing

FLAG_PREFIXES = {
    "flows": "",
    "areas": "areas-",
    "cost": "costs-",
    "vertical-cost": "vertical-costs-",
    "closeness": "closeness-",
}


@dataclass(frozen=True)
class Source:
    """The place of one kind of table. `prefix` makes its flags, such as --areas-range."""

    prefix: str
    path: PathLike
    sheet: str | None = None
    cells: str | None = None

    @property
    def range_flag(self) -> str:
        return f"--{self.prefix}range"

    @property
    def sheet_flag(self) -> str:
        return f"--{self.prefix}sheet"


@dataclass
class Files:
    """The files of one import. It knows which of their tables were used, and names the others."""

    options: TextOptions
    _files: dict[str, SheetFile] = field(default_factory=dict)
    _tables: dict[tuple[str, str | None], list[Sheet]] = field(default_factory=dict)
    _used: list[Sheet] = field(default_factory=list)

    def sheets(self, source: Source, role: str) -> Iterator[Sheet]:
        """A source's sheets, likeliest first by name: "Flows", then "Sheet1", then "Distances"."""

        def rank(name: str | None) -> tuple[bool, bool]:
            is_named = role_of(name or "") == role
            return not is_named, content_named_by(name or "") is not None

        file = self._open(source.path)
        if source.sheet is not None:
            found = iter([file.find(source.sheet)])
        else:
            found = file.sheets(sorted(file.visible_names, key=rank))
        sheets = (sheet.cropped(source.cells) if source.cells else sheet for sheet in found)
        return (sheet for sheet in sheets if sheet.filled_rows)

    def tables(self, sheet: Sheet, source: Source) -> list[Sheet]:
        """A sheet's tables that are not used yet. A range that the user gave is one table."""
        if source.cells:
            return [sheet]
        key = sheet.file, sheet.name
        if key not in self._tables:
            self._tables[key] = [table for table in split_tables(sheet) if table.filled_rows]
        return [table for table in self._tables[key] if not self._is_used(table)]

    def use(self, table: Sheet) -> None:
        self._used.append(table)

    def too_large(self, source: Source) -> list[InputError]:
        """The errors of the sheets that had to be skipped."""
        return list(self._open(source.path).too_large.values())

    def nothing_in(self, source: Source) -> InputError:
        """The error for a source that has no sheet with content."""
        file = self._open(source.path)
        if file.too_large:
            return self.too_large(source)[0]
        if source.sheet is None and not source.cells:
            return InputError(f"{file.name}: the file is empty. Give a file that has content.")
        flags = f"{source.sheet_flag} and {source.range_flag}"
        return InputError(f"{file.name}: there is nothing in that place. Check {flags}.")

    def notes(self) -> Iterator[str]:
        """What was assumed in reading the files, and all that they hold and that was not used."""
        for file in self._files.values():
            yield from file.notes
            used = {table.name for table in self._used if table.file == file.name}
            for name in used:
                yield from self._unused_tables(file.sheet(name))
            others = [name for name in file.visible_names if name not in used and name is not None]
            skipped = [
                f"{name!r} (too large)" if name in file.too_large else repr(name)
                for name in others
                if not file.is_known_to_be_empty(name)
            ]
            skipped += [f"{name!r} (hidden)" for name in file.hidden_names if name not in used]
            if skipped:
                yield f"{file.name}: these sheets were not used: {listing(skipped)}."

    def _unused_tables(self, sheet: Sheet) -> Iterator[str]:
        ranges = [each.extent for each in self._used if str(each) == str(sheet)]
        for table in self._tables.get((sheet.file, sheet.name), [sheet]):
            if not self._is_used(table):
                first = table.text(next(table.spots()))[:40]
                yield f"{sheet}: {table.extent}, which starts with {first!r}, was not used."
            elif table.extent not in ranges and sheet.extent not in ranges:
                yield f"{sheet}: nothing outside {' and '.join(ranges)} was used."

    def _is_used(self, table: Sheet) -> bool:
        return any(str(each) == str(table) and each.overlaps(table) for each in self._used)

    def _open(self, path: PathLike) -> SheetFile:
        if str(path) not in self._files:
            self._files[str(path)] = SheetFile(path, self.options)
        return self._files[str(path)]
