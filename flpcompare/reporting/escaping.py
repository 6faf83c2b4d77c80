"""Users' text in Markdown and LaTeX, where it must stay text."""

import re

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f]")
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
    text = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", _CONTROL.sub(" ", text))
    return (
        text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\n", "<br>")
    )


def latex(text: str) -> str:
    """Text that LaTeX shows as it is, on one line of a table."""
    return _CONTROL.sub(" ", text).translate(str.maketrans(_LATEX))
