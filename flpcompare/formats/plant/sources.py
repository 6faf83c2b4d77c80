"""Where to look for a table: a file, and any sheet and range that the user named."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from flpcompare.formats.delimited import TextOptions
from flpcompare.formats.files import PathLike
from flpcompare.formats.plant.questions import Flags, typed
from flpcompare.formats.plant.tables import split_tables
from flpcompare.formats.plant.vocabulary import content_named_by, role_of
from flpcompare.formats.sheet_reading import SheetFile
from flpcompare.formats.sheets import Sheet
from flpcompare.problem.errors import InputError, listing

# By what a table holds: the flag of its file, and what messages call it.
_KINDS = {
    "flows": ("--flows", "flows"),
    "area": ("--areas", "areas"),
    "cost": ("--costs", "unit costs"),
    "vertical-cost": ("--vertical-costs", "vertical unit costs"),
    "closeness": ("--closeness", "closeness ratings"),
    "demand": ("--demand", "demand"),
    "today": ("--today", "today's rectangles"),
}


class Source:
    """The place of one kind of table. Unless the flags give a file, it is in the main file."""

    def __init__(self, content: str, flags: Flags) -> None:
        self.content, (self.flag, self.what) = content, _KINDS[content]
        prefix = "--" if content == "flows" else f"{self.flag}-"
        self.sheet_flag, self.range_flag = f"{prefix}sheet", f"{prefix}range"
        self.path: PathLike = flags.get(self.flag) or flags.get("--flows") or flags["--closeness"]
        self.sheet: str | None = flags.get(self.sheet_flag)
        self.cells: str | None = flags.get(self.range_flag)
        self.is_given = bool(self.flag in flags or self.sheet or self.cells)

    def answer(self, table: Sheet, with_range: bool = True) -> Flags:
        """The flags that choose a table."""
        sheet = {self.sheet_flag: table.name} if table.name else {}
        return sheet | ({self.range_flag: table.extent} if with_range else {})

    def flags_for(self, table: Sheet) -> str:
        return typed(self.answer(table))


@dataclass
class Files:
    """The files of one import. It knows which of their tables were used, and names the others."""

    options: TextOptions
    used: list[Sheet] = field(default_factory=list)
    _files: dict[str, SheetFile] = field(default_factory=dict)
    _tables: dict[str, list[Sheet]] = field(default_factory=dict)

    def sheets(self, source: Source) -> list[Sheet]:
        """A source's sheets. The likeliest by name are read first, before a limit is reached."""

        def rank(name: str | None) -> tuple[bool, bool]:
            is_named = role_of(name or "") == source.content.replace("flows", "amount")
            return not is_named, content_named_by(name or "") is not None

        file = self._open(source.path)
        if source.sheet is not None:
            found = iter([file.find(source.sheet)])
        else:
            found = file.sheets(sorted(file.visible_names, key=rank))
        sheets = (sheet.cropped(source.cells) if source.cells else sheet for sheet in found)
        return [sheet for sheet in sheets if sheet.filled_rows]

    def tables(self, source: Source) -> list[Sheet]:
        """A source's tables that are not used yet. A range that the user gave is one table."""
        if source.cells:
            return self.sheets(source)
        tables = (table for sheet in self.sheets(source) for table in self._split(sheet))
        return [table for table in tables if not self._is_used(table)]

    def too_large(self, source: Source) -> list[InputError]:
        """The errors of the sheets that had to be skipped."""
        return list(self._open(source.path).too_large.values())

    def notes(self) -> Iterator[str]:
        """What was assumed in reading the files, and all that they hold and that was not used."""
        for file in self._files.values():
            yield from file.notes
            used = dict.fromkeys(table.name for table in self.used if table.file == file.name)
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

    def _split(self, sheet: Sheet) -> list[Sheet]:
        if str(sheet) not in self._tables:
            self._tables[str(sheet)] = [table for table in split_tables(sheet) if table.filled_rows]
        return self._tables[str(sheet)]

    def _unused_tables(self, sheet: Sheet) -> Iterator[str]:
        ranges = [each.extent for each in self.used if str(each) == str(sheet)]
        for table in self._split(sheet):
            if not self._is_used(table):
                first = table.text(next(table.spots()))[:40]
                yield f"{sheet}: {table.extent}, which starts with {first!r}, was not used."
            elif table.extent not in ranges and sheet.extent not in ranges:
                yield f"{sheet}: nothing outside {' and '.join(ranges)} was used."

    def _is_used(self, table: Sheet) -> bool:
        return any(str(each) == str(table) and each.overlaps(table) for each in self.used)

    def _open(self, path: PathLike) -> SheetFile:
        if str(path) not in self._files:
            self._files[str(path)] = SheetFile(path, self.options)
        return self._files[str(path)]
