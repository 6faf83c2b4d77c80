"""Floor columns and X ratings become rules."""

import pytest

import flpcompare

ALL_APART = "From,To,Rating\nSaw,Drill,X\nSaw,Pack,X\nDrill,Pack,X\nSaw,Office,A\n"


def rules_of(read):
    assert flpcompare.solve(read.plant, iterations=20_000).status == "feasible"
    return {frozenset(rule.departments): rule.distance for rule in read.plant.apart}


@pytest.mark.parametrize("cell", ['"1, 2"', "1 or 2", "1-2", "2/1"])
def test_several_floors_in_a_cell_are_the_allowed_ones(run_import, cell):
    areas = f"Name,Area,Floor\nSaw,24,{cell}\nDrill,12,1-3\nPack,30,3\n"
    read = run_import("--flows flows.csv --areas a.csv --floors 3", a=areas)
    assert [(room.floor, room.floors) for room in read.plant.departments] == [
        (None, (1, 2)),
        (None, None),
        (3, None),
    ]
    assert "'Saw' to floor 1 or 2" in read.notes


def test_the_proposed_floors_have_room_for_the_rules(run_import):
    areas = "Name,Area,Floor\nSaw,24,1-2\nDrill,24,1-2\nPack,24,1-2\n"
    assert rules_of(run_import("--flows flows.csv --areas a.csv --floors 3", a=areas)) == {}


def test_an_x_puts_a_pair_on_different_floors_unless_a_distance_is_given(run_import):
    flags, pair = "--flows rel_chart.csv --areas areas.csv --floors 2", frozenset(["Saw", "Pack"])
    assert rules_of(run_import(flags)) == {pair: None}
    assert rules_of(run_import(f"{flags} --apart-distance 7.5")) == {pair: 7.5}
    assert rules_of(run_import(f"{flags} --ignore apart")) == {}
    assert (
        "--apart-distance had no effect"
        in run_import(f"{flags} --ignore apart --apart-distance 2").notes
    )


@pytest.mark.parametrize("floors", [1, 2])
def test_with_too_few_floors_an_x_gets_a_stated_distance_that_can_be_kept(run_import, floors):
    read = run_import(f"--flows r.csv --default-area 25 --floors {floors}", r=ALL_APART)
    distances = rules_of(read).values()
    assert len(distances) == 3
    assert all(distance and f"by {distance:g}" in read.notes for distance in distances)


def test_an_x_between_departments_pinned_to_one_floor_gets_a_distance(run_import):
    areas = "Name,Area,Floor\nSaw,24,1\nDrill,12,\nPack,30,1\n"
    (distance,) = rules_of(
        run_import("--flows rel_chart.csv --areas a.csv --floors 2", a=areas)
    ).values()
    assert distance > 0
