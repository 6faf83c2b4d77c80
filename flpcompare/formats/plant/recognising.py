"""What form a table has, and what its values mean."""

from collections.abc import Callable
from dataclasses import dataclass

from flpcompare.formats.plant.areas import has_areas_header
from flpcompare.formats.plant.bare_charts import read_bare_chart
from flpcompare.formats.plant.charts import read_chart
from flpcompare.formats.plant.closeness import has_letters, looks_like_scores
from flpcompare.formats.plant.lists import read_list, read_plain_list
from flpcompare.formats.plant.reading import PairTable, Reading
from flpcompare.formats.plant.routings import read_routings
from flpcompare.formats.plant.tables import titles_of
from flpcompare.formats.plant.vocabulary import Content, content_named_by
from flpcompare.formats.sheets import Sheet
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located


@dataclass(frozen=True, eq=False)
class Recognised:
    """A table of values between departments. A fault in it matters only if it is chosen."""

    sheet: Sheet
    content: Content
    outcome: PairTable | InputError
    reading: Reading  # with the notes on this table alone

    @property
    def has_only_its_shape(self) -> bool:
        """Whether no header, and no labels that match, show what it is."""
        if isinstance(table := self.outcome, InputError):
            return False
        is_plain_list = table.form == "list" and not table.heading
        are_ids = all(label.text.isdecimal() for label in table.labels)
        return table.form == "bare chart" or (is_plain_list and are_ids)

    @property
    def titles(self) -> str:
        """All the words above the values."""
        heading = "" if isinstance(self.outcome, InputError) else self.outcome.heading
        return " ".join([heading, *titles_of(self.sheet), self.sheet.name or ""])

    def accept(self, reading: Reading) -> PairTable:
        """Choose this table: keep its notes, or raise its error."""
        if isinstance(self.outcome, InputError):
            raise self.outcome
        reading.adopt(self.reading)
        return self.outcome


def recognise(sheet: Sheet, reading: Reading) -> Recognised | None:
    """What the first reader that knows a table makes of it."""
    readers: list[Callable[[Sheet, Reading], PairTable | None]] = [
        _refuse_crowded_chart,
        read_list,
        read_routings,
        read_plain_list,
        read_chart,
        read_bare_chart,
    ]
    for reader in readers:
        trial = reading.trial()
        if reader in (read_plain_list, read_bare_chart) and has_areas_header(sheet, trial):
            continue
        try:
            table = reader(sheet, trial)
        except InputError as error:
            if reader is read_routings and has_areas_header(sheet, trial):
                continue
            return Recognised(sheet, _named_content(sheet, "") or "flows", error, trial)
        if table is not None:
            return Recognised(sheet, _content(table, reading), table, trial)
    return None


def _content(table: PairTable, reading: Reading) -> Content:
    if table.form == "routing sheet":
        return "flows"
    named = _named_content(table.sheet, table.heading)
    if "closeness" in reading.ignored:
        return "flows" if named in (None, "closeness") else named
    if has_letters(table) or (named is None and looks_like_scores(table)):
        return "closeness"
    return named or "flows"


def _named_content(sheet: Sheet, heading: str) -> Content | None:
    """The nearest words decide: the values' header, then the title, then the sheet's name."""
    titles = heading, *titles_of(sheet), sheet.name or ""
    return next(filter(None, map(content_named_by, titles)), None)


def _refuse_crowded_chart(sheet: Sheet, reading: Reading) -> None:
    """A quick count, before the slower readers. Only a chart has rows this wide."""
    wide = [row for row in sheet.rows if len(row) ** 2 > limits.FLOWS]
    filled = sum(len(row) - 1 - sum(map(row.count, (None, 0.0, "0", "-"))) for row in wide[1:])
    with located(sheet):
        limits.check_items(filled, "flows")
