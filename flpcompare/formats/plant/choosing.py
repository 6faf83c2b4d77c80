"""Which of a plant's tables holds what. Where two could serve, the user must choose."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from flpcompare.formats.plant.areas import read_areas, read_plain_areas
from flpcompare.formats.plant.headers import HEADER_ROWS
from flpcompare.formats.plant.numbers import is_number
from flpcompare.formats.plant.reading import AreaTable, PairTable, Reading
from flpcompare.formats.plant.recognising import Recognised, recognise
from flpcompare.formats.plant.sources import Files, Source
from flpcompare.formats.plant.tables import titles_of
from flpcompare.formats.plant.vocabulary import Content, content_named_by, is_any_cost
from flpcompare.formats.sheets import Sheet
from flpcompare.problem.errors import InputError, listing

_PAIRS_ADVICE = (
    "Give a square chart, a list with from, to and a value in each row, or a routing sheet. Name "
    "other headers with --from-column, --to-column, --amount-column or --route-column."
)
_AREAS_ADVICE = (
    "Name the columns: --area-column NAME, or --width-column NAME and --length-column NAME."
)
_NAMES = {
    "flows": "flows",
    "closeness": "closeness ratings",
    "cost": "unit costs",
    "vertical-cost": "vertical unit costs",
}

_Test = Callable[[Recognised], bool]


class _FoundAreas(NamedTuple):
    table: Sheet
    areas: AreaTable
    matches: int  # how many of the flows' departments it has
    reading: Reading


class Chooser:
    """Finds each table of one import, and marks it as used."""

    def __init__(self, files: Files, reading: Reading) -> None:
        self._files, self._reading = files, reading
        self._recognised: dict[tuple[str, str], Recognised | None] = {}

    def main_table(self, source: Source) -> tuple[PairTable, Content]:
        """The flows. A file that has none may have closeness ratings in their place."""
        found = self._first(
            source,
            "flows",
            lambda each: each.content == "flows" and not each.has_only_its_shape,
            lambda each: each.content == "closeness",
            lambda each: each.content == "flows",
        )
        if found.content in ("flows", "closeness"):
            return self._accept(found), found.content
        place = f"{found.sheet}: the title or header of {found.sheet.extent}"
        if found.content == "other" and not source.cells:
            raise InputError(
                f"{place} says that it holds distances or total costs, and no table of flows was "
                f"found. If it does hold the flows, give --range {found.sheet.extent}."
            )
        self._reading.notes.append(f"{place} does not say flows. Check that it holds them.")
        return self._accept(found), "flows"

    def named_table(self, source: Source, content: Content) -> PairTable:
        """The table of unit costs or ratings in a place that the user gave for it."""
        tests: list[_Test] = [
            lambda each: each.content == content,
            lambda each: each.content == "flows",  # which is all that has no title
        ]
        return self._accept(self._first(source, content, *tests))

    def titled_costs(self, source: Source, content: Content) -> PairTable | None:
        """A table in the file of flows whose title says that it holds these unit costs."""
        found = [each for each in self._titled(source, content) if each.content == content]
        if found and any(each.content == "other" for each in self._titled(source, "other")):
            for each in (each for each in found if is_any_cost(each.titles)):
                self._reading.notes.append(
                    f"{each.sheet}: beside distances, {each.sheet.extent} may hold total costs. If "
                    f"it holds unit costs, name it with {source.sheet_flag} or {source.range_flag}."
                )
            found = [each for each in found if not is_any_cost(each.titles)]
        if len(found) > 1:
            places = listing(f"{each.sheet.extent} of {each.sheet}" for each in found)
            raise InputError(
                f"several tables could be the {_NAMES[content]}: {places}. Choose one with "
                f"{source.sheet_flag} and {source.range_flag}, or give --ignore unit-costs."
            )
        return self._accept(found[0]) if found else None

    def note_closeness(self, source: Source) -> None:
        """Ratings beside flows change the plant so much that they are used only on request."""
        for found in self._titled(source, "closeness"):
            if found.content == "closeness":
                sheet = f"--closeness-sheet {found.sheet.name!r} " if found.sheet.name else ""
                self._reading.notes.append(
                    f"{found.sheet}: to use its closeness ratings together with the flows, give "
                    f"{sheet}--closeness-range {found.sheet.extent}."
                )

    def named_areas(self, source: Source) -> AreaTable:
        """The areas in a place that the user gave for them."""
        for reader in (read_areas, read_plain_areas):
            if found := self._areas(source, reader, must_match=False):
                return found
        raise self._not_found(source, "area", "areas", _AREAS_ADVICE)

    def areas_beside(self, source: Source) -> AreaTable | None:
        """Another table in the file of flows that gives areas to their departments."""
        return self._areas(source, read_areas, must_match=True)

    def _areas(
        self, source: Source, reader: Callable[[Sheet, Reading], AreaTable | None], must_match: bool
    ) -> AreaTable | None:
        labels = self._reading.flow_labels

        def matches(table: AreaTable) -> int:
            if table.areas[0].label is None:
                return int(len(table.areas) == len(labels))
            return sum(each.label.key in labels for each in table.areas if each.label)

        for sheet in self._files.sheets(source, "area"):
            found = []
            for table in self._files.tables(sheet, source):
                trial = self._reading.trial()
                if (areas := reader(table, trial)) and (matches(areas) or not must_match):
                    found.append(_FoundAreas(table, areas, matches(areas), trial))
            if not found:
                continue
            parts = [each for each in found if each.matches and each.areas.areas[0].label]
            keys = [area.label.key for each in parts for area in each.areas.areas if area.label]
            if not parts or len(set(keys)) < len(keys):  # they are not the parts of one list
                parts = [each for each in found if each.matches == max(e.matches for e in found)]
                _refuse_several([each.table for each in parts], "areas", source)
            for each in parts:
                self._reading.adopt(each.reading)
                self._files.use(each.table)
            if len({each.areas.unit for each in parts} - {None}) > 1:
                raise InputError(f"{sheet}: its tables of areas have different units. Use one.")
            return AreaTable(
                [area for each in parts for area in each.areas.areas], parts[0].areas.unit
            )
        return None

    def _first(self, source: Source, content: Content, *tests: _Test) -> Recognised:
        """The table that passes the earliest test, on the likeliest sheet; or else any table."""
        role = "amount" if content == "flows" else content
        any_table: _Test = bool
        for test in (*tests, any_table):
            for sheet in self._files.sheets(source, role):
                tables = self._files.tables(sheet, source)
                found = [each for each in map(self._recognise, tables) if each and test(each)]
                if found:
                    rivals = [each.sheet for each in found]
                    if _has_only_numbers(found[0].sheet):  # then any other such block is a rival
                        rivals = [table for table in tables if _has_only_numbers(table)]
                    _refuse_several(rivals, _NAMES[content], source)
                    return found[0]
        for sheet in self._files.sheets(source, role):  # a table may have been split by mistake
            tables = self._files.tables(sheet, source)
            _refuse_several(list(filter(_has_only_numbers, tables)), _NAMES[content], source)
            if content == "flows" and len(tables) > 1 and (whole := self._recognise(sheet)):
                return whole
        raise self._not_found(source, role, _NAMES[content], _PAIRS_ADVICE)

    def _titled(self, source: Source, content: Content) -> Iterator[Recognised]:
        """Reading a table takes time, so only those with the right words on top are tried."""
        whole_file = replace(source, sheet=None, cells=None)
        for sheet in self._files.sheets(whole_file, content):
            for table in self._files.tables(sheet, whole_file):
                top = [
                    table.text((r, c)) for r in table.filled_rows[:3] for c in table.filled(r)[:5]
                ]
                titles = map(content_named_by, (sheet.name or "", *titles_of(table), *top))
                if content in titles and (found := self._recognise(table)):
                    yield found

    def _recognise(self, table: Sheet) -> Recognised | None:
        key = str(table), table.extent
        if key not in self._recognised:
            self._recognised[key] = recognise(table, self._reading)
        return self._recognised[key]

    def _accept(self, found: Recognised) -> PairTable:
        self._files.use(found.sheet)
        return found.accept(self._reading)

    def _not_found(self, source: Source, role: str, what: str, advice: str) -> InputError:
        if (sheet := next(self._files.sheets(source, role), None)) is None:
            return self._files.nothing_in(source)
        widest = max(sheet.filled_rows[:HEADER_ROWS], key=lambda row: len(sheet.filled(row)))
        cells = listing(repr(sheet.text((widest, c))[:40]) for c in sheet.filled(widest))
        too_large = "".join(f" {error}" for error in self._files.too_large(source))
        return InputError(
            f"{sheet}: no table of {what} was found. Row {widest + 1} has {cells}. {advice} "
            f"Choose a table with {source.sheet_flag} and {source.range_flag}.{too_large}"
        )


def _has_only_numbers(table: Sheet) -> bool:
    rows = [row for row in table.filled_rows[:HEADER_ROWS] if len(table.filled(row)) > 1]
    return bool(rows) and all(is_number(table[row, c]) for row in rows for c in table.filled(row))


def _refuse_several(tables: list[Sheet], what: str, source: Source) -> None:
    if len(tables) > 1:
        areas = "" if what == "areas" else " Name a table of areas with --areas-range."
        raise InputError(
            f"{tables[0]}: it has {len(tables)} tables that could be the {what}: "
            f"{listing(table.extent for table in tables)}. Choose one with {source.range_flag}, "
            "or give a range that covers the parts of one list."
            f"{areas}"
        )
