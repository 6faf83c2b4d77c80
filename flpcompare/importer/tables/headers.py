"""Which column of a list holds what, and which of its rows hold data.

A column is known by its title, which may be an empty cell. The rows are known by the list's form
and its arithmetic, so that works in any language.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, product

from flpcompare.formats.spreadsheets.sheet import Cell, Sheet, cited, label_key
from flpcompare.importer.tables import numbers, vocabulary
from flpcompare.importer.tables.numbers import is_number, is_words
from flpcompare.importer.tables.reading import Flags, Question, Reading
from flpcompare.importer.tables.vocabulary import SIZES, is_only_a_total, mentions_a_total, role_of
from flpcompare.problem.errors import InputError, listing

HEADER_ROWS = 50  # a header is looked for in this many of the first rows with content

_MAIN_ROLES = ("amount", "area")  # a wrong choice among these would change every number unnoticed
_SAMPLE = 200  # rows that show what a column holds

_HEADING = "heading"  # in a flag, the headings between the rows are a column of this name
_OF_A_NAME = re.compile(r" (no|number|code|id|name|type)$")
_UNIT = re.compile(r"\(.*\)|\[.*\]|[cm]?m[2²]?|ft[2²]?|sq ?(m|ft)|kg|t|-|[$€£¥](/\w+)?|\w+/\w+")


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
        unknown = (
            t for t in unused if not role_of(t.text) and not vocabulary.content_named_by(t.text)
        )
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
        may_label = has_words or is_named or vocabulary.label_rank(title.text) + is_first > 0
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
    named = {role: same for role, text in wanted if (same := _titled_as(text, titles, by_letter))}
    reading.seen_columns.update(named)
    taken = set(chain.from_iterable(named.values()))
    known: dict[str, list[Cell]] = {}
    for title in titles:
        if title not in taken and (role := role_of(title.text)) and role not in reading.ignored:
            known.setdefault(role, []).append(title)
    for role in known.keys() - _MAIN_ROLES:  # a header that is a known word beats one that has it
        exact = [title for title in known[role] if role_of(title.text, exactly=True)]
        known[role] = exact or known[role]
    return known | named


def _titled_as(wanted: str, titles: list[Cell], by_letter: bool) -> list[Cell]:
    for same in (str.casefold, vocabulary.plain_words):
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
    answers: list[Flags] = [{f"--{role}-column": _column_name(title, titles)} for title in titles]
    none = [{f"--ignore {ignore}": True}] if ignore else []
    return Question(f"{titles[0].sheet}: {doubt}", [*answers, *none])


def _column_name(title: Cell, titles: list[Cell]) -> str:
    """What names a column: its title, or its letter if another has that title too."""
    is_unique = title.text and all(other.key != title.key or other == title for other in titles)
    return title.text if is_unique else title.letter


@dataclass(eq=False)
class _Row:
    number: int
    subject: Cell  # its first label. Pivot tables give that only where it changes.
    key: tuple[str, ...]  # what it is about, such as a flow's two ends
    cells: dict[Cell, str]  # by title, the keys of its texts, apart from its values
    figures: dict[Cell, float]  # by title, its values
    heading: str
    is_stranger: bool  # it names no flow, and nothing that has one
    is_whole: bool = True  # as a sum, it reaches back to a heading, a total, a gap or the top


def data_rows(
    header: Header, used: Mapping[str, Cell], keys: list[Cell], values: list[Cell]
) -> dict[int, Cell]:
    """The rows of data, with their first labels. Each other row gets a note.

    The columns `keys` say what a row is about, and a total would sum the columns `values`.
    """
    rows = _chosen(header, list(_filled_rows(header, sorted(used.values()), keys, values)))
    spare, reading = header.columns(besides=used.values()), header.reading
    if keys and values:
        rows = _without_totals(header, rows, keys, spare)
    if not rows:
        raise InputError(f"{header.sheet}: nothing is under row {header.row + 1}. Add the data.")
    if keys:  # among rectangles, which have no values, a column or a corridor may well repeat
        rooms = [row for row in rows if values or not (reading.flow_labels and row.is_stranger)]
        _refuse_cases(header, rooms, spare, reading)
    for role, beside in product(
        filter(used.get, (*vocabulary.FIGURES, *SIZES, "moving cost")), spare
    ):
        _refuse_units(header, rows, role, used[role], beside)
    return {row.number: row.subject for row in rows}


def _filled_rows(
    header: Header, used: list[Cell], keys: list[Cell], values: list[Cell]
) -> Iterator[_Row]:
    sheet, reading, known = header.sheet, header.reading, header.reading.flow_labels
    below = [row for row in sheet.filled_rows if row > header.row]
    marks = {tuple(numbers.readings(sheet[row, title.column])) for row in below for title in values}
    mark = reading.flags.get("--decimal", "," if (",",) in marks else ".")
    heading, subject = "", Cell(sheet, header.row + 1, keys[0].column if keys else 0, None)
    title_of = {title.column: title for title in header.columns()}
    for row in below:
        texts = {title_of[cell.column]: cell.text for cell in sheet.cells(row)}
        cells = {title: label_key(text) for title, text in texts.items() if title not in values}
        if all(texts.get(title, "") == title.text for title in used):
            continue
        if row == below[0] and all(map(_UNIT.fullmatch, texts.values())):
            numbers.one_unit([*values, *(t.in_row(row) for t in used if t not in keys)], [])
            reading.note_left_out(sheet, row, "gives units")
            continue
        key, (first, *others) = [cells.get(title, "") for title in keys], texts.values()
        subject = keys[0].in_row(row) if any(key[:1]) else subject
        is_alone = keys and not others and numbers.is_words(first) and label_key(first) not in known
        # A route's later rows may have nothing but their stop.
        is_stop = header.has("product") and any(key[1:]) and bool(sheet.filled(row - 1))
        if is_alone and not is_stop:
            heading = first
            reading.note_left_out(sheet, row, "has words and no values")
        elif texts.keys().isdisjoint(used):
            reading.note_left_out(sheet, row, "has nothing in the columns that count")
        else:
            readings = {title: numbers.readings(sheet[row, title.column]) for title in values}
            figures = {title: read[mark] for title, read in readings.items() if read.get(mark)}
            is_stranger = not all(key[-1:]) or bool(known and known.isdisjoint(key))
            yield _Row(row, subject, (subject.key, *key[1:]), cells, figures, heading, is_stranger)


def _parts(rows: list[_Row], title: Cell | None) -> dict[_Row, str]:
    """The part in which a column, or else a heading, puts each row. The others are in all."""
    if title is None:
        return {row: row.heading for row in rows}
    parts = {row: title.in_row(row.number).merged.text for row in rows}
    named, uses = [row for row in rows if parts[row]], Counter(row.key for row in rows)
    if all(parts[row] or uses[row.key] == 1 for row in rows):
        return {row: parts[row] for row in named}
    if rows[:1] == named[:1] and len({parts[row] for row in named}) == len(named):
        part = ""  # each part is named only beside its first row
        return {row: (part := parts[row] or part) for row in rows}
    return parts


def _chosen(header: Header, rows: list[_Row]) -> list[_Row]:
    """The rows that --where asks for. A condition on a column that a table lacks is not for it."""
    titles, reading = header.columns(), header.reading
    for name in dict.fromkeys(text.partition("=")[0] for text in reading.values_of("--where")):
        title = next(iter(_titled_as(name, titles, True)), None)
        parts = _parts(rows, title) if title or name == _HEADING else {}
        values = dict.fromkeys(parts.values())
        if found := [value for value in values if reading.has("--where", f"{name}={value}")]:
            rows = [row for row in rows if row not in parts or parts[row] in found]
            reading.note(header.sheet, f"only the rows with {name} {listing(found)} were read.")
        elif parts and _titled_as(name, titles, False):
            raise InputError(f"{header.sheet}: for --where, {name} is one of {listing(values)}.")
    return rows


def _refuse_cases(header: Header, rows: list[_Row], spare: list[Cell], reading: Reading) -> None:
    """Rows with one key add up, unless they are cases. A case describes most of the plant."""

    def pattern(title: Cell) -> list[int]:
        first: dict[str, int] = {}
        return [first.setdefault(row.cells.get(title, ""), row.number) for row in rows]

    # Products and rooms do add up, and a column of their descriptions says nothing more.
    nouns = {title: _OF_A_NAME.sub("", vocabulary.plain_words(title.text)) for title in spare}
    adding = [pattern(t) for t in spare if role_of(nouns[t], exactly=True) in ("product", "name")]
    for title in (None, *(title for title in spare if pattern(title) not in adding)):
        name, keys_in = _column_name(title, header.titles) if title else _HEADING, defaultdict(set)
        for row, part in _parts(rows, title).items():
            keys_in[part].add(row.key)
        uses = Counter(key for keys in keys_in.values() for key in keys)
        large = [keys for keys in keys_in.values() if 2 * len(keys) > len(uses)]
        conditions = [f"{name}={part}" for part in keys_in]
        is_answered = reading.has("--disregard", name) or reading.has("--where", *conditions)
        if not is_answered and any(uses[key] > 1 for keys in large for key in keys):
            raise Question(
                f"{header.sheet}: {name!r} splits the table into parts that repeat each other: "
                f"{listing(map(repr, keys_in))}. They could add up, or only one could count.",
                [{f"--disregard {name}": True}, *({f"--where {c}": True} for c in conditions)],
            )


def _refuse_units(header: Header, rows: list[_Row], role: str, title: Cell, beside: Cell) -> None:
    """Sizes have a few known units. But any few words next to every amount could be its units."""
    lines = [row.number for row in rows if numbers.is_number(title.in_row(row.number).value)]
    cells, step = [beside.in_row(line).merged for line in lines], beside.column - title.column
    units = {numbers.unit_named(cell.text): cell for cell in cells if numbers.is_words(cell.value)}
    form = r"\S+( \S+)?" if step > 0 else r"\S{2,3}"  # only a symbol precedes its number
    has_form = len(units) < max(len(cells), 4) and all(re.fullmatch(form, c.text) for c in cells)
    is_size = role in SIZES
    is_doubtful = (has_form and not is_size) or any(numbers.is_number(f"1 {u}") for u in units)
    if abs(step) > 1:  # further away, a word may be a unit only by chance
        is_doubtful = sum(numbers.is_number(f"1 {cell.text}") for cell in units.values()) > 1
    is_doubtful |= not is_size and sum(bool(vocabulary.PERIOD.fullmatch(u)) for u in units) > 1
    name, reading = _column_name(beside, header.titles), header.reading
    has_role = role_of(name) in ("product", "name", "step", "route", "closeness")
    if len(units) > 1 and is_doubtful and not has_role and not reading.has("--disregard", name):
        raise Question(
            f"{header.sheet}: {cited(units.values())} seem to be different units of "
            f"{title.text!r}. If they are, convert its numbers to one unit.",
            [{f"--disregard {name}": True}],
            may_assume=False,
        )


def _without_totals(
    header: Header, rows: list[_Row], keys: list[Cell], spare: list[Cell]
) -> list[_Row]:
    """A row with no flow, whose number is the sum of the rows above or below it, is a total."""
    reading, known = header.reading, header.reading.flow_labels
    totals = {row for row in rows if reading.has("--total", *row.cells.values())}
    # Areas that follow the order of a chart all have labels that the flows do not know.
    in_order = reading.is_numbered or all(row.is_stranger for row in rows)
    for step in () if in_order and len(rows) <= len(known) else (1, -1):
        rest = [row for row in rows[::step] if row not in totals]
        totals.update(_totals(header, rest, keys, spare))
    kept, whole = list[_Row](), 0.0
    for above, row in zip([None, *rows], rows, strict=False):
        words = [row.cells[column] for column in keys if column in row.cells] or row.cells.values()
        # A total may be out of date or not calculated, and a gross one follows the net one.
        is_named = bool(words) and all(map(is_only_a_total, words))
        is_named &= known.isdisjoint(words) and (row.is_stranger or len(row.cells) == len(words))
        is_large = above in totals or not above or not 0 < _size(row) < _size(above)
        is_gross = above in totals and row is rows[-1] and row.is_stranger and _size(row) > whole
        is_likely = ((is_named and is_large) or is_gross) and not reading.has("--keep", *words)
        if row in totals or is_likely:
            reading.note_left_out(header.sheet, row.number, "is a total")
        else:
            kept.append(row)
            whole += _size(row)
    return kept


def _totals(header: Header, rows: list[_Row], keys: list[Cell], spare: list[Cell]) -> set[_Row]:
    """Numbers also add up by chance. So a total needs a second sign, or else the user's word."""
    sums, totals = _sums(rows), set[_Row]()
    reading, known = header.reading, header.reading.flow_labels
    alike = defaultdict[str, dict[_Row, Cell]](dict)  # subtotals come in numbers
    in_data = {text for row in rows if row not in sums for text in row.cells.values()} | known
    for row, terms in sums.items():
        is_new_pair = not row.is_stranger and any(term.key != row.key for term in terms)
        columns = keys if is_new_pair else keys + spare
        cells = (title.in_row(row.number) for title in columns)
        labels = [c for c in cells if numbers.is_words(c.value) and c.key not in in_data]
        texts, is_idle = [label.key for label in labels], row.subject in labels and bool(known)
        gaps = [c for c in columns[1:] if c not in row.cells and all(c in t.cells for t in terms)]
        lacks_label = not is_idle and not {*keys, *header.roles.get("name", ())}.isdisjoint(gaps)
        says_so = any(map(mentions_a_total if row.is_stranger else is_only_a_total, texts))
        if reading.has("--keep", *texts):
            continue
        if says_so or lacks_label or not row.cells or (gaps and terms[1:]):
            totals.add(row)
        if is_new_pair:  # only the areas will show whether this end is a department
            reading.suspects.update(texts if terms[1:] else ())
        elif labels:
            alike["" if is_idle else texts[0]][row] = labels[0]
    groups = sum(count > 1 for count in Counter(row.key for row in rows).values())
    for text, found in alike.items():
        first, has_terms = next(iter(found)), any(sums[row][1:] for row in found)
        is_grand = rows[0] in sums[first] and all(r.is_stranger for r in rows[rows.index(first) :])
        if found.keys() <= totals or (text and 2 * len(found) <= groups):
            continue  # subtotals would end most groups
        if has_terms and (len(found) > 1 or is_grand) and all(row.is_whole for row in found):
            totals.update(found)
        elif has_terms or len(set(map(_size, found))) > 1 + bool(text):  # twins are common
            doubtful = next(label for row, label in found.items() if row not in totals)
            raise Question.on_total(doubtful, "its number is the sum of the rows next to it")
    return totals


def _sums(rows: list[_Row]) -> dict[_Row, list[_Row]]:
    """The terms of each row that may be a total."""
    sums: dict[_Row, list[_Row]] = {}
    before, of_subject = list[_Row](), defaultdict[str, list[_Row]](list)
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        terms = _terms(row, (other for other in reversed(before) if other not in sums))
        # A row may sum one that only seemed to be a total, or a department's scattered flows.
        if not terms and not (following and following.key == row.key):  # no total starts a group
            terms = _terms(row, reversed(before))
        terms = terms or _terms(row, reversed(of_subject[row.key[0]]))
        for term in terms:
            sums.pop(term, None)
        sums |= {row: terms} if terms else {}
        before.append(row)
        of_subject[row.key[0]].append(row)
    return sums


def _terms(row: _Row, before: Iterator[_Row]) -> list[_Row]:
    """The first of these rows, if this one is their sum and they form a group."""
    terms, found, whole = [], defaultdict[Cell, float](float), 0.0
    for other in before if row.figures else ():
        terms.append(other)
        whole += _size(other)
        for column, value in other.figures.items():
            found[column] += value
        if all(numbers.is_close(v, found[c], whole) for c, v in row.figures.items()):
            return terms if _is_group(row, terms, next(before, None)) else []
        if any(found[column] > value for column, value in row.figures.items()):
            break
    return []


def _is_group(row: _Row, terms: list[_Row], beyond: _Row | None) -> bool:
    """Whether a total could cover just these rows. `beyond` is the next one that it leaves out."""
    if all(term.key == row.key for term in terms):
        return not beyond or beyond.key != row.key
    if not row.is_stranger:
        ends = (all(term.key[end] == key for term in terms) for end, key in enumerate(row.key))
        return len(row.key) > 1 and (not beyond or any(ends))
    row.is_whole = not beyond or abs(beyond.number - terms[-1].number) > 1
    is_below = len(terms) > 1 and row.subject.row > terms[0].number
    is_exact = is_below and math.isclose(_size(row), math.fsum(map(_size, terms)))
    return row.is_whole or is_exact or any(map(mentions_a_total, row.cells.values()))


def _size(row: _Row) -> float:
    """The product of a row's values, such as a number of rooms times their area."""
    return math.prod(row.figures.values()) if row.figures else 0.0
