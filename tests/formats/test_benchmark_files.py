import itertools
import random

import numpy as np
import pytest

import flpcompare
from flpcompare.formats.grid_recovery import recover_grid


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
    assert [each.max_aspect for each in sparse.departments] == [1, None, 2]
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
