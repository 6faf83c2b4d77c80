"""A routing sheet with a row for each stop loses no leg, and an ordinary one needs no flag."""

import pytest

FLAGS = "--flows r.csv --default-area 4"
NUMBERED = "Product,Step,Department,Volume"
PLAIN = "Product,Department,Volume"
NO_VOLUMES = "Product,Step,Department"


def sheet(header, rows):
    return "\n".join([header, *(row.strip() for row in rows.split("/"))]) + "\n"


@pytest.mark.parametrize(
    ("header", "rows", "name"),
    [
        *(
            (NUMBERED, f"Shelf,1,A,5 / {n},2,B,5 / Shelf,3,C,5", n)
            for n in ("Shelf.", "Shlef", "Kit")
        ),
        (NUMBERED, "Sh,1,A,5 / Shelf,2,B,5 / Shelf,3,C,5 / Desk,1,A,5 / Desk,2,C,5", "Sh"),
        (NUMBERED, "Shelf,1,A,5 / Shelf,2,B, / Sh,3,C, / Desk,1,A,7 / Desk,2,C,", "Sh"),
        (NUMBERED, "P1,10,A,5 / P1,20,B,5 / P1,30,C,5 / P7,40,D,5 / P7,50,E,5", "P7"),
        (NUMBERED, "P1,1,A,5 / P1,3,C,5 / P2,1,A,7 / P2,2,C,7 / Q1,2,B,5", "Q1"),
        (NUMBERED, "Shelf,1,A,5 / Desk,1,A,5 / Desk,2,C,5 / Shlef,2,B,5 / Shlef,3,C,5", "Shelf"),
        (NUMBERED, "P1,1,A,5 / P1,2,B,5 / P2,3,C,5 / P2,1,A,5 / P2,2,D,5", "P2"),
        (PLAIN, "Shelf,A,5 / Shelf,B,5 / Kit,C,5", "Kit"),
        (PLAIN, "Shelf,A,5 / Shelf,B,5 / Shelf,C,5 / Shelff,D,5 / Shelff,E,5", "Shelff"),
        (PLAIN, "P1,A,5 / P7,B,5 / P7,C,5 / P1,D,5", "P7"),
    ],
)
def test_a_mistyped_product_is_a_question(run_import, header, rows, name):
    error = run_import(FLAGS, r=sheet(header, rows)).error
    assert "may be a mistyped" in error
    assert f"--keep {name} " in error
    assert "may be a mistyped" not in (run_import(f"{FLAGS} --keep {name}").error or "")


@pytest.mark.parametrize(
    ("header", "rows", "total"),
    [
        (NUMBERED, "Table,1,A,5 / Table,2,B,5 / Cable,1,A,5 / Cable,2,C,5", 10),
        (NUMBERED, "Shelf,1,A,5 / Shelf,2,B,5 / Kit,1,C,5 / Bolt,1,A,", 5),
        (NUMBERED, "P1,1,A,5 / P2,1,A,5 / P1,2,B,5 / P2,2,C,5 / P1,3,C,5", 15),
        (NUMBERED, "P1,1,A,5 / P1,2,B,5 / P2,3,A,5 / P2,4,C,5 / P3,5,B,5 / P3,6,C,5", 15),
        (NUMBERED, "P1,10,A,5 / P1,30,C,5 / P2,20,B,5 / P2,40,D,5", 10),
        (NUMBERED, "P1,10,A,5 / P1,20,B,5 / P2,30,C,7 / P2,40,D,7", 12),
        (PLAIN, "Door L,A,5 / Door L,B,5 / Door R,A,5 / Door R,C,5", 10),
        (PLAIN, "Gear 1,A,5 / Gear 1,B,5 / Gear 2,B,5 / Gear 2,C,5", 10),
        (PLAIN, "P1,A,5 / P2,A,5 / P1,B,5 / P2,C,5 / P1,C,5 / P2,D,5", 20),
        (PLAIN, "Shelf,A,5 / Shelf,B,5 / Nut,C,9 / Bolt,C,9", 5),
        (PLAIN, "Shelf,A,5 / ,B, / ,A, / Kit,B,5", 10),
        (PLAIN, "Shelf,A,5 / Shelf,B, / ,C, / Desk,A,7 / ,C, / / ,Checked in May,", 17),
    ],
)
def test_ordinary_products_need_no_flag(run_import, header, rows, total):
    read = run_import(FLAGS, r=sheet(header, rows))
    assert (read.error, read.total) == (None, total)


def test_a_product_with_its_own_demand_is_not_mistyped(run_import):
    flags, routes = f"{FLAGS} --demand d.csv", sheet(NO_VOLUMES, "Shelf,1,A / Shelf,2,B / Kit,3,C")
    assert "mistyped 'Shelf'" in run_import(flags, r=routes, d="Part,Demand\nShelf,5\n").error
    assert run_import(flags, d="Part,Demand\nShelf,5\nKit,7\n").flows == {("A", "B"): 5}


def test_a_row_may_have_the_name_of_another_real_product(run_import):
    routes = sheet("Product,Department", "P1,A / P1,B / P2,C / P1,D / P2,A / P2,B / P2,D")
    read = run_import(f"{FLAGS} --demand d.csv", r=routes, d="Part,Demand\nP1,5\nP2,7\n")
    assert "'P2' (A4) may be a mistyped 'P1'" in read.error


def test_a_mistyped_order_is_not_lost(run_import):
    flags, routes = f"{FLAGS} --demand d.csv", "Part,Route\nShelf,A>B\n"
    orders = "Part,Demand\nShelf,5\nShlef,7\nGlue,3\n"
    assert "If it is a mistyped 'shelf'" in run_import(flags, r=routes, d=orders).error
    assert run_import(f"{flags} --keep Shlef").total == 5


@pytest.mark.parametrize("numbers", [("", 1, 2), (1, "", 2), (1, 2, "")])
def test_a_step_with_no_number_keeps_its_place(run_import, numbers):
    rows = "P,{},A,5 / P,{},B,5 / P,{},C,5".format(*numbers)
    assert run_import(FLAGS, r=sheet(NUMBERED, rows)).flows == {("A", "B"): 5, ("B", "C"): 5}


def test_a_step_with_no_number_has_no_place_among_unsorted_ones(run_import):
    rows = "P,2,A,5 / P,,B,5 / P,1,C,5"
    assert "cell B3: the step has no number" in run_import(FLAGS, r=sheet(NUMBERED, rows)).error


def test_a_step_may_have_a_number_between_two_others(run_import):
    rows = "P,1,A,5 / P,3,C,5 / P,2.5,B,5"
    assert run_import(FLAGS, r=sheet(NUMBERED, rows)).flows == {("A", "B"): 5, ("B", "C"): 5}


def test_a_row_of_units_does_not_hide_the_numbers_of_the_steps(run_import):
    rows = ",-,,[kg] / P,10,A,5 / P,30,C,5 / P,20,B,5"
    assert run_import(FLAGS, r=sheet(NUMBERED, rows)).flows == {("A", "B"): 5, ("B", "C"): 5}


@pytest.mark.parametrize("odd", ["20a", "rework"])
def test_a_step_whose_number_cannot_be_read_is_refused(run_import, odd):
    error = run_import(FLAGS, r=sheet(NUMBERED, f"P,10,A,5 / P,30,C,5 / P,{odd},B,5")).error
    assert f"cell B4: {odd!r} is not the number of a step" in error


def test_a_step_with_no_department_is_no_subtotal(run_import):
    rows = "P,A,5 / P,,5 / P,C,5 / Q,A,7 / Q,C,7"
    assert "cell B3: the step has no department" in run_import(FLAGS, r=sheet(PLAIN, rows)).error


def test_the_last_stop_is_no_title_of_the_next_table(run_import):
    both = sheet("Product,Department", "P,A / ,B / Q,A / ,C / / Product,Demand / P,5 / Q,7")
    assert run_import(FLAGS, r=both).flows == {("A", "B"): 5, ("A", "C"): 7}
