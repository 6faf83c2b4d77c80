"""Which column holds what, from its header in English or Spanish, or as the user names it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from openpyxl.utils import get_column_letter

from flpcompare.formats.plant.numbers import is_number, is_words
from flpcompare.formats.plant.questions import Flags, Question
from flpcompare.formats.plant.reading import Label, Reading, cited
from flpcompare.formats.plant.vocabulary import (
    IDENTIFIER,
    NO_IDENTIFIER,
    NUMBERING,
    content_named_by,
    plain_words,
    role_of,
)
from flpcompare.formats.sheets import Sheet

HEADER_ROWS = 50  # a header is looked for in this many of the first rows with content

_FIGURES = ("amount", "area")  # a wrong choice among these would change every number unnoticed
_SAMPLE = 200  # rows that show what a column holds


@dataclass(frozen=True)
class Header:
    """A row that names the columns under it. A table with none has the row above its first."""

    sheet: Sheet
    row: int
    columns: dict[str, list[int]]  # by role, the likeliest ones

    def has(self, *roles: str) -> bool:
        return all(role in self.columns for role in roles)

    def column(self, role: str) -> int:
        return one_of(role, list(map(self.label, self.columns[role]))).spot[1]

    def present(self, *roles: str) -> dict[str, int]:
        """The column of each of these roles that the header has."""
        return {role: self.column(role) for role in roles if self.has(role)}

    def label(self, column: int) -> Label:
        return Label.at(self.sheet, (self.row, column))

    def title(self, column: int) -> str:
        return self.sheet.text((self.row, column))

    def first_rows(self) -> list[int]:
        """A sample of the filled rows under the header."""
        rows = self.sheet.filled_rows[: HEADER_ROWS + _SAMPLE]
        return [row for row in rows if row > self.row]

    def texts(self, column: int) -> list[str]:
        """What a column holds in the first rows."""
        return [text for row in self.first_rows() if (text := self.sheet.text((row, column)))]

    def has_numbers(self, column: int) -> bool:
        return any(map(is_number, self.texts(column)))

    def counts_rows(self, column: int) -> bool:
        """Whether a column holds 1, 2, 3 and so on."""
        texts = self.texts(column)
        return len(texts) > 2 and texts == [str(number + 1) for number in range(len(texts))]

    def may_label(self, column: int) -> bool:
        """Numbers under a header such as "Priority" may match numbered labels by chance."""
        words = plain_words(self.title(column))
        is_first = column == self.sheet.filled_columns[0] and not NO_IDENTIFIER.search(words)
        is_known = (
            role_of(words) == "name" or NUMBERING.fullmatch(words) or IDENTIFIER.search(words)
        )
        return bool(is_first or is_known) or any(map(is_words, self.texts(column)))

    def note_use(self, what: str, used: Mapping[str, int], advice: str, reading: Reading) -> None:
        """Say what was read and what was not. `advice` is for numbers under an unknown header."""
        sheet, titled = self.sheet, self.sheet.filled(self.row)
        unused = [self.label(column) for column in titled if column not in used.values()]
        reading.note_columns(what, {role: self.label(c) for role, c in used.items()}, unused)
        unknown = [e for e in unused if not (role_of(e.text) or content_named_by(e.text))]
        if advice and (numeric := [each for each in unknown if self.has_numbers(each.spot[1])]):
            reading.note(sheet, f"there are numbers under {cited(numeric)}. {advice}")
        reading.note_outside(sheet, range(self.row, len(sheet.rows)), {*titled, *used.values()})

    def trusted(self, doubts: Mapping[str, str | bool], reading: Reading) -> dict[str, int]:
        """The columns of these roles, except those with a doubt that the user did not lift."""
        columns = self.present(*doubts)
        for role in [each for each in columns if doubts[each] and each not in reading.columns]:
            reading.notes.append(
                f"{self.sheet}: {self.title(columns.pop(role))!r} was not used, since "
                f"{doubts[role]}. If that is wrong, name it with --{role}-column."
            )
        return columns

    def title_of(self, role: str) -> str:
        return self.title(self.column(role)) if self.has(role) else ""


def candidate_headers(sheet: Sheet, reading: Reading) -> Iterator[Header]:
    """Each of the first rows that has words, read as a header."""
    for row in sheet.filled_rows[:-1][:HEADER_ROWS]:
        titles = [Label.at(sheet, (row, c)) for c in sheet.filled(row) if is_words(sheet[row, c])]
        found = by_role(titles, reading, by_letter=len(titles) == len(sheet.filled(row)) > 1)
        if titles:
            yield Header(sheet, row, {r: [e.spot[1] for e in own] for r, own in found.items()})


def by_role(
    titles: list[Label], reading: Reading, *, by_letter: bool = True
) -> dict[str, list[Label]]:
    """The titles that the user named for each role, or else the likeliest by their words."""
    wanted = reading.columns.items()
    named = {role: found for role, text in wanted if (found := _named(text, titles, by_letter))}
    reading.seen_columns.update(named)
    known: dict[str, list[Label]] = {}
    for title in (each for each in titles if not any(each in own for own in named.values())):
        if (role := role_of(title.text)) and role not in reading.ignored:
            known.setdefault(role, []).append(title)
    for role in known.keys() - _FIGURES:  # a header that is a known word beats one that has it
        known[role] = [e for e in known[role] if role_of(e.text, exactly=True)] or known[role]
    return known | named


def _named(wanted: str, titles: list[Label], by_letter: bool) -> list[Label]:
    for same in (str.casefold, plain_words):
        if same(wanted) and (found := [e for e in titles if same(e.text) == same(wanted)]):
            return found
    return [e for e in titles if by_letter and get_column_letter(e.spot[1] + 1) == wanted]


def one_of(role: str, titles: list[Label]) -> Label:
    """The only title that has a role. Several are a question."""
    if len(titles) > 1:
        raise which_column(role, titles, f"{cited(titles)} could each be the {role} column.")
    return titles[0]


def which_column(role: str, titles: list[Label], doubt: str, ignore: str = "") -> Question:
    """Any of these titles may have a role. With the word `ignore`, none has it."""
    answers: list[Flags] = [{f"--{role}-column": _flag_for(each, titles)} for each in titles]
    none = [{f"--ignore {ignore}": True}] if ignore else []
    return Question(f"{titles[0].sheet}: {doubt}", [*answers, *none])


def _flag_for(title: Label, titles: list[Label]) -> str:
    """What names a column: its title, or its letter if another has that title too."""
    is_unique = title.text and all(each.key != title.key or each == title for each in titles)
    return title.text if is_unique else get_column_letter(title.spot[1] + 1)
