"""A report's content, and the templates that give it the form of HTML, Markdown or LaTeX."""

import html
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from flpcompare.formats import wording
from flpcompare.problem.errors import without_controls
from flpcompare.reporting.finding import Finding

Cells = frozenset[tuple[int, str]]  # each a row's position and a column's name

_FRACTION = re.compile(r"(?<=\d)\.\d+|$")
_LONGEST_FLOAT = 28  # rows of a table that LaTeX keeps on one page
_LONGEST_UNBROKEN = 14  # characters of a text that LaTeX keeps on one line
# The characters that a line of 16 cm has room for:
_FONT_SIZES = {"small": 96, "footnotesize": 108, "scriptsize": 120}


class Cell(NamedTuple):
    text: str
    is_best: bool
    padding: str  # digits that are not shown, so that the column's decimal points line up


@dataclass(frozen=True)
class Table:
    """A table of a report, with the format of each numeric column."""

    name: str  # of its files
    caption: str
    frame: pd.DataFrame
    formats: Mapping[str, Callable[[float], str]] = field(default_factory=dict)
    folded: bool = False  # long, and so closed until the reader asks
    best: Cells = frozenset()

    @property
    def headers(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def numeric(self) -> list[bool]:
        is_number = map(pd.api.types.is_numeric_dtype, self.frame.dtypes)
        return [
            flag or name in self.formats for name, flag in zip(self.headers, is_number, strict=True)
        ]

    @property
    def full_caption(self) -> str:
        return self.caption + " Bold marks the best value, which is not a test." * bool(self.best)

    @cached_property
    def rows(self) -> list[list[str]]:
        return [
            [self._cell(header, value) for header, value in zip(self.headers, row, strict=True)]
            for row in self.frame.itertuples(index=False)
        ]

    @cached_property
    def cells(self) -> list[list[Cell]]:
        columns = []
        for name, is_number, texts in zip(
            self.headers, self.numeric, zip(*self.rows, strict=True), strict=False
        ):
            fractions = [_FRACTION.findall(text)[0] for text in texts]
            longest = max(fractions, key=len) * is_number
            columns.append(
                [
                    Cell(text, (row, name) in self.best, longest[len(fraction) :])
                    for row, (text, fraction) in enumerate(zip(texts, fractions, strict=True))
                ]
            )
        return list(map(list, zip(*columns, strict=True)))

    @property
    def is_long(self) -> bool:
        return sum(1 + len("".join(row)) // 150 for row in self.rows) > _LONGEST_FLOAT

    @property
    def latex_layout(self) -> tuple[str, list[str]]:
        """A font size, and each column's kind. Long texts share the width that the others leave."""
        texts = [
            [*name.split(), *column] for name, *column in zip(self.headers, *self.rows, strict=True)
        ]
        widths = np.array([max(map(len, column)) for column in texts]) + 2
        wraps = (widths > _LONGEST_UNBROKEN + 2) & ~np.array(self.numeric)
        least = np.where(wraps, _LONGEST_UNBROKEN + 2, widths).sum()
        size, line = next(((s, n) for s, n in _FONT_SIZES.items() if least <= n), ("tiny", 140))
        if widths.sum() <= line:
            wraps[:] = False
        weights = np.sqrt(widths) * wraps
        shares = (
            weights
            / max(weights.sum(), 1)
            * max(1 - (widths[~wraps].sum() + 2 * wraps.sum()) / line, 0.12 * wraps.sum())
        )
        return size, [
            f"p{{{share:.2f}\\linewidth}}" if share else "r" if is_number else "l"
            for share, is_number in zip(shares, self.numeric, strict=True)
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


def least_in_rows(frame: pd.DataFrame, columns: Sequence[str]) -> Cells:
    """Of these columns, the least number in each row, unless all its numbers are the same."""
    numbers = _numbers(frame, columns)
    is_least = numbers.eq(numbers.min(axis=1), axis=0) & numbers.lt(numbers.max(axis=1), axis=0)
    return frozenset((int(row), numbers.columns[n]) for row, n in np.argwhere(is_least))


def least_in_columns(
    frame: pd.DataFrame, columns: Sequence[str], among: Sequence[str] = ()
) -> Cells:
    """The same down each column, among the rows that agree in some other columns."""
    numbers = _numbers(frame, columns)
    alike = numbers.groupby([frame[name] for name in among] or np.zeros(len(frame)))
    is_least = numbers.eq(alike.transform("min")) & numbers.lt(alike.transform("max"))
    return frozenset((int(row), numbers.columns[n]) for row, n in np.argwhere(is_least))


def _numbers(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Values that agree to seven digits are the same."""
    numbers = frame[[name for name in columns if name in frame]].apply(
        pd.to_numeric, errors="coerce"
    )
    return pd.DataFrame(numbers.map(lambda value: float(f"{value:.7g}")), dtype=float)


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
    summary: list[Finding]
    limits: list[Finding]
    figures: list[Picture]  # the first shows the summary
    by_size: Table | None
    description: list[str]
    findings: list[Finding]
    machines: list[str]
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
    "×": r"$\times$",
    "→": r"$\rightarrow$",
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
    text = re.sub(r"(?<!\w)-(?=\d)", "−", without_controls(text, keep_lines=True))
    return re.sub(r"(?<![\w}])'(?=\w)", "`", text.translate(str.maketrans(_LATEX)))
