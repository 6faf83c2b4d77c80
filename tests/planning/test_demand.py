"""Layouts under other volumes of the products."""

import json
import re

import openpyxl
import pytest

import flpcompare
from tests.support.free import rectangles
from tests.support.relayout import row_of

ROUTES = [
    {"product": "Chair", "path": ["A", "B"], "volume": 100, "unit_load": 10},
    {"product": "Table", "path": ["A", "C"], "volume": 3},
    {"product": "Table", "path": ["A", "C", "A"], "volume": 1},
]
PLANT = row_of({"A": {"x": 0}, "B": {"x": 1}, "C": {"x": 2}}, [], routes=ROUTES)
OTHER = rectangles(A=(0, 0, 1, 1), B=(2, 0, 1, 1), C=(1, 0, 1, 1))


@pytest.fixture
def run(cli, tmp_path):
    def with_sheet(text, *flags):
        flpcompare.save(PLANT, "plant.toml")
        (tmp_path / "other.json").write_text(json.dumps({"rectangles": OTHER}))
        (tmp_path / "volumes.csv").write_text(text)
        return cli("evaluate", "plant.toml", "other.json", "--volumes", "volumes.csv", *flags)

    return with_sheet


@pytest.mark.parametrize(
    "text",
    [
        "Product,2030,Low\nChair,100,50\nTable,40,2\n",
        "No,2030,Product,Low\n7,100,Chair,50\n9,40,Table,2\n",
        "Forecast\n\nPRODUCT;2030;Low\nchair;100;50,0\ntable;40;2\n",
    ],
)
def test_each_layout_is_costed_in_each_case(run, text):
    printed = json.loads(run(text, "--json").stdout)
    assert printed["costs"] == {
        "present volumes": {"today's layout": 20, "other.json": 25},
        "2030": {"today's layout": 110, "other.json": 70},
        "Low": {"today's layout": 10, "other.json": 12.5},
    }
    assert printed["findings"] == [
        "With the present volumes, today's layout is cheapest. In the case '2030', other.json "
        "costs 36.4% less."
    ]


def test_a_product_that_no_case_has_keeps_its_volume():
    answer = flpcompare.demand_costs(PLANT, {"now": None, "new": OTHER}, {"more": {"Chair": 200}})
    assert (answer.costs["more"], answer.unchanged) == ({"now": 30, "new": 45}, ("Table",))
    assert answer.findings[0].endswith("and it stays so.")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Product,High\nChair,1\nTabel,2\n", "no route is for 'Tabel'. Did you mean 'Table'?"),
        ("Product,High,Low\nChair,1,2\nTable,,2\n", "cell B3: the volume is missing"),
        ("Chair,1\nTable,2\n", "no table has volumes"),
    ],
)
def test_a_faulty_sheet_is_refused(run, text, words):
    assert words in run(text).stderr


@pytest.mark.parametrize("command", [["evaluate"], ["relayout", "--moves", "0"]])
def test_the_sheet_of_a_workbook_can_be_named(cli, command):
    flpcompare.save(PLANT, "plant.toml")
    book = openpyxl.Workbook()
    for title, chairs in (("Demand", 100), ("Forecast", 870)):
        sheet = book.create_sheet(title)
        for row in (["Product", f"{title} 2030"], ["Chair", chairs], ["Table", 4]):
            sheet.append(row)
    book.save("book.xlsx")

    def run(*flags):
        return cli(*command, "plant.toml", *flags)

    refused = run("--volumes", "book.xlsx").stderr
    assert "'Forecast' and 'Demand' have volumes" in refused
    assert "--volumes-sheet" in refused
    assert "Give that with --volumes" in run("--volumes-sheet", "Forecast").stderr
    assert (
        "no sheet 'Forcast'" in run("--volumes", "book.xlsx", "--volumes-sheet", "Forcast").stderr
    )
    printed = run("--volumes", "book.xlsx", "--volumes-sheet", "forecast", "--json").stdout
    assert re.search(r'"Forecast 2030": \{"[^"]+": 97.0\b', printed)
