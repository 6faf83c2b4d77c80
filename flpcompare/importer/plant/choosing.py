"""What form each of a plant's tables has, and what it holds. Several candidates are a Question."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Generic, TypeVar

from flpcompare.formats.spreadsheets.sheet import Sheet, label_key
from flpcompare.importer.plant.today import header_of_rectangles
from flpcompare.importer.tables.areas import has_areas_header, read_areas, read_plain_areas
from flpcompare.importer.tables.charts import read_bare_chart, read_chart
from flpcompare.importer.tables.closeness import has_letters, looks_like_scores
from flpcompare.importer.tables.headers import HEADER_ROWS, Header
from flpcompare.importer.tables.lists import read_list, read_plain_list, read_routings
from flpcompare.importer.tables.numbers import is_number
from flpcompare.importer.tables.reading import AreaTable, PairTable, Question, Reading, typed
from flpcompare.importer.tables.sources import Files, Source, titles_of
from flpcompare.importer.tables.vocabulary import Content, content_named_by, is_any_cost, role_of
from flpcompare.importer.tables.volumes import Demand, read_demand
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing, located, readable

_PAIRS_ADVICE = (
    "Give a square chart, a list with from, to and a value in each row, or a routing sheet. Name "
    "other headers with --from-column, --to-column, --amount-column, --product-column or "
    "--route-column."
)
_AREAS_ADVICE = "Name the columns with --area-column, or with --width-column and --length-column."
_TODAY_ADVICE = "It needs the headers Department, Floor, X, Y, Width and Depth."

_Table = TypeVar("_Table")
_Reader = Callable[[Sheet, Reading], _Table | None]


@dataclass(eq=False)
class _Found(Generic[_Table]):
    """What a reader made of a table. A fault in it matters only if it is chosen."""

    sheet: Sheet
    outcome: _Table | InputError
    reading: Reading  # with the notes on this table alone
    content: Content = "flows"

    @property
    def keys(self) -> set[str]:
        """The keys of its labels. There are none if it could not be read."""
        labels = self.outcome.labels if isinstance(self.outcome, PairTable | AreaTable) else []
        return {label.key for label in labels}

    @property
    def form(self) -> str:
        return self.outcome.form if isinstance(self.outcome, PairTable) else ""

    @property
    def titles(self) -> list[str]:
        """The words above the values, nearest first: their header, the title, the sheet's name."""
        heading = self.outcome.heading if isinstance(self.outcome, PairTable) else ""
        return [heading, *titles_of(self.sheet), self.sheet.name or ""]

    @property
    def is_titled(self) -> bool:
        """Whether a title says flows. A list's header does not set it above a chart."""
        return "flows" in map(content_named_by, self.titles[0 if "chart" in self.form else 1 :])


class Chooser:
    """Finds each table of one import, on whichever sheet it is, and marks it as used."""

    def __init__(self, files: Files, reading: Reading) -> None:
        self._files, self._reading = files, reading
        self._recognise = cache(lambda table: _recognise(table, reading))  # it takes time

    def main_table(self, source: Source) -> tuple[PairTable, Content]:
        """The flows. A file that has none may have closeness ratings in their place."""
        tables = self._pair_tables(source)
        flows = [table for table in tables if table.content == "flows"]
        if labelled := [table for table in flows if "bare" not in table.form]:
            sizes = {len(table.keys) for table in labelled if not table.is_titled}
            keys = {key for table in labelled for key in table.keys}
            charts = [t for t in flows if "chart" in t.form and len(t.keys) in sizes]
            flows = [table for table in flows if table.keys <= keys or table in charts]
            titled = {str(table.sheet) for table in flows if table.is_titled}
            flows = [table for table in flows if str(table.sheet) in titled] or flows
        else:
            rated = [table for table in tables if table.content == "closeness"]
            flows = rated or [table for table in flows if table.is_titled] or flows
        found = self._one(flows or tables[:1], source)
        if found.content in ("flows", "closeness"):
            return self._accept(found), found.content
        if not source.cells:
            raise InputError(
                f"{found.sheet}: the title or header of {found.sheet.extent} says that it holds "
                "distances or costs, and no table of flows was found. If it does hold the flows, "
                f"give {typed(source.answer(found.sheet))}."
            )
        return self._accept(found), "flows"

    def named_table(self, source: Source) -> PairTable:
        """The table of unit costs or ratings in a place that the user gave for it."""
        tables = self._pair_tables(source)
        titled = [table for table in tables if table.content == source.content]
        untitled = [table for table in tables if table.content == "flows"]
        return self._accept(self._one(titled or untitled or tables, source))

    def titled_costs(self, source: Source) -> PairTable | None:
        """A table in the file of flows whose title says that it holds these unit costs."""
        tables = self._recognised(source)
        found = [table for table in tables if table.content == source.content]
        if any(table.content == "other" for table in tables):
            for doubtful in [table for table in found if is_any_cost(" ".join(table.titles))]:
                found.remove(doubtful)
                self._reading.note(
                    doubtful.sheet,
                    f"beside distances, {doubtful.sheet.extent} may hold total costs. If it holds "
                    f"unit costs, give {typed(source.answer(doubtful.sheet))}.",
                )
        return self._accept(self._one(found, source)) if found else None

    def note_closeness(self, source: Source) -> None:
        """Ratings beside flows change the plant so much that they are used only on request."""
        for found in self._recognised(source):
            if found.content == "closeness":
                self._reading.notes.append(
                    f"{found.sheet}: to use its closeness ratings together with the flows, give "
                    f"{typed(source.answer(found.sheet))}."
                )

    def demand(self, source: Source, routes: PairTable) -> Demand | None:
        """A table of the products' volumes. A column of the routes may be another reading."""
        products = {label_key(route.product) for route in routes.routings}
        found = self._tried(partial(read_demand, routes=routes), source)
        found = [table for table in found if _mentions(table.sheet, products)]
        if routes.heading and not source.is_given:
            demands = ((t.sheet, t.outcome) for t in found if isinstance(t.outcome, dict))
            whole = [sheet for sheet, demand in demands if products <= set(demand)]
            if not whole or "amount" in self._reading.columns:
                return None
            raise Question(
                f"{routes.sheet}: the volumes could be {routes.heading!r}, or in another table.",
                [{"--amount-column": routes.heading}, *map(source.answer, whole)],
            )
        return self._accept(self._one(found, source)) if found else None

    def today(self, source: Source) -> Header:
        """Call this first, or the rectangles' sides are taken for a table of areas."""
        if not (found := self._tried(header_of_rectangles, source)):
            raise self._not_found(source, _TODAY_ADVICE)
        self._ask([table.sheet for table in found], source)
        return replace(self._accept(found[0]), reading=self._reading)

    def areas(self, source: Source) -> AreaTable:
        """The areas. Unless the user gave their place, they must be those of the departments."""
        labels = self._reading.flow_labels

        def matches(found: _Found[AreaTable]) -> float:
            if isinstance(found.outcome, InputError):
                return _mentions(found.sheet, labels)
            may_be_in_order = self._reading.is_numbered or not found.keys
            in_order = may_be_in_order and len(found.outcome.areas) == len(labels)
            return len(found.keys & labels) or in_order / 2

        found = self._tried(read_areas, source)
        if source.is_given and not found:
            found = self._tried(read_plain_areas, source)
        if source.is_given and not found:
            raise self._not_found(source, _AREAS_ADVICE)
        found = list(filter(matches, found)) or (found if source.is_given else [])
        found = [table for table in found if role_of(table.sheet.name or "") == "area"] or found
        keys = [key for table in found for key in table.keys]
        if not all(table.keys & labels for table in found) or len(set(keys)) < len(keys):
            most = max(map(matches, found))  # they are not the parts of one list
            found = [self._one([table for table in found if matches(table) == most], source)]
        for table in (table for table in found if isinstance(table.outcome, InputError)):
            # Among today's rectangles, rows such as corridors are no departments.
            if not source.is_given and header_of_rectangles(table.sheet, self._reading):
                doubt = f"{table.outcome} The table was read as areas, but may be today's layout."
                raise Question(doubt, [{"--today": source.path}], may_assume=False)
        parts = list(map(self._accept, found))
        if len(units := {part.unit for part in parts} - {None}) > 1:
            raise InputError(f"{found[0].sheet}: its areas have different units. Use one.")
        return AreaTable([area for part in parts for area in part.areas], next(iter(units), None))

    def _tried(self, reader: _Reader[_Table], source: Source) -> list[_Found[_Table]]:
        attempts = (_attempt(reader, table, self._reading) for table in self._files.tables(source))
        return list(filter(None, attempts))

    def _recognised(self, source: Source) -> list[_Found[PairTable]]:
        return list(filter(None, map(self._recognise, self._files.tables(source))))

    def _pair_tables(self, source: Source) -> list[_Found[PairTable]]:
        found = self._recognised(source)
        if not found and source.content == "flows":  # a table may have been split by mistake
            self._ask(list(filter(_has_only_numbers, self._files.tables(source))), source)
            found = list(filter(None, map(self._recognise, self._files.sheets(source))))
        if not found:
            raise self._not_found(source, _PAIRS_ADVICE)
        return found

    def _one(self, found: list[_Found[_Table]], source: Source) -> _Found[_Table]:
        """The only candidate. One that cannot be read counts if it has the labels of another."""
        keys = {key for table in found for key in table.keys}
        first, *others = found
        rivals = [t.sheet for t in others if t.keys or not keys or _mentions(t.sheet, keys) > 1]
        if _has_only_numbers(first.sheet) and "chart" not in first.form and not source.cells:
            # It may be a part of a list.
            blocks = filter(_has_only_numbers, self._files.tables(source))
            on_its_sheet = (block for block in blocks if block.name == first.sheet.name)
            rivals += [block for block in on_its_sheet if block not in rivals]
        self._ask([first.sheet, *(rival for rival in rivals if rival is not first.sheet)], source)
        return first

    def _ask(self, tables: list[Sheet], source: Source) -> None:
        if len(tables) > 1:
            names = [table.name for table in self._files.tables(source)]
            places = (t.extent + f" of sheet {t.name!r}" * bool(t.name) for t in tables)
            on_one_sheet = len({table.name for table in tables}) == 1
            what = source.what if source.content == "today" else f"the {source.what}"
            joined = " If they are parts of one list, give a range that covers them all."
            raise Question(
                f"{tables[0].file}: it has {len(tables)} tables that could be {what}: "
                f"{listing(places)}.{joined if on_one_sheet else ''}",
                [source.answer(table, with_range=names.count(table.name) > 1) for table in tables],
            )

    def _accept(self, found: _Found[_Table]) -> _Table:
        """Choose a table: keep its notes, or raise its error."""
        if isinstance(found.outcome, InputError):
            raise found.outcome
        self._files.used.append(found.sheet)
        self._reading.adopt(found.reading)
        return found.outcome

    def _not_found(self, source: Source, advice: str) -> InputError:
        too_large = list(self._files.file_of(source).too_large.values())
        flags = f"{source.sheet_flag} and {source.range_flag}"
        if not (sheets := self._files.sheets(source)):
            is_whole = source.sheet is None and not source.cells
            empty = "the file is empty. Give a file that has content."
            cause = empty if is_whole else f"there is nothing in that place. Check {flags}."
            return too_large[0] if too_large else InputError(f"{readable(source.path)}: {cause}")
        sheet = sheets[0]
        widest = max(sheet.filled_rows[:HEADER_ROWS], key=lambda row: len(sheet.filled(row)))
        cells = listing(repr(text[:40]) for text in sheet.texts(widest))
        return InputError(
            f"{sheet}: no table of {source.what} was found. Row {widest + 1} has {cells}. {advice} "
            f"Choose a table with {flags}.{''.join(f' {error}' for error in too_large)}"
        )


def _recognise(sheet: Sheet, reading: Reading) -> _Found[PairTable] | None:
    """What the first reader that knows a table makes of it."""
    readers: list[_Reader[PairTable]] = [_refuse_if_crowded, read_list, read_routings, read_chart]
    if not has_areas_header(sheet, reading.trial()):
        readers[-1:] = read_plain_list, read_chart, read_bare_chart
    for found in filter(None, (_attempt(reader, sheet, reading) for reader in readers)):
        return replace(found, content=_content(found, reading))
    return None


def _refuse_if_crowded(sheet: Sheet, _: Reading) -> None:
    """A quick count, before the slower readers. Only a chart has rows this wide."""
    wide = [row for row in sheet.rows if len(row) ** 2 > limits.FLOWS]
    filled = sum(len(row) - 1 - sum(map(row.count, (None, 0.0, "0", "-"))) for row in wide[1:])
    with located(sheet):
        limits.check_items(filled, "flows")


def _attempt(reader: _Reader[_Table], sheet: Sheet, reading: Reading) -> _Found[_Table] | None:
    """Let a reader try a table. It is None if the table does not have that reader's form."""
    trial = reading.trial()
    try:
        table = reader(sheet, trial)
    except InputError as error:
        return _Found(sheet, error, trial)
    return None if table is None else _Found(sheet, table, trial)


def _content(found: _Found[PairTable], reading: Reading) -> Content:
    table, named = found.outcome, next(filter(None, map(content_named_by, found.titles)), None)
    if isinstance(table, InputError):
        return named or "flows"
    if table.form == "routing sheet":
        return "flows"
    if "closeness" in reading.ignored:
        return "flows" if named in (None, "closeness") else named
    if has_letters(table) or (named is None and looks_like_scores(table)):
        return "closeness"
    return named or "flows"


def _mentions(table: Sheet, keys: Collection[str]) -> int:
    """How many of these labels a table has in any of its cells."""
    return len({cell.key for cell in table.all_cells()}.intersection(keys))


def _has_only_numbers(table: Sheet) -> bool:
    rows = [row for row in table.filled_rows[:HEADER_ROWS] if len(table.filled(row)) > 1]
    return bool(rows) and all(is_number(value) for row in rows for value in table.values(row))
