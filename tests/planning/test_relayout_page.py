"""The pump works from its workbook to the page. Each figure is computed again from the sheets."""

import html
import json
import math
import os
import re
from itertools import pairwise, permutations
from pathlib import Path

import openpyxl
import pytest

BOOK = Path(os.environ.get("FLPCOMPARE_TEST_DATA", "")).absolute() / "buildings" / "pumps.xlsx"
PER_METRE = 0.02
PER_FLOOR = 0.25 * 5.5
LETTERS = {"A": 4, "E": 3, "I": 2, "O": 1}


def apart(one, other):
    return abs(one[0] - other[0]) + abs(one[1] - other[1])


def centre(box):
    return box[0] + box[2] / 2, box[1] + box[3] / 2


def common(one, other):
    """The rectangle that two share, if they have a metre of wall in common."""
    x, y = (max(one[axis], other[axis]) for axis in (0, 1))
    right, bottom = (min(box[axis] + box[axis + 2] for box in (one, other)) for axis in (0, 1))
    sides = right - x, bottom - y
    return (x, y, *sides) if min(sides) > -1e-4 and max(sides) > 0.999 else None


def foot(point, aisle):
    x, y, width, depth = aisle
    if width >= depth:
        return min(max(point[0], x), x + width), y + depth / 2
    return x + width / 2, min(max(point[1], y), y + depth)


def walk(start, aisles, end):
    if not all(junctions := [common(*pair) for pair in pairwise(aisles)]):
        return math.inf
    stops = [start, *map(centre, junctions), end]
    return sum(
        apart(*step)
        for aisle, (here, there) in zip(aisles, pairwise(stops), strict=True)
        for step in pairwise([here, foot(here, aisle), foot(there, aisle), there])
    )


class Works:
    """It shares no code with the package."""

    def __init__(self):
        book = openpyxl.load_workbook(BOOK, data_only=True)
        self.rows = {sheet.title: list(sheet.values)[3:] for sheet in book}
        self.rated_with = list(book["REL chart"].values)[2][1:]
        self.placed = self.rows["Current layout"]
        self.move_costs = {row[0]: row[6] for row in self.placed if row[6]}
        self.today = {row[0]: (row[1], row[2:6]) for row in self.placed if row[6]}

    def on_floor(self, floor, one, other, lifts=()):
        aisles = [row[2:6] for row in self.placed if row[1] == floor and "aisle" in row[0]]

        def entries(box):
            nearest = min(aisles, key=lambda aisle: apart(centre(box), foot(centre(box), aisle)))
            return [nearest] if box in lifts else [aisle for aisle in aisles if common(aisle, box)]

        ways = (way for count in (1, 2, 3) for way in permutations(aisles, count))
        ways = (way for way in ways if way[0] in entries(one) and way[-1] in entries(other))
        return min(walk(centre(one), way, centre(other)) for way in ways)

    def trip(self, one, other):
        (floor, here), (other_floor, there) = one, other
        if floor == other_floor:
            return PER_METRE * self.on_floor(floor, here, there)
        stops = [(row[1], row[2:6]) for row in self.placed if "elevator" in row[0]]
        lifts = [box for level, box in stops if level == floor and (other_floor, box) in stops]
        length = min(
            self.on_floor(floor, here, lift, lifts) + self.on_floor(other_floor, lift, there, lifts)
            for lift in lifts
        )
        return PER_METRE * length + PER_FLOOR * abs(floor - other_floor)

    def flows(self, sheet, column):
        loads = {row[0]: row[2] for row in self.rows["Demand"]}
        volumes = {row[0]: row[column] for row in self.rows[sheet]}
        steps = pairwise(self.rows["Routings"])
        return [(a[3], b[3], volumes[a[0]] / loads[a[0]]) for a, b in steps if a[0] == b[0]]

    def ratings(self):
        """Together they weigh as much as all trips."""
        pairs = [
            (row[0], other, LETTERS[letter])
            for row in self.rows["REL chart"]
            for other, letter in zip(self.rated_with, row[1:], strict=True)
            if letter in LETTERS
        ]
        scale = sum(flow[2] for flow in self.flows("Demand", 3)) / sum(pair[2] for pair in pairs)
        return [(one, other, scale * weight) for one, other, weight in pairs]

    def cost(self, places, flows):
        return sum(trips * self.trip(places[one], places[other]) for one, other, trips in flows)


def cells(table):
    rows = re.findall("<tr.*?</tr>", table, re.DOTALL)[1:]
    return [re.findall("<td[^>]*>(.*?)</td>", row) for row in rows]


def assert_shows(cell, value):
    """To the last digit that is printed."""
    if value is None:
        assert cell == "–"
    else:
        step = 10 ** -len(cell.partition(".")[2])
        assert float(cell.replace(",", "")) == pytest.approx(value, abs=0.501 * step)


@pytest.mark.skipif(not BOOK.is_file(), reason="FLPCOMPARE_TEST_DATA lacks buildings/pumps.xlsx")
def test_each_figure_on_the_page_of_the_pump_works(cli):
    sheets = "--flows", BOOK, "--today", BOOK, "--closeness", BOOK
    costs = "--floor-height", 5.5, "--horizontal-cost", 0.02, "--vertical-cost", 0.25
    assert cli("import", *sheets, *costs, "--floors", 3, "-o", "pumps.toml").exit_code == 0
    terms = "--moves", 3, "--budget", 130_000, "--horizon", 10, "--period", "year"
    forecast = "--volumes", BOOK, "--volumes-sheet", "Forecast"
    assert cli("relayout", "pumps.toml", *terms, *forecast, "-o", "out").exit_code == 0
    page, works = html.unescape(Path("out/relayout.html").read_text("utf-8")), Works()
    moves, plans, forecasts = map(cells, re.findall("<table>.*?</table>", page, re.DOTALL))
    cases = [works.flows("Demand", 3), *(works.flows("Forecast", year) for year in (2, 3, 4))]
    today = [works.cost(works.today, flows) for flows in cases]
    recommended = re.search(r"\(plan (\d+)\)", page)[1]
    for row, forecast_row in zip(plans, forecasts, strict=True):
        saved = json.loads(Path("out", re.search(r"[\w-]+\.json", row[-1])[0]).read_text())
        places = works.today | {
            name: (room["floor"], tuple(room[key] for key in ("x", "y", "width", "depth")))
            for name, room in saved["rectangles"].items()
        }
        moved = [name for name in places if places[name] != works.today[name]]
        bill = sum(works.move_costs[name] for name in moved)
        savings = [old - works.cost(places, flows) for old, flows in zip(today, cases, strict=True)]
        paybacks = [bill / saving if saving > 0 else None for saving in savings]
        gain, ratings = 10 * savings[0] - bill, works.cost(places, works.ratings())
        broken = int(places["Welding"][0] == places["Paint line"][0])
        figures = bill, today[0] - savings[0], savings[0], paybacks[0], gain, ratings, broken
        by_year = [figure for pair in zip(savings, paybacks, strict=True) for figure in pair][2:]
        for cell, value in zip(row[1:8] + forecast_row[1:], (*figures, *by_year), strict=True):
            assert_shows(cell, value)
        assert row[-2] == (", ".join(moved) or "none (today's layout)")
        if row[0] == recommended:
            assert (
                f"Moving costs {bill:,} EUR. It saves {savings[0]:,.0f} EUR per year, which is "
                f"{savings[0] / today[0]:.2%} of today's handling cost of {today[0]:,.0f} EUR. It "
                f"pays back in {paybacks[0]:.1f} years. Over 10 years, it gains {gain:,.0f} EUR"
            ) in page
            assert f"plan {recommended} saves {min(savings[1:]):,.0f} EUR per year" in page
            for name, (shown, *sides, cost) in zip(moved, moves, strict=True):
                assert (shown, cost) == (name, f"{works.move_costs[name]:,}")
                for side, (floor, box) in zip(
                    sides, (works.today[name], places[name]), strict=True
                ):
                    numbers = [float(number) for number in re.findall(r"[\d.]+", side)]
                    assert numbers == pytest.approx([floor, *box[2:], *box[:2]], abs=0.051)
