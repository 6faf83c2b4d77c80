"""What the tools' answers share. A command and a notebook show the same findings and tables."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from pydantic_core import to_jsonable_python

from flpcompare.formats.notebook import html_facts, html_list, html_table

FORMAT = 1

Table = tuple[list[str], list[list[str]]]  # the headers and the rows
Tables = Mapping[str, Table]  # by caption, which may be empty


def json_of(answer: Any, without: Collection[str] = (), **more: object) -> dict[str, Any]:
    """The public fields of a dataclass, and some more keys, as plain data."""
    keys = (key for key in answer.__dataclass_fields__ if key[0] != "_" and key not in without)
    fields = {key: getattr(answer, key) for key in keys}
    return dict(to_jsonable_python({"format": FORMAT} | fields | more))


def html_of(title: str, findings: Sequence[str], tables: Tables, notes: Iterable[str] = ()) -> str:
    return html_facts(title, {}, notes) + html_list(findings) + html_tables(tables)


def html_tables(tables: Tables) -> str:
    return "".join(
        (caption and html_facts(caption, {})) + html_table(*table)
        for caption, table in tables.items()
    )
