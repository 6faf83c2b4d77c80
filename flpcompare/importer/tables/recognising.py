"""What form a table has, and what its values mean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from flpcompare.formats.spreadsheets.sheet import Sheet
from flpcompare.importer.tables.areas import has_areas_header
from flpcompare.importer.tables.charts import read_bare_chart, read_chart
from flpcompare.importer.tables.closeness import has_letters, looks_like_scores
from flpcompare.importer.tables.lists import read_list, read_plain_list, read_routings
from flpcompare.importer.tables.reading import AreaTable, PairTable, Reading
from flpcompare.importer.tables.sources import titles_of
from flpcompare.importer.tables.vocabulary import Content, content_named_by
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located

Table = TypeVar("Table")


@dataclass(eq=False)
class Found(Generic[Table]):
    """What a reader made of a table. A fault in it matters only if it is chosen."""

    sheet: Sheet
    outcome: Table | InputError
    reading: Reading  # with the notes on this table alone
    content: Content = "flows"

    @property
    def keys(self) -> set[str]:
        """Those of its labels, if it could be read."""
        table = self.outcome
        labels = table.labels if isinstance(table, PairTable | AreaTable) else []
        return {label.key for label in labels}

    @property
    def is_chart(self) -> bool:
        return isinstance(self.outcome, PairTable) and self.outcome.is_chart

    @property
    def has_only_its_shape(self) -> bool:
        """Whether no header, and no labels that match, show what it is."""
        return isinstance(self.outcome, PairTable) and self.outcome.form.startswith("bare")

    @property
    def titles(self) -> list[str]:
        """The words above the values, nearest first: their header, the title, the sheet's name."""
        heading = self.outcome.heading if isinstance(self.outcome, PairTable) else ""
        return [heading, *titles_of(self.sheet), self.sheet.name or ""]

    @property
    def is_titled(self) -> bool:
        """Whether a title says flows. A list's header does not set it above a chart."""
        return "flows" in map(content_named_by, self.titles[0 if self.is_chart else 1 :])


def attempt(
    reader: Callable[[Sheet, Reading], Table | None], sheet: Sheet, reading: Reading
) -> Found[Table] | None:
    """Let a reader try a table. It is None if the table does not have that reader's form."""
    trial = reading.trial()
    try:
        table = reader(sheet, trial)
    except InputError as error:
        return Found(sheet, error, trial)
    return None if table is None else Found(sheet, table, trial)


def recognise(sheet: Sheet, reading: Reading) -> Found[PairTable] | None:
    """What the first reader that knows a table makes of it."""
    readers: list[Callable[[Sheet, Reading], PairTable | None]]
    readers = [_refuse_crowded_chart, read_list, read_routings, read_chart]
    if not has_areas_header(sheet, reading.trial()):
        readers[-1:] = read_plain_list, read_chart, read_bare_chart
    found = next(filter(None, (attempt(reader, sheet, reading) for reader in readers)), None)
    if found:
        found.content = _content(found, reading)
    return found


def _content(found: Found[PairTable], reading: Reading) -> Content:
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


def _refuse_crowded_chart(sheet: Sheet, reading: Reading) -> None:
    """A quick count, before the slower readers. Only a chart has rows this wide."""
    wide = [row for row in sheet.rows if len(row) ** 2 > limits.FLOWS]
    filled = sum(len(row) - 1 - sum(map(row.count, (None, 0.0, "0", "-"))) for row in wide[1:])
    with located(sheet):
        limits.check_items(filled, "flows")
