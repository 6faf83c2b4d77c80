"""A report's content, and the templates that give it the form of HTML, Markdown or LaTeX."""

import html
import re
import string
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import groupby, product
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from flpcompare.formats import wording
from flpcompare.problem.errors import joined, without_controls
from flpcompare.problem.family_facts import SCOPES

Rivals = list[tuple[int, str]]  # cells that compete, each a row's position and a column's name

_FRACTION = re.compile(r"(?<=\d)\.\d+|$")
_MINUS = re.compile(r"(?<!\w)-(?=\d)")
_MOST_LINES = 44  # of a table that LaTeX keeps on one page
_LONGEST_UNBROKEN = 26  # characters of a text that LaTeX keeps on one line
# The characters that a line of 17 cm has room for:
_FONT_SIZES = {"small": 104, "footnotesize": 116, "scriptsize": 130, "tiny": 160}
_FORMS: dict[str, Callable[[Any], str]] = {
    "percent": wording.percent,
    "points": wording.points,
    "seconds": wording.seconds,
    "cost": wording.cost,
    "rough": wording.rough,
    "none": lambda count: f"{count:,}" if count else "none",
    "all": lambda count: "both" if count == 2 else f"all {count:,}",
    "and": joined,
    "or": lambda names: joined(names, "or"),
    "range": lambda ends: wording.span(*ends),
    "percent range": lambda ends: wording.span(*map(wording.percent, ends)),
    "scopes": lambda families: joined(SCOPES[family] for family in families),
}


class Finding(NamedTuple):
    """Facts, and the sentence that is made from them. It has at most three numbers."""

    kind: str
    facts: dict[str, Any]
    sentence: str


class _Sentences(string.Formatter):
    """A field may name one of the `_FORMS`, or count a noun, as in {runs:#run}."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.startswith("#"):
            return wording.counted(value, format_spec[1:])
        return _FORMS[format_spec](value) if format_spec in _FORMS else format(value, format_spec)


def finding(kind: str, template: str, **facts: Any) -> Finding:
    """Users' names go in the facts, and never in the template."""
    plain = {key: it.item() if isinstance(it, np.generic) else it for key, it in facts.items()}
    return Finding(kind, plain, _Sentences().format(template, **plain))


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
    rivals: Sequence[Rivals] = ()
    prefer: Callable[..., Any] = min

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
        key = " Bold marks the best value, with no test of significance." if self.best else ""
        return self.caption + key

    @cached_property
    def rows(self) -> list[list[str]]:
        return [
            [self._cell(header, value) for header, value in zip(self.headers, row, strict=True)]
            for row in self.frame.itertuples(index=False)
        ]

    @cached_property
    def best(self) -> set[tuple[int, str]]:
        """Of each set of rivals, those that are printed as the best is, unless all are."""
        found = set()
        for cells in self.rivals:
            values = {(row, name): self.frame[name].iloc[row] for row, name in cells}
            numbers = {at: it for at, it in values.items() if pd.notna(it) and type(it) is not str}
            texts = {at: self._cell(at[1], number) for at, number in numbers.items()}
            if len(set(texts.values())) > 1:
                best = texts[self.prefer(numbers, key=numbers.get)]
                found |= {at for at, text in texts.items() if text == best}
        return found

    @cached_property
    def columns(self) -> list[list[Cell]]:
        columns = []
        for position, (name, is_number) in enumerate(zip(self.headers, self.numeric, strict=True)):
            texts, cells = [row[position] for row in self.rows], list[Cell]()
            longest = max((_FRACTION.findall(text)[0] for text in texts), key=len, default="")
            for row, text in enumerate(texts):
                is_plain = is_number and bool(re.match(r"[<>-]*\d", text))
                padding = longest[len(_FRACTION.findall(text)[0]) :] if is_plain else ""
                shown = _MINUS.sub("−", text) if is_plain else text
                cells.append(Cell(shown, (row, name) in self.best, padding))
            columns.append(cells)
        return columns

    @property
    def cells(self) -> list[tuple[Cell, ...]]:
        return list(zip(*self.columns, strict=True))

    @property
    def is_long(self) -> bool:
        lines = (max(text.count("\n") + len(text) // 40 for text in row) + 1 for row in self.rows)
        return sum(lines) > _MOST_LINES

    @property
    def latex_layout(self) -> tuple[str, list[str], list[str]]:
        """A font size, each column's kind, and its header in lines.

        Long texts share the width that the other columns leave.
        """
        widths = np.zeros(len(self.headers), dtype=int)
        for position, (name, cells) in enumerate(zip(self.headers, self.columns, strict=True)):
            lines = (line + cell.padding for cell in cells for line in cell.text.split("\n"))
            widths[position] = max(map(len, (*name.split(), *lines)))
        wraps = widths > _LONGEST_UNBROKEN
        fixed = widths[~wraps].sum() + 1.5 * len(widths)
        least = fixed + wraps.sum() * _LONGEST_UNBROKEN * 0.6
        size = next((size for size, room in _FONT_SIZES.items() if least <= room), "tiny")
        wraps &= fixed + widths[wraps].sum() > (line := _FONT_SIZES[size])
        weights = np.sqrt(widths) * wraps
        shares = weights / max(weights.sum(), 1) * max(1 - fixed / line, 0.1 * wraps.sum())
        kinds = [
            f"p{{{share:.2f}\\linewidth}}" if share else "r" if is_number else "l"
            for share, is_number in zip(shares, self.numeric, strict=True)
        ]
        limits = np.where(wraps, _LONGEST_UNBROKEN // 2, widths)
        fill = partial(textwrap.fill, break_on_hyphens=False, break_long_words=False)
        return size, kinds, list(map(fill, self.headers, limits))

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


def in_each_row(frame: pd.DataFrame, columns: Sequence[str]) -> list[Rivals]:
    return [[(row, name) for name in columns if name in frame] for row in range(len(frame))]


def in_each_column(
    frame: pd.DataFrame, columns: Sequence[str], among: Sequence[str] = ()
) -> list[Rivals]:
    """The rivals are the rows that agree in some other columns."""
    alike = frame.groupby([*among] or np.zeros(len(frame))).indices.values()
    return [[(int(row), name) for row in rows] for rows, name in product(alike, columns)]


@dataclass(frozen=True)
class Picture:
    """A figure of a report, with its caption."""

    name: str  # of its files
    caption: str  # how to read it
    figure: Figure


Part = Table | Picture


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
    sections: dict[str, list[Part]]  # by title

    @property
    def parts(self) -> list[Part]:
        in_appendix = (part for parts in self.sections.values() for part in parts)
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
    "≥": r"$\geq$",
    "→": r"$\rightarrow$",
    "\n": " ",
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
    text = _MINUS.sub("−", without_controls(text, keep_lines=True))
    return re.sub(r"(?<![\w}])'(?=\w)", "`", text.translate(str.maketrans(_LATEX)))
