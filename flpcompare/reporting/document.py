"""A report's content, and the templates that give it the form of HTML, Markdown or LaTeX."""

import html
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from flpcompare.formats import wording
from flpcompare.problem.errors import without_controls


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


_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # These would be read as options of a line break.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "–": "--",
    "−": "$-$",
    "∞": r"$\infty$",
    "\n": "; ",
}


def templates(*folders: Path) -> jinja2.Environment:
    """Templates in any further folders can use the macros and styles of the reports."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*folders, Path(__file__).with_name("templates")]),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(markdown=markdown, latex=_latex)
    environment.tests["table"] = lambda part: isinstance(part, Table)
    return environment


def markdown(text: str) -> str:
    """Text that Markdown shows as it is, on one line of a table."""
    text = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", without_controls(text, keep_lines=True))
    return html.escape(text, quote=False).replace("\n", "<br>")


def _latex(text: str) -> str:
    """Text that LaTeX shows as it is, on one line of a table."""
    return without_controls(text, keep_lines=True).translate(str.maketrans(_LATEX))
