"""Which column of a list holds what. A column is known by its title, which may be an empty cell."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain

from flpcompare.formats.spreadsheets.sheet import Cell, Sheet, cited, label_key
from flpcompare.importer.tables.numbers import is_number, is_words
from flpcompare.importer.tables.reading import Flags, Question, Reading
from flpcompare.importer.tables.vocabulary import content_named_by, label_rank, plain_words, role_of

HEADER_ROWS = 50  # a header is looked for in this many of the first rows with content

_FIGURES = ("amount", "area")  # a wrong choice among these would change every number unnoticed
_SAMPLE = 200  # rows that show what a column holds


@dataclass(frozen=True)
class Header:
    """A row that names the columns under it. A table with none has the row above its first."""

    sheet: Sheet
    row: int
    reading: Reading
    roles: Mapping[str, list[Cell]] = field(default_factory=dict)  # the likeliest titles for each

    def has(self, *roles: str) -> bool:
        return all(role in self.roles for role in roles)

    def title(self, role: str) -> Cell:
        """If no column has this role, it is the title of an empty one."""
        return one_of(role, self.roles.get(role, [self.sheet.cell(self.row, -1)]))

    def present(self, *roles: str) -> dict[str, Cell]:
        return {role: self.title(role) for role in roles if self.has(role)}

    @property
    def titles(self) -> list[Cell]:
        """Those that are not empty."""
        return self.sheet.cells(self.row)

    def columns(self, besides: Collection[Cell] = ()) -> list[Cell]:
        """The titles of the columns that hold something."""
        titles = (self.sheet.cell(self.row, column) for column in self.sheet.filled_columns)
        return [title for title in titles if title not in besides]

    def note_use(self, what: str, used: Mapping[str, Cell], advice: str = "") -> None:
        """Say what was read and what was not. `advice` is for numbers under an unknown header."""
        unused = [title for title in self.titles if title not in used.values()]
        self.reading.note_columns(what, used, unused)
        unknown = (t for t in unused if not role_of(t.text) and not content_named_by(t.text))
        if advice and (numeric := list(filter(has_numbers, unknown))):
            self.reading.note(self.sheet, f"there are numbers under {cited(numeric)}. {advice}")
        columns = {title.column for title in (*self.titles, *used.values())}
        self.reading.note_outside(self.sheet, range(self.row, len(self.sheet.rows)), columns)

    def trusted(self, doubts: Mapping[str, str | bool]) -> dict[str, Cell]:
        """The columns of these roles, except those with a doubt that the user did not lift."""
        titles = self.present(*doubts)
        for role in [role for role in titles if doubts[role] and role not in self.reading.columns]:
            self.reading.notes.append(
                f"{self.sheet}: {titles.pop(role).text!r} was not used, since {doubts[role]}. If "
                f"that is wrong, name it with --{role}-column."
            )
        return titles


def first_rows(sheet: Sheet, header: int) -> list[int]:
    """A sample of the filled rows under a header."""
    return [row for row in sheet.filled_rows[: HEADER_ROWS + _SAMPLE] if row > header]


def texts_under(title: Cell) -> list[str]:
    return [text for row in first_rows(title.sheet, title.row) if (text := title.in_row(row).text)]


def has_numbers(title: Cell) -> bool:
    return any(map(is_number, texts_under(title)))


def repeats(title: Cell) -> bool:
    return len(set(texts := texts_under(title))) < len(texts)


def counts_rows(title: Cell) -> bool:
    """Whether a column holds 1, 2, 3 and so on."""
    texts = texts_under(title)
    return len(texts) > 2 and texts == [str(number + 1) for number in range(len(texts))]


def label_column(titles: Iterable[Cell], known: Collection[str]) -> Cell:
    """The one of these that has most of the labels. If none has any, the likeliest."""

    def merit(title: Cell) -> tuple[bool, int, bool, bool]:
        texts, is_first = texts_under(title), title.column == title.sheet.filled_columns[0]
        has_words, is_named = any(map(is_words, texts)), role_of(title.text) in ("name", "product")
        # Numbers under a header such as "Priority" may match numbered labels by chance.
        may_label = has_words or is_named or label_rank(title.text) + is_first > 0
        return may_label, len({*map(label_key, texts)}.intersection(known)), is_named, has_words

    return max(titles, key=merit)


def candidate_headers(sheet: Sheet, reading: Reading) -> Iterator[Header]:
    """Each of the first rows that has words, read as a header."""
    for row in sheet.filled_rows[:-1][:HEADER_ROWS]:
        if titles := [cell for cell in sheet.cells(row) if is_words(cell.value)]:
            roles = by_role(titles, reading, len(titles) == len(sheet.filled(row)) > 1)
            yield Header(sheet, row, reading, roles)


def by_role(titles: list[Cell], reading: Reading, by_letter: bool = True) -> dict[str, list[Cell]]:
    """The titles that the user named for each role, or else the likeliest by their words."""
    wanted = reading.columns.items()
    named = {role: same for role, text in wanted if (same := titled_as(text, titles, by_letter))}
    reading.seen_columns.update(named)
    taken = set(chain.from_iterable(named.values()))
    known: dict[str, list[Cell]] = {}
    for title in titles:
        if title not in taken and (role := role_of(title.text)) and role not in reading.ignored:
            known.setdefault(role, []).append(title)
    for role in known.keys() - _FIGURES:  # a header that is a known word beats one that has it
        exact = [title for title in known[role] if role_of(title.text, exactly=True)]
        known[role] = exact or known[role]
    return known | named


def titled_as(wanted: str, titles: list[Cell], by_letter: bool) -> list[Cell]:
    for same in (str.casefold, plain_words):
        found = [title for title in titles if same(title.text) == same(wanted)]
        if found and same(wanted):
            return found
    return [title for title in titles if by_letter and title.letter == wanted]


def one_of(role: str, titles: list[Cell]) -> Cell:
    """The only title that has a role. Several are a question."""
    if len(titles) > 1:
        raise which_column(role, titles, f"{cited(titles)} could each be the {role} column.")
    return titles[0]


def which_column(role: str, titles: list[Cell], doubt: str, ignore: str = "") -> Question:
    """Any of these titles may have a role. With the word `ignore`, none has it."""
    answers: list[Flags] = [{f"--{role}-column": column_name(title, titles)} for title in titles]
    none = [{f"--ignore {ignore}": True}] if ignore else []
    return Question(f"{titles[0].sheet}: {doubt}", [*answers, *none])


def column_name(title: Cell, titles: list[Cell]) -> str:
    """What names a column: its title, or its letter if another has that title too."""
    is_unique = title.text and all(other.key != title.key or other == title for other in titles)
    return title.text if is_unique else title.letter
