"""What the table readers share: their settings, their notes, and what they return."""

import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal, NamedTuple

from flpcompare.formats.sheets import Sheet, Spot, address
from flpcompare.problem.errors import listing


@dataclass
class Reading:
    """One import. Every assumption that a reader makes goes into `notes`."""

    columns: Mapping[str, str]  # by role, the header or letter that the user named
    decimal: str | None
    ignored: Collection[str] = ()  # the roles of columns that the user wants left out
    has_default_area: bool = False
    notes: list[str] = field(default_factory=list)
    seen_columns: set[str] = field(default_factory=set)  # the roles whose named header was seen
    used_flags: set[str] = field(default_factory=set)
    flow_labels: set[str] = field(default_factory=set)  # their keys, once the flows are read

    def trial(self) -> "Reading":
        """For a table that may not be chosen. Its notes count only if they are adopted."""
        return replace(self, notes=[], used_flags=set())

    def adopt(self, trial: "Reading") -> None:
        self.notes += trial.notes
        self.used_flags |= trial.used_flags

    def use_columns(self, *roles: str) -> None:
        self.used_flags.update(f"--{role}-column" for role in roles)

    def note_outside(self, sheet: Sheet, rows: range, columns: Collection[int]) -> None:
        """Point out whatever a table's sheet holds outside these rows and columns."""
        beside = [column for column in sheet.filled_columns if column not in columns]
        outside = [
            (row, column)
            for row in sheet.filled_rows
            for column in (beside if row in rows else sheet.filled(row))
            if sheet[row, column] is not None
        ]
        if outside:
            cells = [f"{address(spot)} ({sheet.text(spot)[:30]!r})" for spot in outside[:3]]
            more = f" and {len(outside) - 3} more" if len(outside) > 3 else ""
            self.notes.append(
                f"{sheet}: these cells are outside the table, and were not read as data: "
                f"{', '.join(cells)}{more}."
            )


class Label(NamedTuple):
    """A department's name, and where it was written."""

    text: str
    sheet: Sheet
    spot: Spot

    @classmethod
    def at(cls, sheet: Sheet, spot: Spot) -> "Label":
        return cls(sheet.text(spot), sheet, spot)

    @property
    def key(self) -> str:
        return label_key(self.text)

    @property
    def where(self) -> str:
        return self.sheet.where(self.spot)


@lru_cache(maxsize=8192)
def label_key(text: str) -> str:
    """Labels with one key are one department: they differ in letter case or spacing at most."""
    return unicodedata.normalize("NFKC", " ".join(text.split())).casefold()


def cited(labels: Collection[Label]) -> str:
    """Labels with their cells, for a note."""
    return listing(f"{label.text!r} ({address(label.spot)})" for label in labels)


class Entry(NamedTuple):
    """Two departments, and the cell that holds the value between them."""

    source: Label
    target: Label
    spot: Spot


class Routing(NamedTuple):
    """One product's route. Its unit costs are None unless the sheet gives them."""

    product: str
    path: list[Label]
    volume: float
    unit_load: float
    horizontal: float | None = None
    vertical: float | None = None


class Area(NamedTuple):
    """What a table says about one department."""

    label: Label | None  # None in a bare list, which follows the order of the chart
    area: float
    name: Label | None = None  # what to call it, if that is not its label
    floor: Label | None = None  # the cell that pins it
    shape_limits: tuple[tuple[str, float], ...] = ()  # keys of a department, with their values


class AreaTable(NamedTuple):
    """The departments of a table of areas, and the unit of length that its header gives."""

    areas: list[Area]
    unit: str | None = None


@dataclass
class PairTable:
    """A table of values between departments, before it is known what the values mean."""

    sheet: Sheet
    form: Literal["chart", "bare chart", "list", "routing sheet"]
    labels: list[Label]  # in the order of their first mention, with repeats
    entries: list[Entry] = field(default_factory=list)
    heading: str = ""  # the header of a list's values, or the corner of a chart
    columns: dict[str, int] = field(default_factory=dict)  # of a list: its other columns, by role
    routings: list[Routing] = field(default_factory=list)
    areas: AreaTable | None = None  # where the table has them too
    is_numbered: bool = False  # its labels are only positions

    def cells_of(self, *roles: str) -> list[Entry]:
        """The entries, with their values from the first of these columns that a list has."""
        column = next((self.columns[role] for role in roles if role in self.columns), None)
        if column is None:
            return self.entries
        return [e._replace(spot=self.sheet.anchor((e.spot[0], column))) for e in self.entries]

    @property
    def is_chart(self) -> bool:
        return self.form in ("chart", "bare chart")
