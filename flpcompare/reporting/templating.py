"""The templates of pages and tables, in which users' text stays text."""

import html
import re
from pathlib import Path

import jinja2

from flpcompare.problem.errors import without_controls
from flpcompare.reporting.document import Table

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
