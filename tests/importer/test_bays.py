import pytest

import flpcompare

FLAGS = "--flows flows.csv --areas a.csv"
LIMITS = "Name,Area,Max aspect,Min side (m)\nSaw,24.3,3:1,\nDrill,12,,2.5\nPack,30,6,-\n"


def limits_of(read):
    return [(room.max_aspect, room.min_side) for room in read.plant.departments]


def test_measured_walls_and_areas_stay_exact_and_limits_come_from_columns(run_import):
    flags = "--layout bays --width 11.37 --depth 7.28 --aisle 0.9 --max-aspect 2"
    read = run_import(f"{FLAGS} {flags}", a=LIMITS)
    (floor,), layout = read.plant.floors, read.plant.layout
    assert (floor.width, floor.depth, read.areas["Saw"]) == (11.37, 7.28, 24.3)
    assert (layout.family, layout.aisle, layout.max_aspect) == ("bays", 0.9, 2)
    assert limits_of(read) == [(3, None), (None, 2.5), (6, None)]
    assert flpcompare.solve(read.plant, "bnb").status == "optimal"


def test_a_proposed_floor_has_room_for_the_aisles(run_import):
    read = run_import(f"{FLAGS} --layout bays --aisle 2", a=LIMITS)
    assert flpcompare.solve(read.plant, "bnb").status == "optimal"


def test_limits_can_be_named_or_left_out_and_curves_say_that_they_ignore_them(run_import):
    assert "curves do not use them" in run_import(f"{FLAGS} --layout curve", a=LIMITS).notes
    assert limits_of(run_import(f"{FLAGS} --ignore shape-limits")) == [(None, None)] * 3
    other = LIMITS.replace("Max aspect", "Schlankheit")
    assert limits_of(run_import(f"{FLAGS} --max-aspect-column C", a=other))[0] == (3, None)


@pytest.mark.parametrize(
    ("flags", "areas", "words"),
    [
        ("", LIMITS.replace("3:1", "0.5"), "cell C2: an aspect is the longer side over"),
        ("", LIMITS.replace("2.5", "wide"), "cell D3"),
        ("--width 8 --depth 8", LIMITS, "an area of 64, and the departments need 66.3"),
    ],
)
def test_what_bays_cannot_take_is_refused(run_import, flags, areas, words):
    assert words in run_import(f"{FLAGS} --layout bays {flags}", a=areas).error
