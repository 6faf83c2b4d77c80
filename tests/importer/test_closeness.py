import json

import pytest

import flpcompare
from tests.support import DATA

WEIGHTS = {("Saw", "Drill"): 4, ("Drill", "Pack"): 3}


def undirected(flows):
    return {frozenset(pair): amount for pair, amount in flows.items()}


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ("--flows rel_chart.csv", ""),
        ("--flows rel_list.csv", ""),
        ("--flows rel_scores.csv", ""),
        ("--closeness rel_chart.csv", ""),
        ("--flows r.csv", ",Saw,Drill,Pack\nSaw,-,A,X\nDrill,A,-,E\nPack,X,E,-\n"),
        ("--flows r.csv", ",Saw,Drill,Pack\nSaw,-,A,X\n\nDrill,,-,E\nPack,,,-\n"),
        ("--flows r.csv", ",Saw,Drill,Pack\nSaw,,,\nDrill,a,,\nPack,xx,e,\n"),
        ("--flows r.csv", ",Saw,Drill,Pack\nSaw,,A/1,X (4)\nDrill,,,E2\nPack,,,\n"),
        ("--flows r.csv", ',Saw,Drill,Pack\nSaw,,A,X\nDrill,"1,2",,E\nPack,4,1,\n'),
        ("--flows r.csv", ",Saw,Drill,Pack\nSaw,0,4,-1\nDrill,4,0,3\nPack,-1,3,0\n"),
        ("--flows r.csv", ",Drill,Pack\nSaw,A,X\nDrill,,E\n"),
        ("--flows r.csv", ",Saw,Drill,Pack,TCR\nSaw,,A,X,3\nDrill,,,E,7\nPack,,,,2\n"),
        ("--flows r.csv", "       Saw  Drill  Pack\nSaw    -    A      X\nDrill       -      E\n"),
        ("--flows r.csv", "From,To,Rating\nSaw,Drill,A\nSaw,Pack,X\nDrill,Pack,E\n"),
        (
            "--flows r.csv",
            "Activity 1,Activity 2,Closeness,Reason\nSaw,Drill,A,1\nSaw,Pack,X,2\nDrill,Pack,E,1\n",
        ),
    ],
)
def test_ratings_alone_give_two_pairs_that_attract_and_one_to_keep_apart(run_import, flags, text):
    read = run_import(f"{flags} --areas areas.csv", r=text)
    assert read.error is None
    assert (read.flows, undirected(read.ratings)) == ({}, undirected(WEIGHTS))
    assert len(read.plant.closeness) == 3
    assert "'Saw' and 'Pack'" in read.notes or "'Pack' and 'Saw'" in read.notes


def test_departments_may_have_the_letters_of_ratings_as_names(run_import):
    chart = ",A,B,E,I\nA,-,E,U,I\nB,E,-,A,U\nE,U,A,-,O\nI,I,U,O,-\n"
    expected = {("A", "B"): 3, ("A", "I"): 2, ("B", "E"): 4, ("E", "I"): 1}
    assert run_import("--flows r.csv --default-area 4", r=chart).ratings == expected
    rows = "A,B,E\nA,I,I\nB,E,A\nE,I,O\n"
    assert run_import("--flows r.csv --default-area 4", r=rows).ratings == expected


def test_the_scale_is_stated_and_can_be_changed(run_import):
    flags = "--flows rel_chart.csv --areas areas.csv"
    assert "A = 4, E = 3, I = 2, O = 1, U = 0" in run_import(flags).notes
    assert run_import(f"{flags} --closeness-scale A=27,E=9,X=-81").total == 36
    assert "weaker rating" in run_import(f"{flags} --closeness-scale A=1").error
    assert "Write it as" in run_import(f"{flags} --closeness-scale high").error


@pytest.mark.parametrize(("flag", "added"), [("", 75), ("--closeness-share 0.25", 25)])
def test_with_flows_the_ratings_have_their_share(run_import, flag, added):
    read = run_import(f"--flows flows.csv --areas areas.csv --closeness rel_chart.csv {flag}")
    assert list(read.flows.values()) == [50, 20, 5]
    assert list(read.ratings.values()) == pytest.approx([added * 4 / 7, added * 3 / 7])


def test_ratings_beside_flows(run_import):
    rows = "From,To,Trips,Rating\nSaw,Drill,50,A\nDrill,Pack,20,E\nSaw,Pack,,X\n"
    read = run_import("--flows f.csv --areas areas.csv", f=rows)
    assert (sum(read.flows.values()), read.total) == pytest.approx((70, 140))
    assert run_import("--flows f.csv --areas areas.csv", f=rows[:-2] + "\n").error
    stacked = "From,To,Trips\nSaw,Drill,50\n\nREL chart\n,Saw,Drill\nSaw,-,A\nDrill,,-\n"
    read = run_import("--flows f.csv --areas areas.csv", f=stacked)
    assert (read.total, "--closeness-range A4:C7" in read.notes) == (50, True)
    read = run_import("--flows f.csv --areas areas.csv --closeness-range A4:C7")
    assert (read.total, read.ratings) == (100, {("Saw", "Drill"): 50})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",Saw,Drill\nSaw,-,A\nDrill,E,-\n", "rated E here, and A in cell C2"),
        (",Saw,Drill,Pack\nSaw,-,A,B\nDrill,,-,E\n", "cell D2: 'B' is not a rating"),
        ("Saw,Drill,n/a\nSaw,Pack,2\nDrill,Pack,3\n", "cell C1: 'n/a' is not a number"),
        ("From,To,Trips\nSaw,Drill,4\nSaw,Pack,-1\n", "cell C3: -1 is negative"),
        (",Saw,Drill,Pack\nSaw,,50,5\nDrill,x,,20\nPack,x,x,\n", "cell B3: 'x' is not a number"),
    ],
)
def test_what_is_unclear_is_refused(run_import, text, words):
    assert words in run_import("--flows r.csv --areas areas.csv", r=text).error


def test_evaluate_says_which_rated_pairs_share_a_wall(run_import, cli, tmp_path):
    areas = "Name,Area\nSaw,4\nDrill,4\nPack,4\n"
    run_import("--flows rel_chart.csv --areas a.csv --width 6 --depth 2 --layout curve", a=areas)
    (tmp_path / "row.json").write_text('{"layout": [["Saw", "Drill", "Pack"]]}')
    assert json.loads(cli("evaluate", "plant.toml", "row.json", "--json").stdout)["closeness"] == [
        {"departments": ["Saw", "Drill"], "rating": "A", "share_a_wall": True},
        {"departments": ["Saw", "Pack"], "rating": "X", "share_a_wall": False},
        {"departments": ["Drill", "Pack"], "rating": "E", "share_a_wall": True},
    ]
    assert "share a wall" in cli("evaluate", "plant.toml", "row.json").stdout


def test_ratings_can_be_penalties_with_a_share_of_the_cost(run_import):
    read = run_import(
        "--flows f.csv --closeness rel_chart.csv --areas areas.csv --layout free --wall-share 0.2 "
        "--width 20 --depth 10",
        f="From,To,Trips\nSaw,Pack,28\n",
    )
    assert (read.flows, read.ratings) == ({("Saw", "Pack"): 28}, {})
    # A random layout costs 28 * (20 + 10) / 3, and the penalties are a quarter of that.
    assert {frozenset(rule.departments): rule.penalty for rule in read.plant.next_to} == undirected(
        {pair: 10 * weight for pair, weight in WEIGHTS.items()}
    )
    assert (
        "--layout free"
        in run_import(
            "--flows rel_chart.csv --areas areas.csv --wall-share 0.2 --layout curve"
        ).error
    )


def test_the_ratings_of_the_pump_works_make_no_trips():
    book = DATA / "buildings" / "pumps.xlsx"
    settings = {"today": book, "floors": 3, "floor_height": 5.5}
    settings |= {"horizontal_cost": 0.02, "vertical_cost": 0.25}
    plain = flpcompare.import_plant(book, **settings).instance
    rated = flpcompare.import_plant(book, closeness_sheet="REL chart", **settings).instance
    assert rated.priced_flows == plain.priced_flows
    assert round(sum(pair.weight for pair in rated.closeness)) == 149_990
    with_ratings, without = flpcompare.evaluate(rated), flpcompare.evaluate(plain)
    assert (with_ratings.loads, with_ratings.stretches) == (without.loads, without.stretches)
    assert with_ratings.cost - with_ratings.closeness_cost == pytest.approx(318_977.2)
    assert with_ratings.from_today.handling_today == pytest.approx(318_977.2)
    assert rated.costs.currency == "EUR"
