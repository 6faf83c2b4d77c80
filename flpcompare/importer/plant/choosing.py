"""Which of a plant's tables holds what. Where several could serve, each is a reading."""

from collections.abc import Callable, Collection
from functools import cache, partial

from flpcompare.formats.spreadsheets.sheet import Sheet
from flpcompare.importer.plant.today import headers_of_rectangles
from flpcompare.importer.tables.areas import read_areas, read_plain_areas
from flpcompare.importer.tables.headers import HEADER_ROWS, Header
from flpcompare.importer.tables.numbers import is_number
from flpcompare.importer.tables.reading import AreaTable, PairTable, Question, Reading, label_key
from flpcompare.importer.tables.recognising import Found, Table, attempt, recognise
from flpcompare.importer.tables.sources import Files, Source
from flpcompare.importer.tables.vocabulary import Content, is_any_cost, role_of
from flpcompare.importer.tables.volumes import Demand, read_demand
from flpcompare.problem.errors import InputError, listing, readable

_PAIRS_ADVICE = (
    "Give a square chart, a list with from, to and a value in each row, or a routing sheet. Name "
    "other headers with --from-column, --to-column, --amount-column or --route-column."
)
_AREAS_ADVICE = "Name the columns with --area-column, or with --width-column and --length-column."


class Chooser:
    """Finds each table of one import, on whichever sheet it is, and marks it as used."""

    def __init__(self, files: Files, reading: Reading) -> None:
        self._files, self._reading = files, reading
        self._recognise = cache(lambda table: recognise(table, reading))  # it takes time

    def main_table(self, source: Source) -> tuple[PairTable, Content]:
        """The flows. A file that has none may have closeness ratings in their place."""
        tables = self._pair_tables(source)
        flows = [each for each in tables if each.content == "flows"]
        if labelled := [each for each in flows if not each.has_only_its_shape]:
            sizes = {len(each.keys) for each in labelled if not each.is_titled}
            keys = {key for each in labelled for key in each.keys}
            flows = [e for e in flows if e.keys <= keys or (e.is_chart and len(e.keys) in sizes)]
            titled = {str(each.sheet) for each in flows if each.is_titled}
            flows = [each for each in flows if str(each.sheet) in titled] or flows
        else:
            rated = [each for each in tables if each.content == "closeness"]
            flows = rated or [each for each in flows if each.is_titled] or flows
        found = self._one(flows or tables[:1], source)
        if found.content in ("flows", "closeness"):
            return self._accept(found), found.content
        place = f"{found.sheet}: the title or header of {found.sheet.extent}"
        if found.content == "other" and not source.cells:
            raise InputError(
                f"{place} says that it holds distances or total costs, and no table of flows was "
                f"found. If it does hold the flows, give {source.flags_for(found.sheet)}."
            )
        self._reading.notes.append(f"{place} does not say flows. Check that it holds them.")
        return self._accept(found), "flows"

    def named_table(self, source: Source) -> PairTable:
        """The table of unit costs or ratings in a place that the user gave for it."""
        tables = self._pair_tables(source)
        titled = [each for each in tables if each.content == source.content]
        untitled = [each for each in tables if each.content == "flows"]
        return self._accept(self._one(titled or untitled or tables, source))

    def titled_costs(self, source: Source) -> PairTable | None:
        """A table in the file of flows whose title says that it holds these unit costs."""
        tables = self._found(source, self._recognise)
        found = [each for each in tables if each.content == source.content]
        if any(each.content == "other" for each in tables):
            for each in [each for each in found if is_any_cost(" ".join(each.titles))]:
                found.remove(each)
                self._reading.notes.append(
                    f"{each.sheet}: beside distances, {each.sheet.extent} may hold total costs. If "
                    f"it holds unit costs, give {source.flags_for(each.sheet)}."
                )
        return self._accept(self._one(found, source)) if found else None

    def note_closeness(self, source: Source) -> None:
        """Ratings beside flows change the plant so much that they are used only on request."""
        for found in self._found(source, self._recognise):
            if found.content == "closeness":
                self._reading.notes.append(
                    f"{found.sheet}: to use its closeness ratings together with the flows, give "
                    f"{source.flags_for(found.sheet)}."
                )

    def demand(self, source: Source, routes: PairTable) -> Demand | None:
        """A table of the products' volumes. A column of the routes may be another reading."""
        products = {label_key(each.product) for each in routes.routings}
        read = partial(read_demand, routes=routes)
        found = self._found(source, lambda table: attempt(read, table, self._reading))
        found = [each for each in found if _mentions(each.sheet, products)]
        if routes.heading and not source.is_given:
            whole = [e for e in found if isinstance(e.outcome, dict) and products <= set(e.outcome)]
            if not whole or "amount" in self._reading.columns:
                return None
            raise Question(
                f"{routes.sheet}: the volumes could be {routes.heading!r}, or in another table.",
                [{"--amount-column": routes.heading}, *(source.answer(e.sheet) for e in whole)],
            )
        return self._accept(self._one(found, source)) if found else None

    def today(self, source: Source) -> Header:
        """It comes first, since its sides would otherwise be taken for a table of areas."""
        if not (headers := headers_of_rectangles(self._files, source, self._reading)):
            raise self._not_found(
                source, "It needs the headers Department, Floor, X, Y, Width and Depth."
            )
        self._ask([each.sheet for each in headers], source)
        self._files.used.append(headers[0].sheet)
        return headers[0]

    def areas(self, source: Source) -> AreaTable:
        """The areas. Unless the user gave their place, they must be those of the departments."""
        labels = self._reading.flow_labels

        def matches(found: Found[AreaTable]) -> float:
            if isinstance(found.outcome, InputError):
                return _mentions(found.sheet, labels)
            may_be_in_order = self._reading.is_numbered or not found.keys
            in_order = may_be_in_order and len(found.outcome.areas) == len(labels)
            return len(found.keys & labels) or in_order / 2

        found = self._found(source, lambda table: attempt(read_areas, table, self._reading))
        if source.is_given and not found:
            found = self._found(source, lambda t: attempt(read_plain_areas, t, self._reading))
        if source.is_given and not found:
            raise self._not_found(source, _AREAS_ADVICE)
        found = list(filter(matches, found)) or (found if source.is_given else [])
        found = [each for each in found if role_of(each.sheet.name or "") == "area"] or found
        keys = [key for each in found for key in each.keys]
        if not all(each.keys & labels for each in found) or len(set(keys)) < len(keys):
            most = max(map(matches, found))  # they are not the parts of one list
            found = [self._one([each for each in found if matches(each) == most], source)]
        parts = list(map(self._accept, found))
        if len(units := {each.unit for each in parts} - {None}) > 1:
            raise InputError(f"{found[0].sheet}: its areas have different units. Use one.")
        return AreaTable([area for each in parts for area in each.areas], next(iter(units), None))

    def _found(
        self, source: Source, read: Callable[[Sheet], Found[Table] | None]
    ) -> list[Found[Table]]:
        return list(filter(None, map(read, self._files.tables(source))))

    def _pair_tables(self, source: Source) -> list[Found[PairTable]]:
        found = self._found(source, self._recognise)
        if not found and source.content == "flows":  # a table may have been split by mistake
            self._ask(list(filter(_has_only_numbers, self._files.tables(source))), source)
            found = list(filter(None, map(self._recognise, self._files.sheets(source))))
        if not found:
            raise self._not_found(source, _PAIRS_ADVICE)
        return found

    def _one(self, found: list[Found[Table]], source: Source) -> Found[Table]:
        """The only candidate. One that cannot be read counts if it has the labels of another."""
        keys = {key for each in found for key in each.keys}
        first, *others = found
        rivals = [e.sheet for e in others if e.keys or not keys or _mentions(e.sheet, keys) > 1]
        if _has_only_numbers(first.sheet) and not first.is_chart and not source.cells:
            # It may be a part of a list.
            blocks = filter(_has_only_numbers, self._files.tables(source))
            rivals += [e for e in blocks if e.name == first.sheet.name and e not in rivals]
        self._ask([first.sheet, *(e for e in rivals if e is not first.sheet)], source)
        return first

    def _ask(self, tables: list[Sheet], source: Source) -> None:
        if len(tables) > 1:
            places = (e.extent + (f" of sheet {e.name!r}" if e.name else "") for e in tables)
            names = [each.name for each in self._files.tables(source)]
            joined = " If they are parts of one list, give a range that covers them all."
            raise Question(
                f"{tables[0].file}: it has {len(tables)} tables that could be the {source.what}: "
                f"{listing(places)}.{joined if len({e.name for e in tables}) == 1 else ''}",
                [source.answer(each, with_range=names.count(each.name) > 1) for each in tables],
            )

    def _accept(self, found: Found[Table]) -> Table:
        """Choose a table: keep its notes, or raise its error."""
        if isinstance(found.outcome, InputError):
            raise found.outcome
        self._files.used.append(found.sheet)
        self._reading.adopt(found.reading)
        return found.outcome

    def _not_found(self, source: Source, advice: str) -> InputError:
        too_large = self._files.too_large(source)
        flags = f"{source.sheet_flag} and {source.range_flag}"
        if not (sheets := self._files.sheets(source)):
            is_whole = source.sheet is None and not source.cells
            empty = "the file is empty. Give a file that has content."
            cause = empty if is_whole else f"there is nothing in that place. Check {flags}."
            return too_large[0] if too_large else InputError(f"{readable(source.path)}: {cause}")
        sheet = sheets[0]
        widest = max(sheet.filled_rows[:HEADER_ROWS], key=lambda row: len(sheet.filled(row)))
        cells = listing(repr(sheet.text((widest, c))[:40]) for c in sheet.filled(widest))
        return InputError(
            f"{sheet}: no table of {source.what} was found. Row {widest + 1} has {cells}. {advice} "
            f"Choose a table with {flags}.{''.join(f' {error}' for error in too_large)}"
        )


def _mentions(table: Sheet, keys: Collection[str]) -> int:
    """How many of these labels a table has in any of its cells."""
    return len({label_key(table.text(spot)) for spot in table.spots()}.intersection(keys))


def _has_only_numbers(table: Sheet) -> bool:
    rows = [row for row in table.filled_rows[:HEADER_ROWS] if len(table.filled(row)) > 1]
    return bool(rows) and all(is_number(table[row, c]) for row in rows for c in table.filled(row))
