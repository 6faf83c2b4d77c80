"""Users' text in Markdown and LaTeX, where it must stay text."""

import html
import re

from flpcompare.problem.errors import without_controls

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


def markdown(text: str) -> str:
    """Text that Markdown shows as it is, on one line of a table."""
    text = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", without_controls(text, keep_lines=True))
    return html.escape(text, quote=False).replace("\n", "<br>")


def latex(text: str) -> str:
    """Text that LaTeX shows as it is, on one line of a table."""
    return without_controls(text, keep_lines=True).translate(str.maketrans(_LATEX))
