"""A study folder whose runs are in one compressed file."""

import gzip
import shutil

import pytest

import flpcompare
from flpcompare.problem import limits
from flpcompare.reporting.data import load_study_data
from flpcompare.study.store import Store
from tests.support import DATA
from tests.support.studies import made_up, outcome


def study(folder, seeds, run=lambda task: outcome(100 + task.seed)):
    return made_up(folder, run, instances=["n06a", "n06b"], methods=["sa", "ga"], seeds=seeds)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_packing_keeps_every_run_and_a_later_study_adds_to_them(tmp_path):
    before = study(tmp_path, 3)
    Store(tmp_path).pack()
    assert names(tmp_path) == ["instances.jsonl.gz", "runs.jsonl.gz", "study.json"]
    assert load_study_data(Store(tmp_path)).runs.equals(before.runs)

    study(tmp_path, [7], lambda _: outcome(5))
    assert len(names(tmp_path / "runs")) == 4
    Store(tmp_path).pack()
    after = study(tmp_path, [0, 1, 2, 7], lambda _: pytest.fail("a stored run was done again"))
    assert sorted(set(after.runs["cost"])) == [5, 100, 101, 102]
    assert after.store.read_instance(after.cases[0].entry.digest) == flpcompare.load("n06a")


def test_a_damaged_run_is_left_where_it_is(tmp_path):
    study(tmp_path, 1)
    (damaged := next((tmp_path / "runs").iterdir())).write_text("{")
    Store(tmp_path).pack()
    assert list((tmp_path / "runs").iterdir()) == [damaged]


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-30], lambda _: b"text", lambda _: gzip.compress(b"[1]\n")]
)
def test_a_damaged_compressed_file_is_named_and_never_written_over(tmp_path, damage):
    study(tmp_path, 1)
    Store(tmp_path).pack()
    study(tmp_path, 2)
    packed = tmp_path / "runs.jsonl.gz"
    packed.write_bytes(content := damage(packed.read_bytes()))
    with pytest.raises(flpcompare.InputError, match=r"runs\.jsonl\.gz: it is damaged"):
        flpcompare.report(tmp_path, pack=True)
    assert (packed.read_bytes(), len(names(tmp_path / "runs"))) == (content, 4)


def test_a_compressed_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    study(tmp_path, 3)
    Store(tmp_path).pack()
    monkeypatch.setattr(limits, "PACKED_BYTES", 2_000)
    with pytest.raises(flpcompare.InputError, match="more than the limit of 2,000"):
        flpcompare.report(tmp_path)


@pytest.mark.usefixtures("blank_figures")
def test_the_command_packs_a_released_folder_into_the_frozen_sample(cli, tmp_path):
    folder = shutil.copytree(DATA / "format-1/study", tmp_path / "study")
    assert cli("report", folder, "--pack").exit_code == 0
    assert not (folder / "runs").exists()
    frozen = load_study_data(Store(DATA / "format-1/packed-study"))
    assert frozen.runs.equals(load_study_data(Store(folder)).runs)
    assert len(frozen.runs) == 8
