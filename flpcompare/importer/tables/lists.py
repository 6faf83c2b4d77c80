"""Flows in rows: lists of from, to and a value, and routing sheets with each product's stops."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import chain, pairwise, product, takewhile

from flpcompare.formats.spreadsheets.sheet import Cell, Sheet, label_key
from flpcompare.importer.tables import headers, numbers, vocabulary
from flpcompare.importer.tables.areas import has_areas_header
from flpcompare.importer.tables.headers import Header, candidate_headers, data_rows, texts_under
from flpcompare.importer.tables.numbers import is_blank, is_value, is_words, rating_in, read_numbers
from flpcompare.importer.tables.reading import Entry, Movement, PairTable, Reading, Step
from flpcompare.importer.tables.vocabulary import COSTS, FIGURES, content_named_by, counts_loads
from flpcompare.problem import limits
from flpcompare.problem.errors import located

_UNUSED_COLUMN_ADVICE = (
    "Only if they are unit costs, which multiply the amounts, give --cost-column. Only if they are "
    "units per load, which divide the amounts, give --unit-load-column."
)
ALREADY_LOADS = "the amounts already count loads"

# The first of these that a sheet uses separates its stops, so a name may hold the later ones.
_SEPARATORS = (r"-+>|=>|→|>", r";", r",", r"\s[-–—]\s", r"[-–—]", r"[/|]", r"\s")
_STEP_NUMBER = re.compile(r"[A-Za-z]{0,4} ?([0-9]{1,6}(\.[0-9]+)?)")  # 10, 2.5 or OP10
_STEP_TITLE = re.compile(
    r"(step|op|operation|stop|station|dept|machine|paso|operacion|etapa)? ?\d{1,3}"
)
_END = re.compile("start|from|origin|inicio|origen|end|to|destination|fin|destino")
_PRICE = "it may be the price of a product"

_Product = tuple[list[int], list[Cell]]  # its rows, and its stops


def read_list(sheet: Sheet, reading: Reading) -> PairTable | None:
    """A list under a header that names its columns."""
    for header in candidate_headers(sheet, reading):
        if (ends := _end_columns(header)) and not _is_chart(header, *ends):
            role, value = _value_column(header, ends)
            doubts = _doubts(header, value)
            doubts.pop(role, None)
            others = header.trusted(doubts)
            used = {"from": ends[0], "to": ends[1], role: value} | others
            header.note_use("a list was read", used, _UNUSED_COLUMN_ADVICE)
            table = _list_table(header, used, value)
            # What the user says of a column counts for more than its header.
            table.heading = role if role in reading.columns else value.text
            table.columns |= others
            return table
    return None


def read_plain_list(sheet: Sheet, reading: Reading) -> PairTable | None:
    """Three columns with no header that is known: two of labels, and one of values."""
    if len(columns := sheet.filled_columns) != 3:
        return None
    rows = [row for row in sheet.filled_rows if sheet[row, columns[1]] is not None]
    first = sheet[rows[0], columns[2]]
    ends = [{sheet.cell(row, end).key for end in columns[:2]} for row in rows[:200]]
    has_header = is_words(first) and not is_value(first) and all(map(ends[0].isdisjoint, ends[1:]))
    header, rows = Header(sheet, rows[0] - (not has_header), reading), rows[has_header:]
    source, target, value = header.columns()
    is_corner_empty = has_header and source.value is None
    if not rows or is_corner_empty or not _names_pairs(sheet, rows, columns):
        return None
    reading.note(sheet, f"the columns of {sheet.extent} were taken to be from, to and a value.")
    reading.note_outside(sheet, range(header.row + (not has_header), len(sheet.rows)), columns)
    table = _list_table(header, {"from": source, "to": target, "amount": value}, value)
    table.heading = value.text if has_header else ""
    sources, targets = ({label.key for label in table.labels[end::2]} for end in (0, 1))
    are_ids = not has_header and all(key.isdecimal() for key in sources | targets)
    table.form = "bare list" if are_ids or sources.isdisjoint(targets) else "list"
    return table


def _doubts(header: Header, value: Cell) -> dict[str, str | bool]:
    """For each column beside the values, why its header is not enough to change the flows."""
    contents = map(content_named_by, header.sheet.texts(header.row))
    ratings = chain.from_iterable(map(texts_under, header.roles.get("closeness", [])))
    may_be_total = "other" in contents and vocabulary.is_any_cost(header.title("cost").text)
    return {
        "unit-load": counts_loads(value.text) and ALREADY_LOADS,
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
    ends = [sheet.texts(row)[:2] for row in full]
    if not all(is_value(sheet[row, column]) for row in full for column in columns):
        return False
    are_ids = all(one != other and (one + other).isdecimal() for one, other in ends)
    has_ratings = any(rating_in(sheet[row, columns[2]]) for row in full)
    # The diagonal of a chart would have zeros.
    is_no_chart = all(cell.text != "0" for cell in map(sheet.cell, full, columns))
    return len(full) > 4 or (are_ids and len(full) == len(rows) and (is_no_chart or has_ratings))


def _end_columns(header: Header) -> list[Cell]:
    if header.has("from", "to"):
        return [header.roles["from"][0], header.roles["to"][0]]
    names = header.roles.get("name", [])  # "Department 1" and "Department 2"
    return names if len(names) == 2 and header.has("closeness") else []


def _is_chart(header: Header, source: Cell, target: Cell) -> bool:
    """A chart may have "From" in its corner and a department called "To" or "A"."""
    sources = set(map(str.casefold, texts_under(source)))
    titles = {title.text.casefold() for title in header.titles}
    words = [text for text in texts_under(target) if is_words(text) and not is_value(text)]
    rows = headers.first_rows(header.sheet, header.row)
    return len(titles & sources) > 1 and len(words) <= len(rows) / 2


def _value_column(header: Header, ends: list[Cell]) -> tuple[str, Cell]:
    """The role and the column of the list's main values."""
    header.present("from", "to")  # refuses a header in which two columns could be either
    if header.has("amount"):
        return "amount", header.title("amount")
    others = [title for title in header.titles if title not in ends]
    beside = header.present("unit-load", *COSTS, "closeness")
    if "closeness" in beside:  # its other numbers may be the codes of reasons
        return "closeness", beside["closeness"]
    if amounts := [t for t in others if t not in beside.values() and _may_be_amounts(t)]:
        return "amount", headers.one_of("amount", amounts)
    if role := next((role for role in COSTS if role in beside), None):
        return role, beside[role]
    texts = texts_under(others[0]) if len(others) == 1 else []
    if any(is_value(text) or not numbers.is_label(text) for text in texts):
        return "amount", others[0]
    raise ends[0].error(
        "no column is known to hold the amounts. Add one, or name it with --amount-column NAME."
    )


def _may_be_amounts(title: Cell) -> bool:
    is_figure = headers.has_numbers(title) and not headers.counts_rows(title)
    return is_figure and content_named_by(title.text) in (None, "flows")


def _list_table(header: Header, used: dict[str, Cell], value: Cell) -> PairTable:
    with located(sheet := header.sheet):  # before the slow pass over a long list
        ends = product(sheet.filled_rows, (used["from"].column, used["to"].column))
        labels = {label_key(str(text)) for text in {sheet[end] for end in ends}}
        if len(labels) > 1.5 * limits.DEPARTMENTS:  # totals and notes are among them
            limits.check_items(len(labels), "departments")
    table = PairTable(sheet, "list", [], columns={"amount": value})
    for row, source in data_rows(header, used, [used["from"], used["to"]], [value]).items():
        target = used["to"].in_row(row)
        if source.row != row:
            header.reading.note(header.sheet, "a blank origin was taken to be the one above it.")
        for end in (source, target):
            if not end.text:
                raise end.error("the flow has no department here. Fill it in, or remove the row.")
        table.labels += source, target
        table.entries.append(Entry(source, target, value.in_row(row)))
    return table


def read_routings(sheet: Sheet, reading: Reading) -> PairTable | None:
    """The products' routes, or None if the sheet is not a routing sheet."""
    for header in candidate_headers(sheet, reading):
        if not header.has("amount") and not header.has("product"):
            continue
        down = _column_of_stops(header)
        if not (stops := down or _step_columns(header)):
            continue
        if not header.has("amount") and has_areas_header(sheet, reading):
            return None
        doubts = {
            role: vocabulary.may_be_price(header.title(role).text) and _PRICE for role in COSTS
        }
        doubts["unit-load"] = counts_loads(header.title("amount").text) and ALREADY_LOADS
        used = header.present("product", "amount") | header.trusted(doubts)
        if down:
            return _down_a_column(header, down[0], used)
        used |= {"route" if stop == stops[0] else stop.name: stop for stop in stops}
        rows = _rows_of_routes(header, used, [used.get("product", stops[0])])
        return _routing_table(header, _across_a_row([*rows], stops, reading), used)
    return None


def _rows_of_routes(header: Header, used: dict[str, Cell], keys: list[Cell]) -> dict[int, Cell]:
    header.note_use("a routing sheet was read", used, _UNUSED_COLUMN_ADVICE)
    return data_rows(header, used, keys, list(header.present("amount").values()))


def _step_numbers(header: Header, stops: list[Cell]) -> list[Cell]:
    """The columns that number the steps, the likeliest first."""
    routes = [title for title in header.titles if vocabulary.role_of(title.text) == "route"]
    titles = (title for title in (*header.roles.get("step", ()), *routes) if title not in stops)
    # One odd cell must not disqualify a column, or unsorted steps would be read in the rows' order.
    words = {title: _share_of_words(texts_under(title)) for title in titles}
    return sorted((title for title in words if words[title] < 0.5), key=words.__getitem__)


def _share_of_words(texts: list[str]) -> float:
    return sum(not _STEP_NUMBER.fullmatch(text) for text in texts) / max(len(texts), 1)


def _column_of_stops(header: Header) -> list[Cell]:
    """The column of the stops, if a product has a row for each."""
    if not header.has("product"):
        return []
    title = header.roles["product"][0]
    products = [title.in_row(row).text for row in header.sheet.filled_rows if row > header.row]
    if len(set(filter(None, products))) == len(products):
        return []
    routes = header.roles.get("route", [])
    if header.has("name") and "route" not in header.reading.columns:
        has_steps = header.has("step") or not routes or _step_numbers(header, [])
        return [header.title("name")] if has_steps else []
    # Where the steps are numbered, a space or a hyphen is part of a name.
    marks = _SEPARATORS[: 4 if _step_numbers(header, routes) else None]
    is_down = routes and not re.search("|".join(marks), "".join(texts_under(routes[0])))
    return routes if is_down and _step_columns(header) == routes else []


def _step_columns(header: Header) -> list[Cell]:
    """Columns headed "Step 1", "Step 2" and so on; or a route's and the bare ones after it."""
    words = {title: vocabulary.plain_words(title.text) for title in header.titles}
    if steps := [title for title in words if _STEP_TITLE.fullmatch(words[title])]:
        beside = steps[0].column - 1, steps[-1].column + 1
        steps += [t for t in words if t.column in beside and _END.fullmatch(words[t])]
        if len(steps) > 1:
            return sorted(steps)
    if not header.has("route"):
        return []
    first = header.title("route")
    after = (title for title in header.columns() if title.column > first.column)
    return [first, *takewhile(lambda title: title.value is None, after)]


def _across_a_row(rows: list[int], stops: list[Cell], reading: Reading) -> list[_Product]:
    if len(stops) > 1:
        paths = {row: [title.in_row(row) for title in stops] for row in rows}
        return [([row], [stop for stop in paths[row] if not is_blank(stop.value)]) for row in rows]
    cells = list(map(stops[0].in_row, rows))
    everything = "\0".join(cell.text for cell in cells)
    separator = next((mark for mark in _SEPARATORS if re.search(mark, everything)), _SEPARATORS[0])
    if found := re.search(separator, everything):
        reading.note(stops[0].sheet, f"the stops of a route are separated by {found[0]!r}.")
    products = []
    for cell in cells:
        names = filter(None, map(str.strip, re.split(separator, cell.text)))
        products.append(([cell.row], [cell._replace(value=name) for name in names]))
        if not re.search(separator, cell.text) and re.search("|".join(_SEPARATORS[:5]), cell.text):
            raise cell.error("this route has another mark between its stops. Use one for all.")
    return products


def _down_a_column(header: Header, stops: Cell, used: dict[str, Cell]) -> PairTable:
    used["route" if "route" in header.reading.columns else "name"] = key = stops
    if title := next(iter(_step_numbers(header, [stops])), None):
        used["step"] = title
        # A row with an empty key would pass for a subtotal.
        named = (row for row in header.sheet.filled_rows if stops.in_row(row).text)
        key = title if all(title.in_row(row).text for row in named if row > header.row) else stops
    steps, routes, volumes = [], defaultdict(list), header.title("amount")
    names = _rows_of_routes(header, used, [used["product"], key])
    for row, name in names.items():
        # A row in the middle of a route is no subtotal, even if it looked like one.
        is_within = row + 2 in names and names[row + 2].key == name.in_row(row + 1).key == name.key
        for stop in map(stops.in_row, range(row, row + 1 + is_within)):
            if stop.value is None:
                raise stop.error("the step has no department. Fill it in.")
        number = _step_number(title.in_row(row)) if title else None
        steps.append(Step(name, stops.in_row(row), number, volumes.in_row(row).value))
        routes[name.key].append(steps[-1])
    ordered = (_by_number(route, title) if title else route for route in routes.values())
    paths = ([step.stop for step in route] for route in ordered)
    table = _routing_table(header, [([stop.row for stop in path], path) for path in paths], used)
    table.steps = steps
    return table


def _step_number(cell: Cell) -> float | None:
    if not (match := _STEP_NUMBER.fullmatch(cell.text)) and not is_blank(cell.value):
        raise cell.error(f"{cell.text[:40]!r} is not the number of a step. Correct it.")
    return float(match[1]) if match else None


def _by_number(route: list[Step], title: Cell) -> list[Step]:
    """A step with no number keeps its place, if the others are in their order."""
    numbered = [step for step in route if step.number is not None]
    ordered = sorted(numbered, key=lambda step: step.number or 0)
    for step, following in pairwise(ordered):
        if step.number == following.number:
            raise title.in_row(following.stop.row).error(
                f"the product has this step in row {step.stop.row + 1} too. If the two are "
                "alternatives, write each way as a product with its share of the volume. If they "
                "are separate orders, name their column with --product-column."
            )
    if ordered == numbered:
        return route
    if unnumbered := [step for step in route if step.number is None]:
        raise title.in_row(unnumbered[0].stop.row).error("the step has no number. Give one.")
    return ordered


def _routing_table(header: Header, products: list[_Product], used: dict[str, Cell]) -> PairTable:
    stops, amount = [label for _, path in products for label in path], header.title("amount")
    # A product with no leg needs no volume, but words in its place may be a row that has slipped.
    for rows in (rows for rows, path in products if len(path) < 2):
        read_numbers(map(amount.in_row, rows), header.reading)
        header.reading.note(header.sheet, f"the route in row {rows[0] + 1} has no leg, so no flow.")
    products = [(rows, path) for rows, path in products if len(path) > 1]
    figures = read_figures([rows for rows, _ in products], used, header.reading)
    routings = [
        Movement(path, given, header.title("product").in_row(min(rows)).text)
        for (rows, path), given in zip(products, figures, strict=True)
    ]
    return PairTable(header.sheet, "routing sheet", stops, [], amount.text, used, routings)


def read_figures(
    groups: list[list[int]], columns: Mapping[str, Cell], reading: Reading
) -> list[dict[str, float]]:
    """The figures of flows or products, each of which has a group of rows."""
    titles = {role: columns[role] for role in FIGURES if role in columns}
    cells = (title.in_row(row).merged for row in chain(*groups) for title in titles.values())
    read, figures = read_numbers(cells, reading), [dict[str, float]() for _ in groups]
    amount, load = titles.get("amount"), titles.get("unit-load")
    if load:
        reading.note(load.sheet, "the amounts were divided by the unit loads.")
    for rows, given in zip(groups, figures, strict=True):
        for role, row in product(titles, rows):
            # A merged cell gives each of its rows a cost or a load, but not its whole amount.
            cell = (own := titles[role].in_row(row)).merged
            is_given = own.value is not None if role == "amount" else not is_blank(cell.value)
            if is_given and given.setdefault(role, read[cell]) != read[cell]:
                raise cell.error("the product has another value above. Give it one.")
        if amount and "amount" not in given:
            raise amount.in_row(rows[0]).error("the flow has no amount. Give one, or 0.")
        if load and not given.get("unit-load") and given.get("amount") != 0:
            raise load.in_row(rows[0]).error("the unit load is missing. Give one.")
    return figures
