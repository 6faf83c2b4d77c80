from html import escape

import pytest

import flpcompare
from tests.support.relayout import row_of

PLANT = row_of(
    {"<A>": {"x": 0}, "B": {"at": [9, 0, 1, 1]}},
    [],
    routes=[{"product": "Pump", "path": ["<A>", "B"], "volume": 2}],
)


@pytest.mark.parametrize(
    "tool",
    [
        lambda: flpcompare.evaluate(PLANT),
        lambda: flpcompare.relayout(PLANT, 1),
        lambda: flpcompare.adjacency(PLANT),
        lambda: flpcompare.demand_costs(PLANT, {"<A>": None}, {"high": {"Pump": 5}}),
        lambda: flpcompare.elevators("pumps", 1),
    ],
    ids=["evaluate", "relayout", "adjacency", "demand_costs", "elevators"],
)
def test_a_notebook_shows_the_findings_and_the_tables_as_text(tool):
    answer = tool()
    cells = [cell for _, rows in answer.tables().values() for row in rows for cell in row]
    html = answer._repr_html_()
    assert cells
    assert "<A>" not in html
    for text in (*getattr(answer, "findings", ()), *cells):
        assert escape(text) in html
