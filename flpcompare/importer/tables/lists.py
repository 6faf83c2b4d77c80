"""Flows in rows: lists of from, to and a value, and routing sheets with each product's stops."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import chain, pairwise, product

from flpcompare.formats.spreadsheets.sheet import Sheet, label_key
from flpcompare.importer.tables import numbers, vocabulary
from flpcompare.importer.tables.areas import has_areas_header
from flpcompare.importer.tables.headers import Header, candidate_headers, one_of
from flpcompare.importer.tables.numbers import is_blank, is_value, is_words, rating_in, read_numbers
from flpcompare.importer.tables.reading import FIGURES, Entry, Label, Movement, PairTable, Reading
from flpcompare.importer.tables.rows import data_rows
from flpcompare.importer.tables.vocabulary import content_named_by, counts_loads, role_of
from flpcompare.problem import limits
from flpcompare.problem.errors import located

_UNUSED_COLUMN_ADVICE = (
    "Only if they are unit costs, which multiply the amounts, give --cost-column. Only if they are "
    "units per load, which divide the amounts, give --unit-load-column."
)
ALREADY_LOADS = "the amounts already count loads"
_COSTS = ("cost", "vertical-cost")
_BESIDE_THE_VALUES = ("unit-load", *_COSTS, "closeness")

# The first of these that a sheet uses separates its stops, so a name may hold the later ones.
_SEPARATORS = (r"-+>|=>|→|>", r";", r",", r"\s[-–—]\s", r"[-–—]", r"[/|]", r"\s")
_STEP_NUMBER = re.compile(r"[A-Za-z]{0,4} ?[0-9]{1,6}")  # 10, or OP10
_STEP_TITLE = re.compile(
    r"(step|op|operation|stop|station|dept|machine|paso|operacion|etapa)? ?\d{1,3}"
)
_END = re.compile("start|from|origin|inicio|origen|end|to|destination|fin|destino")
_PRICE = "it may be the price of a product"

_Product = tuple[list[int], list[Label]]  # its rows, and its stops


def read_list(sheet: Sheet, reading: Reading) -> PairTable | None:
    """A list under a header that names its columns."""
    for header in candidate_headers(sheet, reading):
        if (ends := _end_columns(header)) and not _is_chart(header, ends):
            role, value = _value_column(header, ends)
            doubts = _doubts(header, value)
            doubts.pop(role, None)
            others = header.trusted(doubts, reading)
            used = {"from": ends[0], "to": ends[1], role: value} | others
            header.note_use("a list was read", used, _UNUSED_COLUMN_ADVICE, reading)
            table = _list_table(header, used, value, reading)
            # What the user says of a column counts for more than its header.
            table.heading = role if role in reading.columns else header.title(value)
            table.columns |= others
            return table
    return None


def read_plain_list(sheet: Sheet, reading: Reading) -> PairTable | None:
    """Three columns with no header that is known: two of labels, and one of values."""
    columns = sheet.filled_columns
    if len(columns) != 3:
        return None
    source, target, value = columns
    rows = [row for row in sheet.filled_rows if sheet[row, target] is not None]
    first = sheet[rows[0], value] if rows else None
    ends = [{sheet.key((row, end)) for end in (source, target)} for row in rows[:200]]
    has_header = is_words(first) and not is_value(first) and all(map(ends[0].isdisjoint, ends[1:]))
    header, rows = (rows[0], rows[1:]) if has_header else (rows[0] - 1 if rows else 0, rows)
    is_corner_empty = has_header and sheet[header, source] is None
    if not rows or is_corner_empty or not _names_pairs(sheet, rows, columns):
        return None
    reading.note(sheet, f"the columns of {sheet.extent} were taken to be from, to and a value.")
    reading.note_outside(sheet, range(header + (not has_header), len(sheet.rows)), columns)
    used = {"from": source, "to": target, "amount": value}
    table = _list_table(Header(sheet, header, {}), used, value, reading)
    table.heading = sheet.text((header, value)) if has_header else ""
    sources, targets = ({label.key for label in table.labels[end::2]} for end in (0, 1))
    are_ids = not has_header and all(key.isdecimal() for key in sources | targets)
    table.form = "bare list" if are_ids or sources.isdisjoint(targets) else "list"
    return table


def _doubts(header: Header, value: int) -> dict[str, str | bool]:
    """For each column beside the values, why its header is not enough to change the flows."""
    contents = map(content_named_by, header.sheet.texts(header.row))
    ratings = chain.from_iterable(map(header.texts, header.columns.get("closeness", [])))
    may_be_total = "other" in contents and vocabulary.is_any_cost(header.title_of("cost"))
    return {
        "unit-load": counts_loads(header.title(value)) and ALREADY_LOADS,
        "cost": may_be_total and "beside distances it may be a total cost, and not a unit cost",
        "vertical-cost": False,
        "closeness": not any(map(rating_in, ratings)) and "its numbers may not be scores",
    }


def _names_pairs(sheet: Sheet, rows: list[int], columns: list[int]) -> bool:
    """Whether the rows start with two departments. A chart of three has three columns too."""
    full = [row for row in rows if len(sheet.filled(row)) == 3]
    if not any(is_value(sheet[row, columns[2]]) for row in full):
        return False
    if sheet[rows[0], columns[0]] is None:  # the corner of a chart
        return False
    if all(is_words(sheet[row, column]) for row in full for column in columns[:2]):
        return True
    ends = [[sheet.text((row, column)) for column in columns[:2]] for row in full]
    if not all(is_value(sheet[row, column]) for row in full for column in columns):
        return False
    are_ids = all(one != other and (one + other).isdecimal() for one, other in ends)
    has_ratings = any(rating_in(sheet[row, columns[2]]) for row in full)
    # The diagonal of a chart would have zeros.
    is_no_chart = all(sheet.text(address) != "0" for address in zip(full, columns, strict=False))
    return len(full) > 4 or (are_ids and len(full) == len(rows) and (is_no_chart or has_ratings))


def _end_columns(header: Header) -> tuple[int, int] | None:
    if header.has("from", "to"):
        return header.columns["from"][0], header.columns["to"][0]
    names = header.columns.get("name", [])  # "Department 1" and "Department 2"
    return (names[0], names[1]) if len(names) == 2 and header.has("closeness") else None


def _is_chart(header: Header, ends: tuple[int, int]) -> bool:
    """A chart may have "From" in its corner and a department called "To" or "A"."""
    sheet, rows = header.sheet, header.first_rows()
    sources = {sheet.text((row, ends[0])).casefold() for row in rows}
    titles = set(map(str.casefold, sheet.texts(header.row)))
    words = [text for text in header.texts(ends[1]) if is_words(text) and not is_value(text)]
    return len(titles & sources) > 1 and len(words) <= len(rows) / 2


def _value_column(header: Header, ends: tuple[int, int]) -> tuple[str, int]:
    """The role and the column of the list's main values."""
    header.present("from", "to")  # refuses a header in which two columns could be either
    if header.has("amount"):
        return "amount", header.column("amount")
    others = [column for column in header.titled if column not in ends]
    beside = header.present(*_BESIDE_THE_VALUES)
    unknown = [column for column in others if column not in beside.values()]
    amounts = [column for column in unknown if _may_be_amounts(header, column)]
    if "closeness" in beside:  # its other numbers may be the codes of reasons
        return "closeness", beside["closeness"]
    if amounts:
        return "amount", one_of("amount", list(map(header.label, amounts))).column
    if role := next((role for role in beside if role != "unit-load"), None):
        return role, beside[role]
    texts = header.texts(others[0]) if len(others) == 1 else []
    if any(is_value(text) or not numbers.is_label(text) for text in texts):
        return "amount", others[0]
    raise header.label(ends[0]).error(
        "no column is known to hold the amounts. Add one, or name it with --amount-column NAME."
    )


def _may_be_amounts(header: Header, column: int) -> bool:
    is_figure = header.has_numbers(column) and not header.counts_rows(column)
    return is_figure and content_named_by(header.title(column)) in (None, "flows")


def _list_table(header: Header, used: dict[str, int], value: int, reading: Reading) -> PairTable:
    sheet, ends = header.sheet, [used["from"], used["to"]]
    with located(sheet):  # before the slow pass over a long list
        texts = {sheet[row, end] for row in sheet.filled_rows for end in ends}
        labels = {label_key(str(text)) for text in texts if text is not None}
        if len(labels) > 1.5 * limits.DEPARTMENTS:  # totals and notes are among them
            limits.check_items(len(labels), "departments")
    table = PairTable(sheet, "list", [], columns={"amount": value})
    for row, source in data_rows(header, used, ends, [value], reading).items():
        target = Label.at(sheet, (row, ends[1]))
        if source.row != row:
            reading.note(sheet, "a blank origin was taken to be the one above it.")
        for end in (source, target):
            if not end.text:
                raise end.error("the flow has no department here. Fill it in, or remove the row.")
        table.labels += source, target
        table.entries.append(Entry(source, target, (row, value)))
    return table


def read_routings(sheet: Sheet, reading: Reading) -> PairTable | None:
    """The products' routes, or None if the sheet is not a routing sheet."""
    for header in candidate_headers(sheet, reading):
        if not header.has("amount") and not header.has("product"):
            continue
        down = _column_of_stops(header, reading)
        if not (stops := down or _step_columns(header)):
            continue
        if not header.has("amount") and has_areas_header(sheet, reading):
            return None
        doubts = {
            role: vocabulary.may_be_price(header.title_of(role)) and _PRICE for role in _COSTS
        }
        doubts["unit-load"] = counts_loads(header.title_of("amount")) and ALREADY_LOADS
        used = header.present("product", "amount") | header.trusted(doubts, reading)
        if down:
            used |= {"route" if "route" in reading.columns else "name": down[0]}
            used |= dict(zip(["step"], _step_numbers(header, down), strict=False))
            keys = [used["product"], used.get("step", down[0])]
        else:
            used |= {"route" if stop == stops[0] else f"stop {stop}": stop for stop in stops}
            keys = [used["product"]] if "product" in used else stops[:1]
        header.note_use("a routing sheet was read", used, _UNUSED_COLUMN_ADVICE, reading)
        rows = data_rows(header, used, keys, list(header.present("amount").values()), reading)
        if down:
            return _routing_table(header, _down_a_column(sheet, rows, used), used, reading)
        return _routing_table(header, _across_a_row(sheet, [*rows], stops, reading), used, reading)
    return None


def _step_numbers(header: Header, stops: list[int]) -> list[int]:
    """The columns that number the steps, the likeliest first."""
    routes = [column for column in header.titled if role_of(header.title(column)) == "route"]
    columns = (c for c in (*header.columns.get("step", ()), *routes) if c not in stops)
    return [column for column in columns if all(map(_STEP_NUMBER.fullmatch, header.texts(column)))]


def _column_of_stops(header: Header, reading: Reading) -> list[int]:
    """The column of the stops, if a product has a row for each."""
    if not header.has("product"):
        return []
    sheet, column = header.sheet, header.columns["product"][0]
    products = [sheet.text((row, column)) for row in sheet.filled_rows if row > header.row]
    if len(set(filter(None, products))) == len(products):
        return []
    routes, is_named = header.columns.get("route", []), "route" in reading.columns
    if header.has("name") and not is_named:
        has_steps = header.has("step") or not routes or _step_numbers(header, [])
        return [header.column("name")] if has_steps else []
    # Where the steps are numbered, a space or a hyphen is part of a name.
    marks = _SEPARATORS[: 4 if _step_numbers(header, routes) else None]
    is_down = routes and not re.search("|".join(marks), "".join(header.texts(routes[0])))
    return routes if is_down and _step_columns(header) == routes else []


def _step_columns(header: Header) -> list[int]:
    """Columns headed "Step 1", "Step 2" and so on; or a route's and the bare ones after it."""
    sheet, titled = header.sheet, header.titled
    if steps := [column for column in titled if _STEP_TITLE.fullmatch(header.words(column))]:
        beside = steps[0] - 1, steps[-1] + 1
        steps += [column for column in beside if _END.fullmatch(header.words(column))]
        if len(steps) > 1:
            return sorted(steps)
    if not header.has("route"):
        return []
    first = header.column("route")
    end = min([*(column for column in titled if column > first), sheet.filled_columns[-1] + 1])
    return [column for column in sheet.filled_columns if first <= column < end]


def _across_a_row(
    sheet: Sheet, rows: list[int], stops: list[int], reading: Reading
) -> list[_Product]:
    if len(stops) > 1:
        paths = {row: [Label.at(sheet, (row, column)) for column in stops] for row in rows}
        return [([row], [stop for stop in paths[row] if not is_blank(stop.value)]) for row in rows]
    cells = [Label.at(sheet, (row, stops[0])) for row in rows]
    everything = "\0".join(cell.text for cell in cells)
    separator = next((mark for mark in _SEPARATORS if re.search(mark, everything)), _SEPARATORS[0])
    if found := re.search(separator, everything):
        reading.note(sheet, f"the stops of a route are separated by {found[0]!r}.")
    products = []
    for cell in cells:
        names = filter(None, map(str.strip, re.split(separator, cell.text)))
        products.append(([cell.row], [cell._replace(text=name) for name in names]))
        if not re.search(separator, cell.text) and re.search("|".join(_SEPARATORS[:5]), cell.text):
            raise cell.error("this route has another mark between its stops. Use one for all.")
    return products


def _down_a_column(sheet: Sheet, rows: dict[int, Label], used: dict[str, int]) -> list[_Product]:
    rows_of, stop = defaultdict(list), used.get("route", used.get("name", -1))
    for row, name in rows.items():
        rows_of[name.key].append(row)
        if sheet[row, stop] is None:
            raise sheet.error((row, stop), "the step has no department. Fill it in.")
    for steps in rows_of.values() if "step" in used else ():
        _sort_by_step(sheet, steps, used["step"])
    return [(steps, [Label.at(sheet, (row, stop)) for row in steps]) for steps in rows_of.values()]


def _sort_by_step(sheet: Sheet, rows: list[int], column: int) -> None:
    step = {row: int(re.sub(r"\D", "", sheet.text((row, column))) or 0) for row in rows}
    rows.sort(key=step.__getitem__)
    for row, following in pairwise(rows):
        if step[row] == step[following]:
            raise sheet.error(
                (following, column),
                f"the product has this step in row {row + 1} too. If the two are alternatives, "
                "write each way as a product with its share of the volume. If they are separate "
                "orders, name their column with --product-column.",
            )


def _routing_table(
    header: Header, products: list[_Product], used: dict[str, int], reading: Reading
) -> PairTable:
    sheet, stops = header.sheet, [label for _, path in products for label in path]
    table = PairTable(sheet, "routing sheet", stops, [], header.title_of("amount"), used)
    # A product with no leg needs no volume, but words in its place may be a row that has slipped.
    for rows in (rows for rows, path in products if len(path) < 2):
        read_numbers(sheet, ((row, used.get("amount", -1)) for row in rows), reading)
        reading.note(sheet, f"the route in row {rows[0] + 1} has no leg, so no flow.")
    products = [(rows, path) for rows, path in products if len(path) > 1]
    figures = read_figures(sheet, [rows for rows, _ in products], used, reading)
    for (rows, path), given in zip(products, figures, strict=True):
        name = sheet.text((min(rows), used.get("product", -1)))
        table.routings.append(Movement(path, given, name))
    return table


def read_figures(
    sheet: Sheet, groups: list[list[int]], columns: Mapping[str, int], reading: Reading
) -> list[dict[str, float]]:
    """The figures of flows or products, each of which has a group of rows."""
    roles = [role for role in FIGURES if role in columns]
    addresses = [
        sheet.anchor((row, columns[role])) for rows in groups for row in rows for role in roles
    ]
    read, figures = read_numbers(sheet, addresses, reading), [dict[str, float]() for _ in groups]
    if "unit-load" in roles:
        reading.note(sheet, "the amounts were divided by the unit loads.")
    for rows, given in zip(groups, figures, strict=True):
        for role, row in product(roles, rows):
            # A merged cell gives each of its rows a cost or a load, but not its whole amount.
            address = sheet.anchor((row, columns[role]))
            is_given = not is_blank(sheet[address])
            if role == "amount":
                is_given = sheet[row, columns[role]] is not None
            if is_given and given.setdefault(role, read[address]) != read[address]:
                raise sheet.error(address, "the product has another value above. Give it one.")
        cells = {role: (rows[0], columns[role]) for role in roles}
        if "amount" in roles and "amount" not in given:
            raise sheet.error(cells["amount"], "the flow has no amount. Give one, or 0.")
        if "unit-load" in roles and not given.get("unit-load") and given.get("amount") != 0:
            raise sheet.error(cells["unit-load"], "the unit load is missing. Give one.")
    return figures
