import itertools
import random

import numpy as np
import pytest

import flpcompare
from flpcompare.importer.benchmarks import recover_grid
from tests.support import DATA


def qaplib_text(first, second):
    return f"{len(first)}\n\n" + "\n".join(" ".join(map(str, row)) for row in [*first, *second])


def grid_distances(draw, count):
    shape = draw.choice([(count, 1, 1), (7, 7, 1), (4, 4, 3), (3, 6, 2)])
    cells = sorted(itertools.product(*map(range, shape)), key=lambda cell: cell[::-1])
    cells = draw.sample(cells[: count + draw.randint(0, 2)], count)
    points = np.array(cells) * draw.choice([(1, 1, 3), (50, 50, 115), (4, 4, 3)])
    return np.abs(points[:, None] - points).sum(axis=2)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_that_of_the_assignment_problem(tmp_path, seed):
    draw = random.Random(seed)
    points = np.array(draw.sample(list(itertools.product(range(2), range(2), range(2))), 6)) * (
        50,
        50,
        115,
    )
    distance, flow = (
        np.abs(points[:, None] - points).sum(axis=2),
        np.random.default_rng(seed).integers(9, size=(6, 6)),
    )
    (path := tmp_path / "q.dat").write_text(qaplib_text(*draw.sample([distance, flow], 2)))
    optimum = min((flow * distance[np.ix_(p, p)]).sum() for p in itertools.permutations(range(6)))
    assert flpcompare.solve(flpcompare.import_qaplib(path), iterations=50_000).cost == optimum


@pytest.mark.parametrize("seed", range(30))
def test_grids_are_recovered_in_any_numbering_with_holes_and_floors(seed):
    distance = grid_distances(random.Random(seed), 30)
    cells, step, height = recover_grid(distance.astype(float))
    assert np.array_equal(np.abs(cells[:, None] - cells) @ (step, step, height), distance)


def test_a_single_row_with_half_lengths_and_a_triangle(tmp_path):
    (path := tmp_path / "row.txt").write_text("3\n1.5, 2, 3\n0 4 1\n0 0 2\n0 0 0\n")
    assert (
        flpcompare.solve(flpcompare.import_single_row(path), "bnb").cost
        == 4 * 1.75 + 2 * 2.5 + 4.25
    )


@pytest.mark.parametrize(
    ("flag", "text", "words"),
    [
        ("--qaplib", "2\n0 1\n1 0\n0 1\n", "Check that the file is complete"),
        ("--qaplib", "2\n0 1\n1 x\n", "line 3: 'x' is not a number"),
        ("--qaplib", "999999 1 2", "more than the limit"),
        (
            "--qaplib",
            qaplib_text(1 - np.eye(7, dtype=int), np.ones((7, 7), dtype=int)),
            "neither matrix",
        ),
        ("--single-row", "2\n1 1\n0 1\n2 0", "not symmetric at row 1, column 2"),
    ],
)
def test_what_is_no_benchmark_is_refused_with_the_reason(cli, tmp_path, flag, text, words):
    (tmp_path / "file").write_text(text)
    answer = cli("import", flag, "file", "-o", "out.toml")
    assert (answer.exit_code, words in answer.stderr) == (2, True), answer.stderr


SPARSE = "3\nratio\nRectilinear\n99\n6\t2\nsparse\n1 4 1\n2 4 0\n3 4 2\n\n1 2 5\n3 2 1\n2 1 2\n"
FULL = "2 side Euclidean 0 3.5 2 full\n1 0 3 4 2\n2 1 0 3 0\n"


def test_unequal_area_files_in_both_forms(cli, tmp_path):
    for name, text in (("sparse", SPARSE), ("full", FULL)):
        (tmp_path / name).write_text(text)
        assert cli("import", "--uaflp", name, "-o", f"{name}.toml").exit_code == 0
    sparse, full = map(flpcompare.load, ("sparse.toml", "full.toml"))
    assert [room.max_aspect for room in sparse.departments] == [1, None, 2]
    assert flpcompare.solve(sparse, "bnb").cost == 2 * (5 + 1 + 2)
    assert (full.costs.metric, full.departments[0].min_side) == ("euclidean", 2)
    assert flpcompare.solve(full, "bnb").cost == (3 + 1) * 1.75


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SPARSE.replace("ratio", "aspect"), "line 2: found 'aspect' where 'ratio' or 'side'"),
        (SPARSE.replace("3 2 1", "4 2 1"), "line 12: found '4' where a department from 1 to 3"),
        (SPARSE.replace("2 4 0", "2 4"), "line 9: found '4' where the number 3"),
        (SPARSE[:-3], "the file ends where a flow belongs"),
        (FULL + "3", "more rows than its 2 departments"),
        ("99999 ratio", "more than the limit"),
    ],
)
def test_a_damaged_unequal_area_file_is_refused_with_its_line(tmp_path, text, words):
    (path := tmp_path / "file.txt").write_text(text)
    with pytest.raises(flpcompare.InputError, match=words):
        flpcompare.import_uaflp(path)


ROW = "3\n1 2 3\n0 4 1\n4 0 2\n1 2 0\n"
QAP = "3 20\n\n0 1 2\n1 0 1\n2 1 0\n\n0 5 2\n5 0 3\n2 3 0\n"
READERS = [
    (flpcompare.import_single_row, ROW),
    (flpcompare.import_qaplib, QAP),
    (flpcompare.import_qaplib, QAP.replace("3 20", "3")),
    (flpcompare.import_uaflp, SPARSE),
    (flpcompare.import_uaflp, FULL),
]


@pytest.mark.parametrize(("read", "text"), READERS)
@pytest.mark.parametrize("tail", ["", "EOF\n", "\nOptimum: 17\n", "\n17\n", "W 10\nH 6\n"])
def test_comments_and_trailing_lines_change_nothing(tmp_path, read, text, tail):
    (path := tmp_path / "file.txt").write_text(text)
    clean, notes = read(path), []
    commented = text.replace("\n", " # 1 2\n", 2).replace("0\n", "0// 3\n")
    path.write_text(f"# Müller, 1999\n// 7\n{commented}{tail}", "cp1252")
    assert read(path, notes=notes) == clean
    assert len(notes) == bool(tail)


def test_two_flows_on_the_last_line_are_both_read(tmp_path):
    (path := tmp_path / "file.txt").write_text(SPARSE.replace("3 2 1", "3 2 1 1 3 7"))
    flows = {
        (flow.source, flow.target, flow.amount) for flow in flpcompare.import_uaflp(path).flows
    }
    assert {("3", "2", 1), ("1", "3", 7)} < flows


@pytest.mark.parametrize(("flags", "optimum"), [([], 995), (["--clearance", "10"], 1295)])
def test_a_clearance_parts_the_neighbours_in_a_row(cli, flags, optimum):
    path = DATA / "more-imports" / "row-clearance.txt"
    assert cli("import", "--single-row", path, *flags, "-o", "row.toml").exit_code == 0
    row = flpcompare.load("row.toml")
    orders = itertools.permutations(room.name for room in row.departments)
    assert min(flpcompare.evaluate(row, [list(order)]).cost for order in orders) == optimum


@pytest.mark.parametrize("start", ["2\n4\n", "4\n2\n", "4 2\n"])
def test_a_file_of_several_rows_is_called_that(tmp_path, start):
    text = (DATA / "more-imports" / "multi-row.txt").read_text()
    (path := tmp_path / "rows.txt").write_text(text.replace("2\n4\n", start, 1))
    with pytest.raises(flpcompare.InputError, match="several rows: 4 departments in 2 rows"):
        flpcompare.import_single_row(path)


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (flpcompare.import_single_row, "2" + ROW[1:]),
        (flpcompare.import_single_row, ROW.replace("1 2 3", "1,5 2 3")),
        (flpcompare.import_qaplib, "2" + QAP[1:]),
        (flpcompare.import_uaflp, SPARSE.replace("3 2 1", "x 2 1")),
        (flpcompare.import_uaflp, SPARSE.replace("3 2 1", "3 2 1 kg") + "1 3 7 kg\n"),
    ],
)
def test_damage_is_not_taken_for_trailing_lines(tmp_path, read, text):
    (path := tmp_path / "file.txt").write_text(text)
    with pytest.raises(flpcompare.InputError, match=r"Check the size|line 12"):
        read(path)
