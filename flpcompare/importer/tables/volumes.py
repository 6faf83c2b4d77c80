"""The volumes of products, in tables that are apart from their routes."""

import re
from collections.abc import Collection
from dataclasses import replace
from statistics import mode

from flpcompare.formats.files import PathLike
from flpcompare.formats.spreadsheets.sheet import Sheet, label_key, unrepeated
from flpcompare.formats.spreadsheets.text import TextOptions
from flpcompare.importer.tables import headers
from flpcompare.importer.tables.headers import Header, candidate_headers, data_rows, has_numbers
from flpcompare.importer.tables.lists import ALREADY_LOADS, read_figures
from flpcompare.importer.tables.misspellings import refuse_lost_demand, refuse_split_routes
from flpcompare.importer.tables.numbers import is_blank, read_numbers
from flpcompare.importer.tables.reading import MisfitError, Movement, PairTable, Reading
from flpcompare.importer.tables.sources import Files, Source
from flpcompare.importer.tables.vocabulary import all_words, counts_loads, label_rank, role_of
from flpcompare.problem.errors import InputError, joined, listing, readable, suggest

Demand = dict[str, dict[str, float]]  # by the key of a product, its figures

_PER_PRODUCT = re.compile(r"\b(per|por) (unit|product|assembly|unidad|producto)\b")

_NO_VOLUMES = ("unit-load", "cost", "vertical-cost", "route", "step", "product")


def read_demand(sheet: Sheet, reading: Reading, routes: PairTable) -> Demand | None:
    """A volume for each product, and perhaps a unit load."""
    keys = {label_key(route.product) for route in routes.routings}
    reading = replace(reading, flow_labels=keys)
    for header in candidate_headers(sheet, reading):
        if not header.has("amount") or len(header.titles) < 2:
            continue
        title = header.title("amount").text
        if "value" in all_words(title).split()[1:] and "amount" not in reading.columns:
            continue  # such as "Sales value", which is money
        in_loads = counts_loads(title) and ALREADY_LOADS
        used = header.present("product", "amount") | header.trusted({"unit-load": in_loads})
        # The routes may use the products' codes, and not their names.
        labels = [*header.roles.get("product", ()), *header.columns(besides=used.values())]
        used["product"] = headers.label_column(labels, keys)
        header.note_use("demand was read", used)
        rows = data_rows(header, used, [used["product"]], [used["amount"]])
        figures = read_figures([[row] for row in rows], used, reading)
        if in_loads and "unit-load" in routes.columns and "unit-load" not in reading.columns:
            reading.note(sheet, f"{title!r} already counts loads, so no unit load divides it.")
            figures = [given | {"unit-load": 1.0} for given in figures]
        demand: Demand = {}
        for name, given in zip(rows.values(), figures, strict=True):
            first = demand.setdefault(name.key, given | {"amount": 0.0})
            first["amount"] += given["amount"]  # an order book has a row for each order
            if first.get("unit-load") != given.get("unit-load"):
                raise name.error("the product has another unit load above. Give it one.")
        return demand
    return None


def with_demand(table: PairTable, demand: Demand | None, reading: Reading) -> list[Movement]:
    """The routes, each with the volume of its product."""
    source = Source("demand", reading.flags)
    if demand is None and source.is_given:
        raise MisfitError(
            f"{readable(source.path)}: no table has the demand of the routes' products. It needs "
            "a column of products, and one that is headed Demand or named with --amount-column."
        )
    if demand is None and not table.heading:
        raise MisfitError(
            f"{table.sheet}: no column is known to hold the products' volumes. Give a table of "
            "products and their demand with --demand FILE. If this file has the number of units "
            "of each product under another header, name that with --amount-column NAME."
        )
    if table.steps:
        refuse_split_routes(table.steps, demand or {}, reading)
    if demand is None:
        return table.routings
    products = {label_key(route.product): repr(route.product) for route in table.routings}
    if lacking := [name for key, name in products.items() if key not in demand]:
        raise InputError(f"{table.sheet}: there is no demand for {listing(lacking)}. Add it, or 0.")
    if idle := [key for key in demand if key not in products]:
        refuse_lost_demand({*idle} - {step.product.key for step in table.steps}, products, reading)
        names = listing(map(repr, idle))
        reading.notes.append(f"These products have demand and no route: {names}.")
    if is_usage := _PER_PRODUCT.search(all_words(table.heading)):
        reading.note(table.sheet, f"{table.heading!r} multiplies the demand.")
    elif table.heading:
        reading.note(table.sheet, f"the demand was used in place of {table.heading!r}.")
    routes: dict[str, Movement] = {}
    for route in table.routings:
        key, place = label_key(route.product), route.path[0]
        figures = route.figures | demand[key]
        figures["amount"] *= route.figures["amount"] if is_usage else 1
        if key in routes:
            raise place.error(
                f"{route.product!r} has several routes and one demand, which they may share or "
                "not. Give each route its own product and demand."
            )
        if "unit-load" in route.figures and figures["unit-load"] not in (1, route.unit_load):
            raise place.error(
                f"{route.product!r} has another unit load beside its demand. Keep one."
            )
        routes[key] = route._replace(figures=figures)
    return list(routes.values())


def read_volumes(
    path: PathLike, products: Collection[str], sheet_name: str | None
) -> dict[str, dict[str, float]]:
    """By the header of each case, the volumes that it gives."""
    name_of = {label_key(product): product for product in products}
    flags = {"--flows": path, "--demand-sheet": sheet_name or None}
    reading = Reading(flags, flow_labels=set(name_of))
    tables = Files(TextOptions()).tables(Source("demand", reading.flags))
    found = [header for table in tables if (header := _header_of(table, reading))]
    if len(sheets := dict.fromkeys(header.sheet.name for header in found)) > 1:
        raise InputError(
            f"{readable(path)}: the sheets {joined(map(repr, sheets))} have volumes of the "
            "products. Name one with --volumes-sheet."
        )
    if len(found) != 1:
        fault = f"{len(found)} tables have" if found else "no table has"
        raise InputError(
            f"{readable(path)}: {fault} volumes of the products {listing(map(repr, products))}. "
            "Give one, with a header, a column of products, and a column for each case."
        )
    product, cases = found[0].title("product"), found[0].roles["amount"]
    rows = data_rows(found[0], {title.name: title for title in (product, *cases)}, [product], cases)
    for key, label in unrepeated([*rows.values()]).items():
        if key not in name_of:
            raise label.error(f"no route is for {label.text!r}. {suggest(label.text, products)}")
    cells = [case.in_row(row) for row in rows for case in cases]
    for cell in cells:
        if is_blank(cell.value):
            raise cell.error("the volume is missing. Give one, or 0.")
    volumes = read_numbers(cells, reading)
    return {
        case.text: {name_of[product.in_row(row).key]: volumes[case.in_row(row)] for row in rows}
        for case in unrepeated(cases, "Rename one.").values()
    }


def _header_of(table: Sheet, reading: Reading) -> Header | None:
    """A row above the products. Its cases may be numbers, such as years."""
    if not (names := [cell for cell in table.all_cells() if cell.key in reading.flow_labels]):
        return None
    column = mode(name.column for name in names)
    first = next(name for name in names if name.column == column)
    rows = (row for row in table.filled_rows if row < first.row and len(table.filled(row)) > 1)
    if not (above := list(map(first.in_row, rows))):
        return None
    named = (cell for cell in reversed(above) if role_of(cell.text, exactly=True) == "product")
    product = next(named, above[0])
    numeric = [t for t in table.cells(product.row) if t != product and has_numbers(t)]
    cases = [t for t in numeric if role_of(t.text) not in _NO_VOLUMES and label_rank(t.text) < 1]
    roles = {"product": [product], "amount": cases}
    return Header(table, product.row, reading, roles) if cases else None
