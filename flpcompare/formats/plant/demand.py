"""The volumes of products, from a table that is apart from their routes."""

from flpcompare.formats.plant.flows import read_figures
from flpcompare.formats.plant.headers import candidate_headers
from flpcompare.formats.plant.questions import MisfitError
from flpcompare.formats.plant.reading import (
    Label,
    Movement,
    PairTable,
    Reading,
    label_key,
    unrepeated,
)
from flpcompare.formats.plant.rows import data_rows
from flpcompare.formats.plant.sources import Source
from flpcompare.formats.sheets import Sheet
from flpcompare.problem.errors import InputError, listing

Demand = dict[str, dict[str, float]]  # by the key of a product, its figures


def read_demand(sheet: Sheet, reading: Reading) -> Demand | None:
    """A volume for each product, and perhaps a unit load."""
    for header in candidate_headers(sheet, reading):
        if not header.has("amount") or len(sheet.filled(header.row)) < 2:
            continue
        used = header.present("product", "amount", "unit-load")
        used.setdefault("product", sheet.filled_columns[0])
        header.note_use("demand was read", used, "", reading)
        rows = data_rows(header, [used["product"]], [used["amount"]], reading)
        products = unrepeated([Label.at(sheet, (row, used["product"])) for row in rows])
        figures = read_figures(sheet, [[row] for row in rows], used, reading)
        return dict(zip(products, figures, strict=True))
    return None


def with_demand(table: PairTable, demand: Demand | None, reading: Reading) -> list[Movement]:
    """The routes, each with the volume of its product."""
    if demand is None and table.heading and not Source("demand", reading.flags).is_given:
        return table.routings
    if demand is None:
        raise MisfitError(
            f"{table.sheet}: no column is known to hold the products' volumes. Give a table of "
            "products and their demand with --demand FILE. If this file has the number of units "
            "of each product under another header, name that with --amount-column NAME."
        )
    products = {label_key(each.product): repr(each.product) for each in table.routings}
    if lacking := [name for key, name in products.items() if key not in demand]:
        raise InputError(f"{table.sheet}: there is no demand for {listing(lacking)}. Add it, or 0.")
    if idle := [repr(key) for key in demand if key not in products]:
        reading.notes.append(f"These products have demand and no route: {listing(idle)}.")
    return [e._replace(figures=e.figures | demand[label_key(e.product)]) for e in table.routings]
