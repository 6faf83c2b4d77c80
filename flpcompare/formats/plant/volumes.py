"""Other volumes for a plant's products: a column of products, and a column for each case."""

import re
from collections import Counter
from collections.abc import Collection

from flpcompare.formats.delimited import TextOptions
from flpcompare.formats.files import PathLike
from flpcompare.formats.plant.headers import Header
from flpcompare.formats.plant.numbers import is_blank, read_numbers
from flpcompare.formats.plant.reading import Label, Reading, label_key, unrepeated
from flpcompare.formats.plant.rows import data_rows
from flpcompare.formats.plant.sources import Files, Source
from flpcompare.formats.plant.vocabulary import plain_words, role_of
from flpcompare.formats.sheets import Sheet
from flpcompare.problem.errors import InputError, listing, readable, suggest

_NO_VOLUMES = ("unit-load", "cost", "vertical-cost", "route", "step", "product")
_NUMBERING = re.compile(r"|n[or]?|number|id|code|index")


def read_volumes(path: PathLike, products: Collection[str]) -> dict[str, dict[str, float]]:
    """By the header of each case, the volumes that it gives."""
    name_of = {label_key(each): each for each in products}
    reading = Reading({"--flows": path}, flow_labels=set(name_of))
    tables = Files(TextOptions()).tables(Source("demand", reading.flags))
    found = [own for table in tables if (own := _header_of(table, name_of))]
    if len(found) != 1:
        fault = f"{len(found)} tables have" if found else "no table has"
        raise InputError(
            f"{readable(path)}: {fault} volumes of the products {listing(map(repr, products))}. "
            "Give one, with a header, a column of products, and a column for each case."
        )
    sheet, (header,) = found[0].sheet, found
    column, cases = header.column("product"), header.columns["amount"]
    rows = data_rows(header, [column], cases, reading)
    for key, label in unrepeated([Label.at(sheet, (row, column)) for row in rows]).items():
        if key not in name_of:
            raise label.error(f"no route is for {label.text!r}. {suggest(label.text, products)}")
    spots = [(row, case) for row in rows for case in cases]
    for spot in (each for each in spots if is_blank(sheet[each])):
        raise sheet.error(spot, "the volume is missing. Give one, or 0.")
    volumes = read_numbers(sheet, spots, reading)
    return {
        title.text: {
            name_of[label_key(sheet.text((row, column)))]: volumes[row, title.spot[1]]
            for row in rows
        }
        for title in unrepeated(list(map(header.label, cases)), "Rename one.").values()
    }


def _header_of(table: Sheet, products: Collection[str]) -> Header | None:
    """A row above the products. Its cases may be numbers, such as years."""
    spots = [spot for spot in table.spots() if label_key(table.text(spot)) in products]
    if not spots:
        return None
    column = Counter(column for _, column in spots).most_common(1)[0][0]
    first = min(row for row, own in spots if own == column)
    above = [row for row in table.filled_rows if row < first and len(table.filled(row)) > 1]
    if not above:
        return None
    named = (e for e in above[::-1] if role_of(table.text((e, column)), exactly=True) == "product")
    header = Header(table, row := next(named, above[0]), {})
    figures = (each for each in table.filled(row) if each != column and header.has_numbers(each))
    cases = [
        each
        for each in figures
        if role_of(header.title(each)) not in _NO_VOLUMES
        and not _NUMBERING.fullmatch(plain_words(header.title(each)))
    ]
    return Header(table, row, {"product": [column], "amount": cases}) if cases else None
