"""Which column of a list holds what."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain

from openpyxl.utils import get_column_letter

from flpcompare.formats.spreadsheets.sheet import Sheet, label_key
from flpcompare.importer.tables import numbers
from flpcompare.importer.tables.reading import Flags, Label, Question, Reading, cited
from flpcompare.importer.tables.vocabulary import content_named_by, label_rank, plain_words, role_of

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
        return one_of(role, list(map(self.label, self.columns[role]))).column

    def present(self, *roles: str) -> dict[str, int]:
        """The column of each of these roles that the header has."""
        return {role: self.column(role) for role in roles if self.has(role)}

    def label(self, column: int) -> Label:
        return Label.at(self.sheet, (self.row, column))

    def labels(self, columns: Mapping[str, int]) -> dict[str, Label]:
        return {role: self.label(column) for role, column in columns.items()}

    def title(self, column: int) -> str:
        return self.sheet.text((self.row, column))

    def words(self, column: int) -> str:
        return plain_words(self.title(column))

    @property
    def titled(self) -> list[int]:
        """The columns that have a title."""
        return self.sheet.filled(self.row)

    def first_rows(self) -> list[int]:
        """A sample of the filled rows under the header."""
        rows = self.sheet.filled_rows[: HEADER_ROWS + _SAMPLE]
        return [row for row in rows if row > self.row]

    def texts(self, column: int) -> list[str]:
        """What a column holds in the first rows."""
        return [text for row in self.first_rows() if (text := self.sheet.text((row, column)))]

    def has_numbers(self, column: int) -> bool:
        return any(map(numbers.is_number, self.texts(column)))

    def repeats(self, column: int) -> bool:
        return len(set(texts := self.texts(column))) < len(texts)

    def counts_rows(self, column: int) -> bool:
        """Whether a column holds 1, 2, 3 and so on."""
        texts = self.texts(column)
        return len(texts) > 2 and texts == [str(number + 1) for number in range(len(texts))]

    def label_column(self, columns: Iterable[int], known: Collection[str]) -> int:
        """The one of these that has most of the labels. If none has any, the likeliest."""

        def merit(column: int) -> tuple[bool, int, bool, bool]:
            texts, rank = self.texts(column), label_rank(self.words(column))
            has_words, is_first = any(map(numbers.is_words, texts)), column == first
            is_named = role_of(self.title(column)) in ("name", "product")
            # Numbers under a header such as "Priority" may match numbered labels by chance.
            may_label = has_words or is_named or rank + is_first > 0
            return may_label, len({*map(label_key, texts)}.intersection(known)), is_named, has_words

        first = self.sheet.filled_columns[0]
        return max(columns, key=merit)

    def name_of(self, column: int) -> str:
        return _flag_for(self.label(column), list(map(self.label, self.titled)))

    def note_use(self, what: str, used: Mapping[str, int], advice: str, reading: Reading) -> None:
        """Say what was read and what was not. `advice` is for numbers under an unknown header."""
        sheet, titled = self.sheet, self.titled
        unused = [self.label(column) for column in titled if column not in used.values()]
        reading.note_columns(what, self.labels(used), unused)
        unknown = [
            title for title in unused if not (role_of(title.text) or content_named_by(title.text))
        ]
        if advice and (numeric := [title for title in unknown if self.has_numbers(title.column)]):
            reading.note(sheet, f"there are numbers under {cited(numeric)}. {advice}")
        reading.note_outside(sheet, range(self.row, len(sheet.rows)), {*titled, *used.values()})

    def trusted(self, doubts: Mapping[str, str | bool], reading: Reading) -> dict[str, int]:
        """The columns of these roles, except those with a doubt that the user did not lift."""
        columns = self.present(*doubts)
        for role in [role for role in columns if doubts[role] and role not in reading.columns]:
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
        if titles := numbers.words_in(sheet, row):
            found = by_role(titles, reading, by_letter=len(titles) == len(sheet.filled(row)) > 1)
            columns = {role: [title.column for title in found[role]] for role in found}
            yield Header(sheet, row, columns)


def by_role(
    titles: list[Label], reading: Reading, *, by_letter: bool = True
) -> dict[str, list[Label]]:
    """The titles that the user named for each role, or else the likeliest by their words."""
    wanted = reading.columns.items()
    named = {role: same for role, text in wanted if (same := titled_as(text, titles, by_letter))}
    reading.seen_columns.update(named)
    taken = set(chain.from_iterable(named.values()))
    known: dict[str, list[Label]] = {}
    for title in titles:
        if title not in taken and (role := role_of(title.text)) and role not in reading.ignored:
            known.setdefault(role, []).append(title)
    for role in known.keys() - _FIGURES:  # a header that is a known word beats one that has it
        exact = [title for title in known[role] if role_of(title.text, exactly=True)]
        known[role] = exact or known[role]
    return known | named


def titled_as(wanted: str, titles: list[Label], by_letter: bool) -> list[Label]:
    for same in (str.casefold, plain_words):
        found = [title for title in titles if same(title.text) == same(wanted)]
        if found and same(wanted):
            return found
    return [
        title for title in titles if by_letter and get_column_letter(title.column + 1) == wanted
    ]


def one_of(role: str, titles: list[Label]) -> Label:
    """The only title that has a role. Several are a question."""
    if len(titles) > 1:
        raise which_column(role, titles, f"{cited(titles)} could each be the {role} column.")
    return titles[0]


def which_column(role: str, titles: list[Label], doubt: str, ignore: str = "") -> Question:
    """Any of these titles may have a role. With the word `ignore`, none has it."""
    answers: list[Flags] = [{f"--{role}-column": _flag_for(title, titles)} for title in titles]
    none = [{f"--ignore {ignore}": True}] if ignore else []
    return Question(f"{titles[0].sheet}: {doubt}", [*answers, *none])


def _flag_for(title: Label, titles: list[Label]) -> str:
    """What names a column: its title, or its letter if another has that title too."""
    is_unique = title.text and all(other.key != title.key or other == title for other in titles)
    return title.text if is_unique else get_column_letter(title.column + 1)
