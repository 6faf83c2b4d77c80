"""What the table readers share: their settings, their notes, and what they return."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from flpcompare.formats.sheets import Sheet, Spot


@dataclass
class Reading:
    """One import. Every assumption that a reader makes goes into `notes`."""

    columns: Mapping[str, str]  # by role, the header or letter that the user named
    decimal: str | None
    notes: list[str] = field(default_factory=list)
    found_columns: set[str] = field(default_factory=set)  # the roles whose named header was seen
    flow_labels: set[str] = field(default_factory=set)  # their keys, once the flows are read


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


def label_key(text: str) -> str:
    """Labels with one key are one department: they differ in letter case or spacing at most."""
    return unicodedata.normalize("NFKC", " ".join(text.split())).casefold()


class Movement(NamedTuple):
    """An amount that moves from one department to another."""

    source: Label
    target: Label
    amount: float


class Routing(NamedTuple):
    """One product's route."""

    product: str
    path: list[Label]
    volume: float
    unit_load: float


class Area(NamedTuple):
    """One department's area."""

    label: Label | None  # None in a bare list, which follows the order of the chart
    area: float


@dataclass
class FlowTable:
    """What a table of flows says."""

    labels: list[Label]  # in the order of their first mention, with repeats
    movements: list[Movement] = field(default_factory=list)
    routings: list[Routing] = field(default_factory=list)
    areas: list[Area] = field(default_factory=list)  # where the table has them too
    is_chart: bool = False
    is_bare: bool = False  # its labels are only positions
