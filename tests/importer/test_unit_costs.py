import pytest

from tests.importer.test_import import write

CHART = ",Saw,Drill,Pack\nSaw,,50,5\nDrill,,,20\nPack,,,\n"
COSTS = ",Saw,Drill,Pack\nSaw,,1,30\nDrill,,,1\nPack,,,\n"


def test_a_column_of_unit_costs_multiplies_the_amounts(run_import):
    read = run_import("--flows unit_cost.csv --areas areas.csv --floors 2")
    assert (read.total, read.weight) == (75, 220)
    assert [flow.vertical for flow in read.plant.flows] == [5, 5, 150]
    assert "--unit-load-column" not in read.notes
    given = run_import("--flows unit_cost.csv --areas areas.csv --floors 2 --vertical-cost 7")
    assert {flow.vertical for flow in given.plant.priced_flows} == {7}
    assert run_import("--flows unit_cost.csv --areas areas.csv --ignore unit-costs").weight == 75


@pytest.mark.parametrize(
    ("flags", "texts"),
    [
        ("--flows f.csv", {"f": f"Flows\n{CHART}\nCost per unit distance\n{COSTS}"}),
        ("--flows f.csv", {"f": f"Unit cost{COSTS}Trips{CHART}"}),
        ("--flows f.csv --range A1:D4 --costs-range A6:D9", {"f": f"{CHART}\n{COSTS}"}),
        ("--flows flows.csv --costs c.csv", {"c": COSTS}),
        ("--flows flows.csv --costs unit_cost.csv", {}),
        (
            "--flows flows.csv --costs c.csv",
            {"c": ",Saw,Drill,Pack\nSaw,0,0,0\nDrill,1,0,0\nPack,30,1,0"},
        ),
        ("--flows f.csv --costs c.csv", {"f": CHART, "c": "0,1,30\n1,0,1\n30,1,0\n"}),
        (
            "--flows f.csv --costs c.csv",
            {"f": CHART, "c": "From,To,Cost\nSaw,Drill,1\nDrill,Pack,1\nSaw,Pack,30"},
        ),
        (
            "--flows f.csv --cost-column Rate",
            {"f": "From,To,Rate,Trips\nSaw,Drill,1,70\nSaw,Pack,30,5"},
        ),
        ("--flows f.csv", {"f": "From,To,Trips,Cost ($/m)\nSaw,Pack,70,$1\nSaw,Pack,5,$30.00"}),
        (
            "--flows f.csv",
            {"f": "Part,Qty,Handling cost,Route\nA,35,1,Saw>Drill>Pack\nB,5,30,Saw>Pack"},
        ),
        (
            "--flows f.csv --horizontal-cost 1",
            {"f": "From,To,Trips,Cost\nSaw,Drill,70,\nSaw,Pack,5,30"},
        ),
    ],
)
def test_each_form_of_unit_costs(run_import, flags, texts):
    read = run_import(f"{flags} --areas areas.csv", **texts)
    assert read.error is None
    assert (read.total, read.weight) == (75, 220)


def test_vertical_costs_from_a_column_or_a_sheet(run_import, tmp_path):
    flows = "From,To,Trips,Horizontal cost,Vertical cost\nSaw,Drill,50,2,9\n"
    (flow,) = run_import("--flows f.csv --areas areas.csv --floors 2", f=flows).plant.flows
    assert (flow.horizontal, flow.vertical) == (2, 9)
    chart, costs = ([line.split(",") for line in text.splitlines()] for text in (CHART, COSTS))
    write(tmp_path / "book.xlsx", [], **{"Vertical costs": costs, "Flows": chart})
    plant = run_import("--flows book.xlsx --areas areas.csv --floors 2").plant
    assert [(flow.horizontal, flow.vertical) for flow in plant.priced_flows] == [
        (1, 1),
        (1, 30),
        (1, 1),
    ]


@pytest.mark.parametrize(
    "flows",
    [
        "From,To,Trips,Total cost\nSaw,Drill,75,999\n",
        "From,To,Trips,Distance,Cost\nSaw,Drill,75,2,150\n",
        f"Flows\n{CHART}\nDistance\n{COSTS}\nCost\n{COSTS}",
        "From,To,Trips,Setup cost\nSaw,Drill,75,999\n",
        "Part,Qty,Unit cost,Route\nA,75,999,Saw>Drill\n",
        f"Flows\n{CHART}\nTotal cost per year\n{COSTS}",
    ],
)
def test_another_kind_of_cost_is_named_and_not_used(run_import, flows):
    read = run_import("--flows f.csv --areas areas.csv", f=flows)
    assert (read.weight, "not used" in read.notes) == (75, True)


def test_a_flow_that_lacks_its_cost_is_refused(run_import):
    error = run_import(
        "--flows flows.csv --areas areas.csv --costs c.csv", c=COSTS.replace("30", "")
    ).error
    assert "'Saw' to 'Pack' has no horizontal unit cost" in error
