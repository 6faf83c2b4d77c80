import csv
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pandas as pd
import pytest

import flpcompare
from flpcompare.formats.wording import percent
from flpcompare.reporting.charts import looks_of
from flpcompare.reporting.document import Table, in_each_row, templates
from flpcompare.study.store import Store
from tests.support import HOSTILE_NAMES, instance_of


def hostile_instance(number):
    data = flpcompare.generate(6, floors=2, seed=number).to_dict()
    renamed = dict(zip("123456", HOSTILE_NAMES, strict=True))
    data["departments"] = [room | {"name": renamed[room["name"]]} for room in data["departments"]]
    data["flows"] = [
        flow | {"from": renamed[flow["from"]], "to": renamed[flow["to"]]} for flow in data["flows"]
    ]
    data["departments"].append({"name": r"$\frac{ 倉庫", "area": 1 + number % 2})
    data["departments"] += [{"name": "spacer", "area": 1}] * (number % 2)
    return instance_of(data | {"name": HOSTILE_NAMES[number]})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("hostile")
    (home / "study.toml").write_text(
        """
        name = "../<b>"
        description = "<script>alert(1)</script>"
        seeds = 3
        iterations = 20000
        methods = ["bnb", "bnb-two-stage", "sa", { name = "descent", label = "=$x_{ <b>|" }]
        """
    )
    instances = [hostile_instance(number) for number in range(6)]
    flpcompare.compare(instances, study=home / "study.toml", out=home / "out", jobs=1)
    return home / "out"


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "copy")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_the_page_has_the_answer_first_and_the_appendix_has_the_rest(folder):
    front, page = Page(folder / "report.html"), Page(folder / "appendix.html")
    assert not (front.tags | page.tags) & {"b", "script"}
    assert all(name in front.text and name in page.text for name in HOSTILE_NAMES)
    for link in front.links + page.links:
        assert link.startswith(("data:", "#")) or (folder / link).is_file()
    order = re.findall(r"<(ul|figure|table)>", (folder / "report.html").read_text())
    assert (order[:3], order.count("table")) == (["ul", "figure", "table"], 1)
    both = (folder / "report.md").read_text() + (folder / "appendix.md").read_text()
    assert all(both.count(f"figures/{path.name}") == 1 for path in folder.glob("figures/*.png"))
    titles = re.findall(r"<h2[^>]*>(.*?)</h2>", (folder / "appendix.html").read_text())
    assert titles == [
        "The findings in detail",
        "The methods",
        "Results by size",
        "Quality and run time",
        "Time to a proof",
        "Time to a good layout",
        "Progress over time",
        "Do the methods differ?",
        "The loss from two stages",
        "The best layouts",
        "The flow graph",
        "How the study was run",
    ]
    assert "bnb proved all 6 instances" in page.text


def test_each_table_and_figure_comes_in_each_form_and_stays_in_its_folder(folder):
    for kind, suffixes in (("tables", {".csv", ".md", ".tex"}), ("figures", {".png", ".pdf"})):
        paths = list((folder / kind).glob("[!.]*"))
        assert {path.name for path in paths} == {
            path.stem + suffix for path in paths for suffix in suffixes
        }
        assert all(re.fullmatch(r"[\w-]+", path.stem) for path in paths)
    assert sorted(path.name for path in folder.parent.iterdir()) == ["out", "study.toml"]


def test_names_stay_text_in_spreadsheets_and_markdown(folder):
    for path in [folder / "runs.csv", *(folder / "tables").glob("*.csv")]:
        assert not any(
            cell.startswith("=")
            for row in csv.reader(path.read_text("utf-8-sig").splitlines())
            for cell in row
        )
    runs = rows(folder / "runs.csv")
    assert {
        "instance",
        "departments",
        "method",
        "seed",
        "status",
        "cost",
        "bound",
        "seconds",
    } <= runs[0].keys()
    assert {run["instance"].removeprefix("'") for run in runs} == set(HOSTILE_NAMES)
    for path in (folder / "tables").glob("*.md"):
        assert (
            len({len(re.findall(r"(?<!\\)\|", line)) for line in path.read_text().splitlines()})
            == 1
        )
    assert all("<b>" not in path.read_text() for path in folder.glob("*.md"))


def test_names_stay_text_in_latex(folder):
    table = (folder / "tables/sizes.tex").read_text()
    for escaped in (r"\textless{}b\textgreater{}", r"\$x\_1\$", r"50\% \& up", r"a\textbar{}b"):
        assert escaped in table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_tables_compile(copy):
    (copy / "tables/layouts.tex").write_text("")  # it has Japanese
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "report.tex"], cwd=copy, capture_output=True, input=b""
    )
    assert done.returncode == 0, done.stdout[-500:]


def test_a_table_for_a_paper_has_its_caption_its_best_and_aligned_numbers():
    frame = pd.DataFrame({"size": [1, 2], "a": [0.1234, 0.0012], "b": [2.81, "failed"]})
    formats = dict.fromkeys("ab", percent)
    table = Table("gaps", "50% of runs.", frame, formats, rivals=in_each_row(frame, ["a", "b"]))
    render = templates().get_template("table.tex").render
    assert r"\caption{50\% of runs. Bold marks" in (text := render(table=table))
    assert r"1 & \textbf{12.3\%}\phantom{2} & 281\% \tabularnewline" in text
    assert (r"{@{}rrr@{}}" in text, r"\begin{longtable}" in text) == (True, False)
    assert r"\endhead" in render(table=Table("long", "", pd.DataFrame({"n": range(60)})))


def test_values_that_print_alike_are_marked_alike_and_words_are_not_padded():
    frame = pd.DataFrame({"a": [3e-5, 0.02], "b": [4e-5, 0.02001], "c": [-0.0, "failed"]})
    frame["d"] = [0.5, "failed"]
    table = Table(
        "gaps", "", frame, dict.fromkeys("abcd", percent), rivals=in_each_row(frame, "abd")
    )
    assert table.best == {(0, "a"), (0, "b")}
    assert [cell.padding for cell in table.cells[1]] == ["", "", "", ""]


def test_a_report_can_show_some_methods_in_figures_of_a_columns_width(copy):
    def inches(name):
        box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", (copy / f"figures/{name}.pdf").read_bytes())
        return float(box[1]) / 72

    assert inches("answer") == pytest.approx(7)
    written = flpcompare.report(copy, methods=["sa"], width="column")
    assert (set(written.runs["method"]), inches("answer")) == ({"sa"}, pytest.approx(3.4))
    assert written.runs["reference_proved"].all()
    assert "leaves out 3 methods" in " ".join(written.limits)
    with pytest.raises(flpcompare.InputError, match="no method 'sb'"):
        flpcompare.report(copy, methods=["sb"])


def test_gaps_and_summaries_are_those_of_the_runs(folder):
    runs = rows(folder / "runs.csv")
    optimum = {run["instance"]: float(run["cost"]) for run in runs if run["method"] == "bnb"}
    for run in runs:
        assert float(run["gap"]) == pytest.approx(
            float(run["cost"]) / optimum[run["instance"]] - 1, abs=1e-6
        )
    for row in rows(folder / "tables/summary.csv"):
        of_method = [run for run in runs if run["method"] == row["method"]]
        assert int(row["on target"]) == sum(float(run["gap"]) <= 0.01 for run in of_method)


def edit_runs(folder, method, **changes):
    for path in (folder / "runs").iterdir():
        if (run := json.loads(path.read_text()))["result"]["method"] == method:
            path.write_text(json.dumps(run | {"result": run["result"] | changes}))


@pytest.mark.usefixtures("blank_figures")
def test_a_cost_below_another_runs_bound_is_flagged_at_the_top(copy):
    edit_runs(copy, "sa", cost=1.0)
    written = flpcompare.report(copy)
    text = Page(written.path).text
    assert text.index("below the bound") < text.index("Results")
    assert not written.runs["reference_proved"].any()


@pytest.mark.usefixtures("blank_figures")
def test_with_no_proof_nothing_is_called_optimal_and_empty_sections_go(copy):
    edit_runs(copy, "bnb", status="no_solution", cost=None, layout=None, trace=[], bound=1.0)
    written = flpcompare.report(copy)
    assert set(written.table["bnb"].str.split("\n").str[0]) == {"no layout"}
    assert written.table["reference"].str.endswith("best known").all()
    assert "The loss from two stages" not in (copy / "appendix.html").read_text()
    assert not (copy / "tables/two-stage.csv").exists()


def test_a_study_in_which_nothing_found_a_layout_still_has_a_report(tmp_path):
    written = flpcompare.compare("features-b", ["mip-compact"], out=tmp_path)
    assert written.table.loc[0, "mip-compact"] == "unsupported"
    assert "does not take Euclidean distances" in (tmp_path / "appendix.html").read_text()


def test_each_method_has_its_own_look_and_keeps_it(folder):
    methods = Store(folder).read_manifest().methods
    looks = looks_of(methods)
    assert len({look.colour for look in looks.values()}) == len(methods)
    assert looks_of(methods[2:3]) == {"sa": looks["sa"]}
