"""Which rows of a list hold data. Its form and its arithmetic decide that, in any language."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from flpcompare.formats.spreadsheets.sheet import label_key
from flpcompare.importer.tables import numbers, vocabulary
from flpcompare.importer.tables.headers import Header, titled_as
from flpcompare.importer.tables.reading import FIGURES, Label, Question, Reading, cited
from flpcompare.importer.tables.vocabulary import SIZES, is_only_a_total, mentions_a_total, role_of
from flpcompare.problem.errors import InputError, listing

_HEADING = "heading"  # in a flag, the headings between the rows are a column of this name
_UNIT = re.compile(r"\(.*\)|\[.*\]|[cm]?m[2²]?|ft[2²]?|sq ?(m|ft)|kg|t|-|[$€£¥](/\w+)?|\w+/\w+")


@dataclass(eq=False)
class _Row:
    number: int
    subject: Label  # its first label. Pivot tables give that only where it changes.
    key: tuple[str, ...]  # what it is about, such as a flow's two ends
    cells: dict[int, str]  # by column, the keys of its texts, apart from its values
    figures: dict[int, float]  # by column, its values
    heading: str
    is_stranger: bool  # it names no flow, and nothing that has one
    is_whole: bool = True  # as a sum, it reaches back to a heading, a total, a gap or the top


def data_rows(
    header: Header, used: Mapping[str, int], keys: list[int], values: list[int], reading: Reading
) -> dict[int, Label]:
    """The rows of data, with their first labels. Each other row gets a note.

    The columns `keys` say what a row is about, and a total would sum the columns `values`.
    """
    rows = _chosen(header, list(_filled_rows(header, used, keys, values, reading)), reading)
    spare = [column for column in header.sheet.filled_columns if column not in used.values()]
    if keys and values:
        rows = _without_totals(header, rows, keys, spare, reading)
    if not rows:
        raise InputError(f"{header.sheet}: nothing is under row {header.row + 1}. Add the data.")
    if keys:  # among rectangles, which have no values, a column or a corridor may well repeat
        parts = {row for row in rows if row.is_stranger and reading.flow_labels and not values}
        _refuse_cases(header, [row for row in rows if row not in parts], spare, reading)
    for role in used.keys() & {*FIGURES, *SIZES, "moving cost"}:
        for beside in spare:
            _refuse_units(header, rows, used[role], beside, role in SIZES, reading)
    return {row.number: row.subject for row in rows}


def _filled_rows(
    header: Header, used: Mapping[str, int], keys: list[int], values: list[int], reading: Reading
) -> Iterator[_Row]:
    sheet, known, columns = header.sheet, reading.flow_labels, set(used.values())
    below = [row for row in sheet.filled_rows if row > header.row]
    marks = {tuple(numbers.readings(sheet[row, column])) for row in below for column in values}
    mark = reading.flags.get("--decimal", "," if (",",) in marks else ".")
    heading, subject = "", Label("", sheet, (header.row + 1, keys[0] if keys else 0))
    for row in below:
        texts = {column: sheet.text((row, column)) for column in sheet.filled(row)}
        cells = {column: label_key(text) for column, text in texts.items() if column not in values}
        if all(texts.get(column, "") == header.title(column) for column in columns):
            continue
        if row == below[0] and all(map(_UNIT.fullmatch, texts.values())):
            units = [Label.at(sheet, (row, column)) for column in columns.difference(keys)]
            numbers.one_unit([*map(header.label, values), *units], [])
            reading.note_left_out(sheet, row, "gives units")
            continue
        key, (first, *others) = [cells.get(column, "") for column in keys], texts.values()
        subject = Label.at(sheet, (row, keys[0])) if any(key[:1]) else subject
        if keys and not others and numbers.is_words(first) and label_key(first) not in known:
            heading = first
            reading.note_left_out(sheet, row, "has words and no values")
        elif columns.isdisjoint(texts):
            reading.note_left_out(sheet, row, "has nothing in the columns that count")
        else:
            readings = {column: numbers.readings(sheet[row, column]) for column in values}
            figures = {column: read[mark] for column, read in readings.items() if read.get(mark)}
            is_stranger = not all(key[-1:]) or bool(known and known.isdisjoint(key))
            yield _Row(row, subject, (subject.key, *key[1:]), cells, figures, heading, is_stranger)


def _parts(header: Header, rows: list[_Row], column: int | None) -> dict[_Row, str]:
    """The part in which a column, or else a heading, puts each row. The others are in all."""
    if column is None:
        return {row: row.heading for row in rows}
    parts = {row: Label.at(header.sheet, (row.number, column)).merged.text for row in rows}
    named, uses = [row for row in rows if parts[row]], Counter(row.key for row in rows)
    if all(parts[row] or uses[row.key] == 1 for row in rows):
        return {row: parts[row] for row in named}
    if rows[:1] == named[:1] and len({parts[row] for row in named}) == len(named):
        part = ""  # each part is named only beside its first row
        return {row: (part := parts[row] or part) for row in rows}
    return parts


def _chosen(header: Header, rows: list[_Row], reading: Reading) -> list[_Row]:
    """The rows that --where asks for. A condition on a column that a table lacks is not for it."""
    titles = list(map(header.label, header.sheet.filled_columns))
    for name in dict.fromkeys(text.partition("=")[0] for text in reading.values_of("--where")):
        column = next((title.column for title in titled_as(name, titles, True)), None)
        parts = _parts(header, rows, column) if column is not None or name == _HEADING else {}
        values = dict.fromkeys(parts.values())
        if found := [value for value in values if reading.has("--where", f"{name}={value}")]:
            rows = [row for row in rows if row not in parts or parts[row] in found]
            reading.note(header.sheet, f"only the rows with {name} {listing(found)} were read.")
        elif parts and titled_as(name, titles, False):
            raise InputError(f"{header.sheet}: for --where, {name} is one of {listing(values)}.")
    return rows


def _refuse_cases(header: Header, rows: list[_Row], spare: list[int], reading: Reading) -> None:
    """Rows with one key add up, unless they are cases. A case describes most of the plant."""

    def pattern(column: int) -> list[int]:
        first: dict[str, int] = {}
        return [first.setdefault(row.cells.get(column, ""), row.number) for row in rows]

    # Products and rooms do add up, and a column of their descriptions says nothing more.
    nouns = {c: re.sub(r" (no|number|code|id|name|type)$", "", header.words(c)) for c in spare}
    adding = [pattern(c) for c in spare if role_of(nouns[c], exactly=True) in ("product", "name")]
    for column in (None, *(column for column in spare if pattern(column) not in adding)):
        name, keys_in = _HEADING if column is None else header.name_of(column), defaultdict(set)
        for row, part in _parts(header, rows, column).items():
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


def _refuse_units(
    header: Header, rows: list[_Row], column: int, beside: int, is_size: bool, reading: Reading
) -> None:
    """Sizes have a few known units. But any few words next to every amount could be its units."""
    lines = [row.number for row in rows if numbers.is_number(header.sheet[row.number, column])]
    cells = [Label.at(header.sheet, (line, beside)).merged for line in lines]
    units = {numbers.unit_named(cell.text): cell for cell in cells if numbers.is_words(cell.value)}
    form = r"\S+( \S+)?" if beside > column else r"\S{2,3}"  # only a symbol precedes its number
    has_form = len(units) < max(len(cells), 4) and all(re.fullmatch(form, c.text) for c in cells)
    is_doubtful = (has_form and not is_size) or any(numbers.is_number(f"1 {u}") for u in units)
    if abs(beside - column) > 1:  # further away, a word may be a unit only by chance
        is_doubtful = sum(numbers.is_number(f"1 {cell.text}") for cell in units.values()) > 1
    is_doubtful |= not is_size and sum(bool(vocabulary.PERIOD.fullmatch(u)) for u in units) > 1
    name = header.name_of(beside)
    has_role = role_of(name) in ("product", "name", "step", "route", "closeness")
    if len(units) > 1 and is_doubtful and not has_role and not reading.has("--disregard", name):
        raise Question(
            f"{header.sheet}: {cited(units.values())} seem to be different units of "
            f"{header.title(column)!r}. If they are, convert its numbers to one unit.",
            [{f"--disregard {name}": True}],
            may_assume=False,
        )


def _without_totals(
    header: Header, rows: list[_Row], keys: list[int], spare: list[int], reading: Reading
) -> list[_Row]:
    """A row with no flow, whose number is the sum of the rows above or below it, is a total."""
    known = reading.flow_labels
    totals = {row for row in rows if reading.has("--total", *row.cells.values())}
    # Areas that follow the order of a chart all have labels that the flows do not know.
    in_order = reading.is_numbered or all(row.is_stranger for row in rows)
    for step in () if in_order and len(rows) <= len(known) else (1, -1):
        rest = [row for row in rows[::step] if row not in totals]
        totals.update(_totals(header, rest, keys, spare, reading))
    kept, whole = list[_Row](), 0.0
    for above, row in zip([None, *rows], rows, strict=False):
        words = [row.cells[column] for column in keys if column in row.cells] or row.cells.values()
        # A total may be out of date or not calculated, and a gross one follows the net one.
        is_named = bool(words) and all(map(is_only_a_total, words)) and known.isdisjoint(words)
        is_named &= row.is_stranger or len(row.cells) == len(words)
        is_large = above in totals or not above or not 0 < _size(row) < _size(above)
        is_gross = above in totals and row is rows[-1] and row.is_stranger and _size(row) > whole
        is_likely = ((is_named and is_large) or is_gross) and not reading.has("--keep", *words)
        if row in totals or is_likely:
            reading.note_left_out(header.sheet, row.number, "is a total")
        else:
            kept.append(row)
            whole += _size(row)
    return kept


def _totals(
    header: Header, rows: list[_Row], keys: list[int], spare: list[int], reading: Reading
) -> set[_Row]:
    """Numbers also add up by chance. So a total needs a second sign, or else the user's word."""
    sums, known, totals = _sums(rows), reading.flow_labels, set[_Row]()
    alike = defaultdict[str, dict[_Row, Label]](dict)  # subtotals come in numbers
    in_data = {text for row in rows if row not in sums for text in row.cells.values()} | known
    for row, terms in sums.items():
        is_new_pair = not row.is_stranger and any(term.key != row.key for term in terms)
        columns = keys if is_new_pair else keys + spare
        cells = (Label.at(header.sheet, (row.number, column)) for column in columns)
        labels = [c for c in cells if numbers.is_words(c.value) and c.key not in in_data]
        texts, is_idle = [label.key for label in labels], row.subject in labels and bool(known)
        gaps = [c for c in columns[1:] if c not in row.cells and all(c in t.cells for t in terms)]
        lacks_label = not is_idle and not {*keys, *header.columns.get("name", ())}.isdisjoint(gaps)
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
            raise doubtful.may_be_total("its number is the sum of the rows next to it")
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
    terms, found, whole = [], defaultdict[int, float](float), 0.0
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
