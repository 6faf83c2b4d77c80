"""The templates of pages and tables, in which users' text stays text."""

from pathlib import Path

import jinja2

from flpcompare.reporting import escaping
from flpcompare.reporting.document import Table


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
    environment.filters.update(markdown=escaping.markdown, latex=escaping.latex)
    environment.tests["table"] = lambda part: isinstance(part, Table)
    return environment
