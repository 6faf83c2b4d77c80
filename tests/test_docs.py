"""The examples in the manual are run as they are written."""

import re
import shlex
import shutil
import sys

import pytest

import flpcompare
from flpcompare.study.definition import load_study
from flpcompare.study.experiment import expand_study
from tests.support import ROOT

PAGES = [
    ROOT / "README.md",
    *ROOT.glob("docs/*.md"),
    *ROOT.glob("models/*.md"),
    ROOT / "reports/README.md",
]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/tutorial.md",
        "docs/python.md",
        "docs/contest.md",
        "docs/elevators.md",
        "docs/relayout.md",
    ],
)
@pytest.mark.usefixtures("blank_figures")
def test_each_example_runs_and_prints_what_the_page_shows(cli, tmp_path, monkeypatch, page):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.delitem(sys.modules, "examples", raising=False)
    printed, ran = "", 0
    for language, text in blocks(page):
        if named := re.match(r"# (\w+\.(py|toml))\n", text):
            (tmp_path / named[1]).write_text(text)
        elif language == "python":
            exec(text, {})
            ran += 1
        elif language == "text":
            assert all(line in printed for line in text.splitlines()), printed
        for line in text.replace("\\\n", " ").splitlines():
            words = shlex.split(line, comments=True) if language == "sh" else []
            if words[:1] == ["flpcompare"] and words[1:] != ["compare"]:  # that one takes minutes
                answer = cli(*words[1:])
                assert answer.exit_code == 0, answer.stderr
                assert "ended in an error" not in answer.stderr
                printed, ran = answer.stdout, ran + 1
    assert ran


@pytest.mark.parametrize("name", ["random_search.py", "pymoo_search.py"])
def test_the_example_heuristic_is_the_one_on_the_page(name):
    assert ("python", (ROOT / "examples" / name).read_text()) in blocks("docs/contest.md")


def test_the_example_files_are_valid(tmp_path):
    path = tmp_path / "example.toml"
    path.write_text(dict(blocks("docs/instance-format.md"))["toml"])
    assert len(flpcompare.load(path).priced_flows) == 4
    path.write_text(dict(reversed(blocks("docs/studies.md")))["toml"])
    assert len(expand_study(load_study(path), tmp_path).tasks()) == 9 * 21


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_each_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles
            ], anchor
