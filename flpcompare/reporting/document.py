"""A report's content, before it takes the form of HTML, Markdown or LaTeX."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from flpcompare.formats import wording


@dataclass(frozen=True)
class Table:
    """A table of a report, with the format of each numeric column."""

    name: str  # of its files
    caption: str
    frame: pd.DataFrame
    formats: Mapping[str, Callable[[float], str]] = field(default_factory=dict)
    folded: bool = False  # long, and so closed until the reader asks

    @property
    def headers(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def numeric(self) -> list[bool]:
        return [pd.api.types.is_numeric_dtype(kind) for kind in self.frame.dtypes]

    @property
    def rows(self) -> list[list[str]]:
        return [
            [self._cell(header, value) for header, value in zip(self.headers, row, strict=True)]
            for row in self.frame.itertuples(index=False)
        ]

    @property
    def spans(self) -> list[int]:
        """For each row, how many rows share its first cell. It is 0 where the row above has it."""
        runs = (len(list(same)) for _, same in groupby(self.frame.iloc[:, 0]))
        return [span for length in runs for span in (length, *[0] * (length - 1))]

    def _cell(self, header: str, value: Any) -> str:
        if pd.isna(value):
            return wording.NONE
        if isinstance(value, str):
            return value
        return self.formats.get(header, wording.significant)(value)


@dataclass(frozen=True)
class Picture:
    """A figure of a report, with its caption."""

    name: str  # of its files
    caption: str  # how to read it
    figure: Figure


Part = Table | Picture


@dataclass(frozen=True)
class Section:
    """Tables and figures under one title."""

    title: str
    parts: list[Part]


@dataclass(frozen=True)
class Document:
    """A whole report. The findings and the sections are its appendix."""

    title: str
    question: str | None
    alerts: list[str]
    summary: list[str]
    figures: list[Picture]  # the first shows the summary
    by_size: Table | None
    description: list[str]
    findings: list[str]
    sections: list[Section]

    @property
    def parts(self) -> list[Part]:
        in_appendix = (part for section in self.sections for part in section.parts)
        return [*self.figures, *filter(None, [self.by_size]), *in_appendix]

    def table(self, name: str) -> Table:
        return next(part for part in self.parts if isinstance(part, Table) and part.name == name)
