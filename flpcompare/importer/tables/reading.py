"""What the table readers share: their settings, their notes, and what they return.

A reader that sees several ways raises a Question, with the flags that choose each. The import is
then run again with those flags, so the flags that a refusal prints give what it says they give.
"""

import math
import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any, Literal, NamedTuple, Self

from flpcompare.formats.spreadsheets.sheet import Cell, Sheet, Value, label_key
from flpcompare.importer.tables.vocabulary import IGNORED_ROLES
from flpcompare.problem.errors import InputError, listing
from flpcompare.problem.instance import Instance

Flags = Mapping[str, Any]  # such as {"--sheet": "Flows", "--ignore floors": True}

_MOST_READINGS = 12


class Entry(NamedTuple):
    """Two departments, and the cell that holds the value between them."""

    source: Cell
    target: Cell
    cell: Cell

    @property
    def keys(self) -> tuple[str, str]:
        return self.source.key, self.target.key

    @property
    def pair(self) -> frozenset[str]:
        return frozenset(self.keys)


class Movement(NamedTuple):
    """A product's route, or a flow, which has two stops."""

    path: list[Cell]
    figures: dict[str, float]  # those that are given, by the roles in FIGURES
    product: str = ""

    @property
    def unit_load(self) -> float:
        return self.figures.get("unit-load") or 1.0

    @property
    def loads(self) -> float:
        return self.figures.get("amount", 0.0) / self.unit_load

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(stop.key for stop in self.path)


class Step(NamedTuple):
    """A row of a routing sheet that has one for each stop."""

    product: Cell
    stop: Cell
    number: float | None
    volume: Value


class Area(NamedTuple):
    """What a table says about one department."""

    label: Cell | None  # None in a bare list, which follows the order of the chart
    area: float
    cell: Cell  # the one to blame if the area is 0
    name: Cell | None = None  # what to call it, if that is not its label
    floor: Cell | None = None  # the cell that pins it
    shape_limits: Mapping[str, float] = {}  # keys of a department, with their values
    size: tuple[float, ...] | None = None  # its two sides, if it is one room that must keep them


class AreaTable(NamedTuple):
    """The departments of a table of areas, and the unit of length that its header gives."""

    areas: list[Area]
    unit: str | None = None

    @property
    def labels(self) -> list[Cell]:
        return [area.label for area in self.areas if area.label]


@dataclass
class PairTable:
    """A table of values between departments, before it is known what the values mean."""

    sheet: Sheet
    # A table is bare if no header, and no labels that match, show what it is.
    form: Literal["chart", "bare chart", "list", "bare list", "routing sheet"]
    labels: list[Cell]  # in the order of their first mention, with repeats
    entries: list[Entry] = field(default_factory=list)
    heading: str = ""  # the header of a list's values, or the corner of a chart
    columns: dict[str, Cell] = field(default_factory=dict)  # a list's or routes' titles, by role
    routings: list[Movement] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    areas: AreaTable | None = None  # where the table has them too
    is_numbered: bool = False  # its labels are only positions

    def cells_of(self, *roles: str) -> list[Entry]:
        """The entries, with their values from the first of these columns that a list has."""
        for title in (self.columns[role] for role in roles if role in self.columns):
            return [Entry(one, to, title.in_row(to.row).merged) for one, to, _ in self.entries]
        return self.entries

    @property
    def is_chart(self) -> bool:
        return self.form in ("chart", "bare chart")


class OnUnusedCells(str):
    """A note on what was not read. The assumptions matter more, so they are listed before it."""


@dataclass
class Reading:
    """One way to read the files. Every assumption that a reader makes goes into `notes`."""

    flags: Flags
    notes: list[str] = field(default_factory=list)
    seen_columns: set[str] = field(default_factory=set)  # the roles whose named header was seen
    used_flags: set[str] = field(default_factory=set)
    flow_labels: set[str] = field(default_factory=set)  # their keys, once the flows are read
    is_numbered: bool = False  # whether those labels are only positions
    suspects: set[str] = field(default_factory=set)  # ends of flows whose every amount is a sum
    name_of: dict[str, str] = field(default_factory=dict)  # by key, once the labels are matched

    @cached_property
    def columns(self) -> dict[str, str]:
        """By role, the header or letter that the user named."""
        named = (flag for flag in self.flags if re.fullmatch(r"\S+-column", flag))
        return {flag[2:-7]: self.flags[flag] for flag in named}

    @cached_property
    def ignored(self) -> set[str]:
        return {role for word in self.values_of("--ignore") for role in IGNORED_ROLES[word]}

    def names(self, keys: Iterable[str]) -> tuple[str, ...]:
        """The departments that these labels stand for."""
        return tuple(self.name_of[key] for key in keys)

    def values_of(self, flag: str) -> list[str]:
        """The values of a flag that may be repeated."""
        return [given[len(flag) + 1 :] for given in self.flags if given.startswith(f"{flag} ")]

    def has(self, flag: str, *labels: str) -> bool:
        """Whether a flag that may be repeated names one of these. It then counts as used."""
        named = [text for text in self.values_of(flag) if label_key(text) in map(label_key, labels)]
        self.used_flags.update(f"{flag} {text}" for text in named)
        return bool(named)

    def use(self, flag: str) -> Any:
        """A flag's value, or None. The flag then counts as having had an effect."""
        self.used_flags.add(flag)
        return self.flags.get(flag)

    def note(self, place: object, text: str) -> None:
        self.notes.append(f"{place}: {text}")

    def note_default(self, flag: str, assumed: str) -> None:
        """Say what was assumed in place of a flag, unless that was given."""
        if flag not in self.flags:
            self.notes.append(f"{assumed}; change that with {flag}.")

    def note_unused(self, place: object, text: str) -> None:
        self.notes.append(OnUnusedCells(f"{place}: {text}"))

    def trial(self) -> "Reading":
        """For a table that may not be chosen. Its notes count only if they are adopted."""
        return replace(self, notes=[], used_flags=set(), suspects=set())

    def adopt(self, trial: "Reading") -> None:
        self.notes += trial.notes
        self.used_flags |= trial.used_flags
        self.suspects |= trial.suspects

    def note_columns(self, what: str, used: Mapping[str, Cell], unused: list[Cell]) -> None:
        """Say which columns or lines were read, by their roles, and name every other one."""
        self.used_flags.update(f"--{role}-column" for role in used)
        if titles := list(dict.fromkeys(used.values())):
            self.note(titles[0].sheet, f"{what} from {', '.join(repr(t.text) for t in titles)}.")
        if names := ", ".join(repr(title.text) for title in unused):
            self.note_unused(unused[0].sheet, f"these were not used: {names}.")

    def note_left_out(self, sheet: Sheet, row: int, why: str) -> None:
        start = f"row {row + 1}, which starts with {sheet.texts(row)[0][:40]!r}"
        self.note_unused(sheet, f"{start}, was left out. It {why}.")

    def note_outside(self, sheet: Sheet, rows: range, columns: Collection[int]) -> None:
        """Point out whatever a table's sheet holds outside these rows and columns."""
        outside = [
            sheet.cell(row, column)
            for row in sheet.filled_rows
            for column in sheet.filled(row)
            if row not in rows or column not in columns
        ]
        # The first cell of each column comes first, so that a column of numbers is named.
        tops = {cell.column: cell for cell in reversed(outside)}
        cells = dict.fromkeys([*sorted(tops.values()), *outside])
        if told := listing(f"{cell.name} ({cell.text[:30]!r})" for cell in cells):
            self.note_unused(sheet, f"these cells outside the table were not read as data: {told}.")


class Imported(NamedTuple):
    """A plant, and the notes on how it was read."""

    instance: Instance
    notes: list[str]


class Question(InputError):  # noqa: N818
    """Several readings may fit. Each answer is the flags that choose one."""

    def __init__(self, doubt: str, answers: Sequence[Flags], may_assume: bool = True) -> None:
        super().__init__(doubt)
        self.answers = answers
        self.may_assume = may_assume  # false if some reading has no answer, and needs a new file

    @classmethod
    def on_total(cls, label: Cell, reason: str) -> Self:
        doubt = f"{label.where}: {label.text!r} may be a total: {reason}."
        return cls(doubt, [{f"--total {label.text}": True}, {f"--keep {label.text}": True}])


class MisfitError(InputError):
    """The tables do not belong together. That rules a reading out, as a faulty cell does not."""


def settle(read: Callable[[Flags], Imported], flags: Flags) -> Imported:
    """The plant that every reading gives. If they differ, the error lists them."""
    try:
        return read(flags)
    except Question as question:
        asked = [question]
    tried = list(islice(_readings(read, flags, asked), _MOST_READINGS + 1))
    fitting = [attempt for attempt in tried if not isinstance(attempt[1], MisfitError)] or tried
    plants = [outcome for _, outcome in fitting if isinstance(outcome, Imported)]
    agree = all(_essence(plant.instance) == _essence(plants[0].instance) for plant in plants[1:])
    is_complete = len(tried) <= _MOST_READINGS and all(doubt.may_assume for doubt in asked)
    if agree and len(plants) == len(fitting) and is_complete:
        reason = "Each way gives the same plant" if plants[1:] else "Only one way fits the rest"
        plants[0].notes.append(f"{asked[0]} {reason}, so {typed(fitting[0][0])} was assumed.")
        return plants[0]
    lines = [f"\n  {typed(way)}  {_result(outcome)}" for way, outcome in fitting[:_MOST_READINGS]]
    more = "\n  There are more." if len(tried) > _MOST_READINGS else ""
    doubts = " ".join(list(dict.fromkeys(map(str, asked)))[:3])
    raise InputError(f"{doubts} Add the flags that you mean:{''.join(lines)}{more}")


def _readings(
    read: Callable[[Flags], Imported], flags: Flags, asked: list[Question]
) -> Iterator[tuple[Flags, Imported | InputError]]:
    """The outcomes of the last question that was asked. Further ones are added to `asked`."""
    for answer in asked[-1].answers:
        try:
            yield answer, read(chosen := {**flags, **answer})
        except InputError as error:
            if isinstance(error, Question) and not answer.keys() <= flags.keys():
                asked.append(error)
                for further, outcome in _readings(read, chosen, asked):
                    yield {**answer, **further}, outcome
            else:
                yield answer, error


def _essence(plant: Instance) -> object:
    """A plant without the order of its rows, so that a list can equal a chart."""
    flows: dict[object, float] = defaultdict(float)
    for flow in plant.priced_flows:
        flows[flow.source, flow.target, flow.horizontal, flow.vertical] += flow.amount
    for pair in (pair for pair in plant.closeness if pair.weight):
        flows[frozenset(pair.departments)] += pair.weight
    for rule in plant.next_to:
        flows[frozenset(rule.departments)] += rule.penalty or 0
    amounts = {key: f"{amount:.9g}" for key, amount in flows.items()}
    departments = {department.name: department for department in plant.departments}
    return departments, amounts, plant.apart, plant.floors


def _result(outcome: Imported | InputError) -> str:
    if isinstance(outcome, InputError):
        return f"needs more: {outcome}"
    departments, first = outcome.instance.departments, outcome.instance.departments[0]
    area = math.fsum(department.area for department in departments)
    flow = math.fsum(flow.amount for flow in outcome.instance.priced_flows)
    top = max(department.floor or 0 for department in departments)
    weight = math.fsum(pair.weight for pair in outcome.instance.closeness)
    penalties = math.fsum(rule.penalty or 0 for rule in outcome.instance.next_to)
    return (
        f"gives {len(departments)} departments, area {area:.10g} ({first.name!r} has "
        f"{first.area:g}) and flow {flow:.10g}"
        + f", with ratings that weigh {weight:.10g}" * bool(weight)
        + f", with wall penalties of {penalties:.10g}" * bool(penalties)
        + f", with pins up to floor {top}" * bool(top)
        + "."
    )


def typed(flags: Flags) -> str:
    """Flags as a user types them. Every shell knows double quotes."""

    def quoted(text: str) -> str:
        if re.search(r'["$`\\!]', text):
            return shlex.quote(text)
        return text if re.fullmatch(r"[\w:.=-]+", text) else f'"{text}"'

    pairs = (flag.split(" ", 1) if text is True else (flag, text) for flag, text in flags.items())
    return " ".join(quoted(str(word)) for pair in pairs for word in pair)
