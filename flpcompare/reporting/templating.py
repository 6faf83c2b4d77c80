"""The templates of pages and tables, in which users' text stays text."""

import jinja2

from flpcompare.reporting import escaping
from flpcompare.reporting.document import Table


def templates() -> jinja2.Environment:
    """Those in the folder templates."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("flpcompare.reporting"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(markdown=escaping.markdown, latex=escaping.latex)
    environment.tests["table"] = lambda part: isinstance(part, Table)
    return environment
