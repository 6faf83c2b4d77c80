import json
import subprocess
import sys

import pytest

import flpcompare
from tests.support import OPTIMA, run_program


def test_help_loads_no_heavy_library():
    script = "import sys, flpcompare.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"numpy", "pandas", "matplotlib", "numba", "pyomo", "pydantic", "scipy"}


def test_json_is_all_that_standard_output_holds():
    done = run_program("solve", "n06a", "--method", "mip", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["format"], result["status"]) == (0, 1, "optimal")
    assert result["seconds"].keys() == {"build", "solve", "total"}


def test_generate_solve_evaluate_and_draw(cli, tmp_path):
    assert (
        cli("generate", "--departments", 7, "--floors", 2, "--seed", 3, "-o", "g.toml").exit_code
        == 0
    )
    assert flpcompare.load("g.toml") == flpcompare.generate(7, floors=2, seed=3)
    assert (
        cli("generate", "-n", 7, "--floors", 2, "--seed", 3).stdout
        == (tmp_path / "g.toml").read_text()
    )
    for picture, start in (("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")):
        solved = cli(
            "solve", "g.toml", "-m", "bnb", "--out", "r.json", "--plot", picture, "--plot-flows", 3
        )
        assert "optimal by bnb" in solved.stdout
        assert (tmp_path / picture).read_bytes().startswith(start)
    scored = json.loads(cli("evaluate", "g.toml", "r.json", "--json").stdout)
    assert scored["cost"] == flpcompare.load_result("r.json").cost


def test_the_classic_controls_reach_the_method(cli):
    flags = (
        "--start-acceptance 0.7 --end-acceptance 0.001 --cycles 10 --tries 20 --option restarts=2"
    )
    answer = cli("solve", "n06a", "--method", "sa", "--json", *flags.split())
    expected = {
        "start_acceptance": 0.7,
        "end_acceptance": 0.001,
        "cycles": 10,
        "tries": 20,
        "restarts": 2,
    }
    assert json.loads(answer.stdout)["options"] == expected


def test_the_listings(cli):
    listed = {row["name"] for row in json.loads(cli("instances", "--json").stdout)}
    assert listed == {*OPTIMA, "free6a", "free6b", "halls22", "lifts7", "pumps"}
    assert all(name in cli("methods").stdout for name in flpcompare.list_methods())


def test_no_layout_is_exit_status_one(cli):
    answer = cli("solve", "features-b", "--method", "mip-compact")
    assert (answer.exit_code, "unsupported" in answer.stdout) == (1, True)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve thesis4", "Did you mean 'thesis40'"),
        ("solve .", "cannot be read"),
        ("solve n06a --method annealing", "no method 'annealing'"),
        ("solve n06a --method nowhere:search", "cannot be imported"),
        ("solve n06a --time-limit -1", "time_limit"),
        ("solve n06a --time-limit nan", "finite"),
        ("solve n06a --seed -1", "seed"),
        ("solve n06a --method bnb --cycles 3", "cycles: unknown key"),
        ("solve n06a --plot a.bmp", ".png, .svg, .pdf"),
        ("evaluate n06a missing.json", "no such file"),
        ("export n06a -o model.txt", ".lp, .mps or .json"),
        ("export n06a -o model.lp --method sa", "no model to export"),
        ("generate -n 0", "departments"),
        ("generate -n 5 --metric taxi", "rectilinear"),
        ("validate n06a --runs 0", "runs"),
        ("compare n06a --jobs 0", "jobs"),
        ("scale --methods sa", "none is exact"),
        ("report nowhere", "no study.json"),
        ("import -o a.toml", "exactly one"),
        ("import -o a.toml --flows f.csv", "--floors"),
    ],
)
def test_bad_input_is_exit_status_two_and_writes_nothing(cli, tmp_path, command, words):
    answer = cli(*command.split())
    assert (answer.exit_code, answer.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert words in answer.stderr
