"""HTML for notebooks, in which users' text stays text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

_LEFT = ' style="text-align: left; vertical-align: top; padding-right: 1em"'


def html_facts(title: str, facts: Mapping[str, object], warnings: Iterable[str] = ()) -> str:
    """A title, a table with a row for each fact that is not None, and any warnings."""
    rows = "".join(
        f"<tr><th{_LEFT}>{_text(name)}</th><td{_LEFT}>{_text(value)}</td></tr>"
        for name, value in facts.items()
        if value is not None
    )
    table = f"<table>{rows}</table>" if rows else ""
    notes = "".join(f"<p><strong>Warning.</strong> {_text(warning)}</p>" for warning in warnings)
    return _without_mathematics(f"<p><strong>{_text(title)}</strong></p>{table}{notes}")


def html_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(f"<th{_LEFT}>{_text(header)}</th>" for header in headers)
    body = "".join(
        "<tr>" + "".join(f"<td{_LEFT}>{_text(cell)}</td>" for cell in row) + "</tr>" for row in rows
    )
    return _without_mathematics(
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    )


def html_list(items: Iterable[str]) -> str:
    bullets = "".join(f"<li>{_text(item)}</li>" for item in items)
    return _without_mathematics(f"<ul>{bullets}</ul>")


def _text(value: object) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return escape(text).replace("\n", "<br>")


def _without_mathematics(html: str) -> str:
    """A notebook would typeset what stands between two dollar signs. These classes stop that."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'
