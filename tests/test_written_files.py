"""No command or function loses a user's file. docs/commands.md has the rule."""

import base64
import errno
import json
import os
import shutil
import stat
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import ezdxf
import openpyxl
import pytest
from PIL import Image

import flpcompare
from tests.support import COMMAND, DATA, ROOT, instance_of, workshop

MINE = b"my own work\n"
SOLVE = "solve n06a --iterations 9"
UNSUPPORTED = "solve features-b --method mip-compact"
RELAYOUT = "relayout today.json --out meet --moves"
COMPARE = "compare n06a --methods descent --runs 1 --iterations 9 --jobs 1 --out study"
PLACES = {"A": 0, "B": 2, "C": 4}
TODAY = {
    "name": "today",
    "layout": {"family": "free"},
    "departments": [
        {"name": name, "area": 4, "move_cost": 1, "today": {"floor": 1, "at": [x, 0, 2, 2]}}
        for name, x in PLACES.items()
    ],
    "flows": [{"from": "A", "to": "C", "amount": 10}],
    "floors": [{"width": 8, "depth": 2}],
}
# Each command, a file that it writes, and whether it replaces that file with other content.
WRITERS = [
    ("generate -n 4 -o a.toml", "a.toml", False),
    ("generate -n 4 -o a.json", "a.json", False),
    ("export n06a -o a.lp", "a.lp", True),
    ("export n06a -o a.mps", "a.mps", True),
    (f"{SOLVE} --out a.json", "a.json", True),
    (f"{SOLVE} --alternatives 1 --out a.json", "a-alternative1.json", True),
    (f"{SOLVE} --grid a.tsv", "a-floor1.tsv", False),
    *((f"evaluate today.json --plot a.{end}", f"a.{end}", True) for end in ("png", "svg", "pdf")),
    ("evaluate today.json --plot a.dxf", "a.dxf", True),
    ("evaluate today.json --chart a.svg", "a.svg", True),
    ("evaluate today.json --grid a.xlsx", "a.xlsx", False),
    ("evaluate today.json --grid a.csv", "a.csv", False),
    ("elevators n06a --count 1 --site 0,0 -o a.toml", "a.toml", False),
    ("adjacency today.json --plot a.svg", "a.svg", True),
    *((f"{RELAYOUT} 0", f"meet/{name}", True) for name in ("before.png", "relayout.html")),
    *((f"{RELAYOUT} 0", f"meet/moves-0.{end}", True) for end in ("json", "dxf")),
    (COMPARE, "study/report.md", True),
]


@pytest.fixture
def run(cli):
    Path("today.json").write_text(json.dumps(TODAY))
    return lambda command: cli(*command.split())


def files():
    found = (path for path in Path().rglob("*") if path.is_file() and path.name != ".lock")
    return {path.as_posix(): path.read_bytes() for path in found}


def names_in(folder):
    return {path.name for path in Path(folder).iterdir()}


def forbid_searches(patch):
    for name in ("solve", "relayout", "elevators", "adjacency"):
        patch.setattr(flpcompare, name, None)
    patch.setattr("flpcompare.comparing.compare.run_study", None)


def assert_refused(run, command, words="--force"):
    before = files()
    with pytest.MonkeyPatch.context() as patch:
        forbid_searches(patch)
        answer = run(command)
    assert (answer.exit_code, answer.stdout, files()) == (2, "", before)
    assert words in answer.stderr


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize(("command", "name", "replaces_its_own"), WRITERS)
def test_each_command_keeps_what_is_not_its_own(run, command, name, replaces_its_own):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(MINE)
    assert_refused(run, command)
    assert run(f"{command} --force").exit_code == 0
    ours = path.read_bytes()
    assert ours != MINE
    if replaces_its_own or command.startswith(("generate", "evaluate")):
        assert run(command).exit_code == 0
    path.chmod(0o444)
    assert_refused(run, command, "write-protected")
    path.chmod(0o644)
    path.write_bytes(ours + MINE)
    assert_refused(run, command)


@pytest.mark.parametrize("suffix", [".png", ".svg", ".pdf", ".dxf"])
def test_a_drawing_replaces_another_of_ours_and_still_opens(run, suffix):
    assert run(f"{SOLVE} --plot a{suffix}").exit_code == 0
    before = files()
    assert run(f"evaluate today.json --plot a{suffix}").exit_code == 0
    assert files() != before
    if suffix == ".png":
        Image.open("a.png").verify()
    elif suffix == ".svg":
        ElementTree.parse("a.svg")
    elif suffix == ".dxf":
        assert not ezdxf.readfile("a.dxf").audit().has_errors
    else:
        content = Path("a.pdf").read_bytes()
        assert content[int(content.split()[-2]) :].startswith(b"xref")


def test_a_file_of_ours_of_another_kind_is_kept(run):
    run(f"{SOLVE} --out best.json --plot a.svg --grid a.xlsx")
    run("generate -n 4 -o plant.json")
    shutil.copy("a.svg", "a.png")
    Path("layout.json").write_text('{"layout": [["1"]]}')
    for command in (
        "generate -n 5 -o plant.json",
        "generate -n 4 -o best.json",
        "generate -n 4 -o a.svg",
        f"{SOLVE} --out plant.json",
        f"{SOLVE} --out layout.json",
        f"{SOLVE} --out a.svg",
        f"{SOLVE} --plot a.png",
        "evaluate today.json --grid a.xlsx",
    ):
        assert_refused(run, command)


def test_a_workbook_that_was_saved_again_is_kept(run):
    run("evaluate today.json --grid a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    book.create_sheet("Notes")["A1"] = "mine"
    book.save("a.xlsx")
    assert_refused(run, "evaluate today.json --grid a.xlsx")


@pytest.mark.usefixtures("run")
def test_each_function_keeps_a_users_file_unless_it_is_forced():
    best = flpcompare.solve("n06a", iterations=9)
    answer = flpcompare.relayout("today.json", 0)
    for name, write in {
        "a.toml": lambda **force: flpcompare.save(flpcompare.load("n06a"), "a.toml", **force),
        "a.json": lambda **force: flpcompare.save_result(best, "a.json", **force),
        "a.dxf": lambda **force: flpcompare.save_layout("n06a", best, "a.dxf", **force),
        "a-floor2.csv": lambda **force: flpcompare.save_layout("n06a", best, "a.csv", **force),
        "a.lp": lambda **force: flpcompare.export("n06a", "a.lp", **force),
        "before.png": lambda **force: answer.save(".", **force),
    }.items():
        Path(name).write_bytes(MINE)
        before = files()
        with pytest.raises(flpcompare.InputError, match="force=True"):
            write()
        assert files() == before
        write(force=True)
        assert Path(name).read_bytes() != MINE


def test_no_layout_never_replaces_a_layout(run):
    for _ in range(2):
        assert run(f"{UNSUPPORTED} --out best.json").exit_code == 1
    nothing = flpcompare.load_result("best.json")
    run(f"{SOLVE} --alternatives 1 --out best.json --plot best.dxf")
    before = files()
    answer = run(f"{UNSUPPORTED} --out best.json --plot best.dxf")
    assert (answer.exit_code, files()) == (1, before)
    assert "best.json: it was not changed, because it has a layout" in answer.stderr
    assert "best.dxf was not written" in answer.stderr
    with pytest.raises(flpcompare.InputError, match="has a layout"):
        flpcompare.save_result(nothing, "best.json")
    run(f"{UNSUPPORTED} --out best.json --force")
    assert flpcompare.load_result("best.json").status == "unsupported"


def test_a_relayout_with_no_layout_keeps_the_earlier_plans(run):
    run(f"{RELAYOUT} 0")
    too_wide = {"name": "D", "area": 4, "size": [4, 1]}
    Path("today.json").write_text(
        json.dumps(TODAY | {"departments": [*TODAY["departments"], too_wide]})
    )
    before = files()
    answer = run(f"{RELAYOUT} 0")
    assert (answer.exit_code, files(), "not changed" in answer.stderr) == (1, before, True)


def test_a_relayout_folder_holds_only_the_new_plans_and_the_users_files(run):
    run(f"{RELAYOUT} 1")
    assert {"moves-1.json", "moves-1.dxf", "after.png", "savings.png"} < names_in("meet")
    for name in ("notes.txt", "moves-7.json", "savings.png"):
        Path("meet", name).write_bytes(MINE)
    assert run(f"{RELAYOUT} 0").exit_code == 0
    ours = {"relayout.html", "before.png", "moves-0.json", "moves-0.dxf"}
    assert names_in("meet") == ours | {"notes.txt", "moves-7.json", "savings.png"}


def test_a_relayout_folder_from_before_the_seals_is_written_again(run):
    Path("meet").mkdir()
    shutil.copy(DATA / "format-1" / "relayout-option.json", "meet/moves-2.json")
    ezdxf.new().saveas("meet/moves-2.dxf")
    Path("meet/before.png").write_bytes(b"a picture")
    Path("meet/after.png").write_bytes(MINE)
    Path("meet/relayout.html").write_bytes(
        b'<title>What to move in today</title><a href="moves-2.dxf"><a href="moves-2.json">'
        b'<img src="data:image/png;base64,%s"></body></html>' % base64.b64encode(b"a picture")
    )
    assert run(f"{RELAYOUT} 0").exit_code == 0
    ours = {"relayout.html", "before.png", "moves-0.json", "moves-0.dxf"}
    assert names_in("meet") == ours | {"after.png"}


def test_old_alternatives_go_unless_one_is_the_start(run):
    run("solve n10a --iterations 2000 --alternatives 2 --out a.json --plot a.dxf")
    assert len(files()) == 7
    run("solve n10a --iterations 9 --start a-alternative2.json --out a.json --plot a.dxf")
    assert files().keys() == {"today.json", "a.json", "a.dxf", "a-alternative2.json"}


def test_a_result_that_is_only_named_like_an_alternative_stays(run):
    run("solve n10a --iterations 9 --out a-alternative1.json --plot a-alternative1.dxf")
    before = files()
    assert run("solve n10a --iterations 9 --out a.json --plot a.dxf").exit_code == 0
    assert files().keys() == before.keys() | {"a.json", "a.dxf"}


def test_a_grid_with_fewer_floors_leaves_no_old_floor(run):
    run("generate -n 8 --floors 4 -o tall.toml")
    run("solve tall.toml --iterations 9 --grid a.csv")
    Path("a-floor4.csv").write_bytes(MINE)
    assert_refused(run, "evaluate today.json --grid a.csv")
    assert run("evaluate today.json --grid a.csv --force").exit_code == 0
    assert files().keys() == {"today.json", "tall.toml", "a.csv", "a-floor4.csv"}


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize("has_checksums", [True, False])
def test_a_report_that_is_written_again_keeps_only_the_users_files(run, has_checksums):
    shutil.copytree(DATA / "format-1" / "study", "study")
    run("report study")
    old_tables, index = names_in("study/tables"), Path("study/tables/.written")
    if not has_checksums:  # as in release 1.2
        names = [line.split()[0] for line in index.read_text().splitlines() if "/" in line]
        index.write_text("\n".join(names) + "\n")
        for later in ("report.tex", "findings.json"):
            Path("study", later).unlink()
    Path("study/tables/mine.csv").write_bytes(MINE)
    assert run(COMPARE).exit_code == 0
    run(COMPARE.replace("--out study", "--out fresh"))
    assert old_tables - names_in("fresh/tables")
    assert names_in("study/tables") == names_in("fresh/tables") | {"mine.csv"}
    Path("study/tables/sizes.tex").write_bytes(MINE)
    assert_refused(run, "report study")
    assert run("report study --force").exit_code == 0


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (f"{SOLVE} --out a.png --plot ./a.png", "two flags"),
        (f"{SOLVE} --out a-floor1.csv --grid a.csv", "two flags"),
        ("elevators n06a --out a.svg --plot a.svg", "two flags"),
        ("solve today.json --out today.json", "an input"),
        (f"{SOLVE} --out folder.png", "a folder"),
        (f"{SOLVE} --alternatives 1 --out .", "a folder"),
        (f"{SOLVE} --plot folder.png", "a folder"),
        (f"{SOLVE} --out today.json/a.json", "cannot be written"),
        ("relayout today.json --moves 1 --out today.json/meet", "cannot be written"),
    ],
)
def test_what_force_does_not_allow(run, command, words):
    Path("folder.png").mkdir()
    assert_refused(run, f"{command} --force", words)


def test_a_link_stays_and_its_file_keeps_its_mode(run):
    Path("mine.txt").write_bytes(MINE)
    Path("mine.txt").chmod(0o440)
    Path("link.json").symlink_to("mine.txt")
    Path("loop.json").symlink_to("loop.json")
    assert_refused(run, f"{SOLVE} --out link.json")
    assert_refused(run, f"{SOLVE} --out loop.json --force", "cannot be written")
    assert run(f"{SOLVE} --out link.json --force").exit_code == 0
    assert (Path("link.json").is_symlink(), flpcompare.load_result("mine.txt").seed) == (True, 0)
    assert stat.S_IMODE(Path("mine.txt").stat().st_mode) == 0o440


def test_an_empty_file_and_a_pipe_are_written_to(run):
    Path("empty.toml").touch()
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    assert [run(f"generate -n 4 -o {name}").exit_code for name in ("empty.toml", "pipe")] == [0, 0]
    assert os.read(reader, 10_000) == Path("empty.toml").read_bytes()
    os.close(reader)


def test_standard_output_that_goes_to_a_log_is_added_to_it(tmp_path):
    (log := tmp_path / "log.txt").write_bytes(MINE)
    with log.open("ab") as stream:
        subprocess.run([*COMMAND, "generate", "-n", "4", "-o", "/dev/stdout"], stdout=stream)
    assert log.read_bytes().startswith(MINE + b"format = 1")


@pytest.mark.parametrize("command", [f"{SOLVE} --out a.json", f"{RELAYOUT} 1"])
def test_a_full_disk_loses_neither_the_old_files_nor_the_answer(run, monkeypatch, command):
    run(command)
    before, write = files(), Path.write_bytes

    def fill(path, content):
        write(path, content[:9])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    answer = run(command)
    assert (answer.exit_code, files(), "Free some space" in answer.stderr) == (2, before, True)
    assert '"layout": [[' in answer.stdout.splitlines()[-1]


def test_an_error_of_a_device_is_explained(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    os.mkfifo(tmp_path / "device")
    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(flpcompare.InputError, match="No space left"):
        flpcompare.save(instance_of(workshop()), tmp_path / "device")


def test_an_answer_that_cannot_be_printed_gets_one_message(tmp_path):
    (log := tmp_path / "log.txt").touch()
    with log.open("rb") as stream:
        done = subprocess.run(
            [*COMMAND, "generate", "-n", "4"], stdout=stream, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, done.stderr.count("\n"), done.stderr[:6]) == (2, 1, "error:")


def test_a_second_import_keeps_an_instance_that_was_edited_by_hand(cli):
    tables = [ROOT / "examples" / name for name in ("flows.csv", "areas.csv")]
    words = [
        "import",
        "--flows",
        tables[0],
        "--areas",
        tables[1],
        "--floors",
        2,
        "-o",
        "plant.toml",
    ]
    assert [cli(*words).exit_code, cli(*words).exit_code] == [0, 0]
    imported = (path := Path("plant.toml")).read_bytes()
    path.write_bytes(edited := imported + b"# and a rule of my own\n")
    assert "--force" in cli(*words).stderr
    assert path.read_bytes() == edited
    assert (cli(*words, "--force").exit_code, path.read_bytes()) == (0, imported)


def test_a_layout_may_have_its_accents_as_macos_saves_them():
    plant = instance_of(
        {"departments": [{"name": "Dépôt", "area": 1}], "floors": [{"width": 1, "depth": 1}]}
    )
    assert flpcompare.evaluate(plant, [["De\u0301po\u0302t"]]).layout == (("Dépôt",),)
