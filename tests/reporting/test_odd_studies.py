"""Studies that are not tidy must still be described truly."""

import pytest

import flpcompare
from flpcompare.reporting.outline import Analysis, summary
from flpcompare.reporting.questions import settings, speed
from flpcompare.reporting.questions.differences import contests, duel_table, paired_table
from flpcompare.reporting.questions.quality import gaps_table
from flpcompare.reporting.questions.reach import reach_table
from tests.support.studies import by_method, facts, has, kinds, made_up, outcome, row_of

NO_LAYOUT = outcome(None, status="infeasible", message="they do not fit")


def test_an_infeasible_instance_is_named_and_is_no_miss(tmp_path):
    outcomes = {
        "bnb": lambda recipe: outcome(100, 0.1, proved=True) if recipe.seed else NO_LAYOUT,
        "sa": lambda recipe: outcome(100 if recipe.seed else None),
    }
    data = by_method(tmp_path, outcomes, seeds=1)
    assert kinds(data)[:2] == ["infeasible", "reach"]
    assert has(facts(data, "infeasible"), count=1)
    assert has(facts(data, "reach"), instances=5, proved=5)
    assert has(facts(data, "proved"), proved=5, count=5)
    assert reach_table(data).frame[["instances", "proved"]].values.tolist() == [[5, 5]]
    assert not gaps_table(data, proved=True).frame["no layout"].any()
    assert speed.proof_table(data).frame["time to proof"][0] == pytest.approx(0.1)


@pytest.mark.usefixtures("blank_figures")
def test_a_study_of_infeasible_instances_says_only_that(tmp_path):
    by_method(tmp_path, {"bnb": NO_LAYOUT})
    written = flpcompare.report(tmp_path)
    assert written.summary == ["It is proved that there is no layout for 6 instances."]
    assert written.findings[0] == written.summary[0]
    assert set(written.table["bnb"]) == {"infeasible"}


@pytest.mark.parametrize(("proofs", "words"), [(1, "proved no optimum"), (3, "proved the optimum")])
def test_an_exact_method_with_several_seeds_is_judged_by_its_median_run(tmp_path, proofs, words):
    data = made_up(
        tmp_path,
        lambda task: outcome(100, proved=task.seed < proofs),
        instances=["n06a"],
        methods=[{"name": "mip", "seeds": 5}],
    )
    assert words in summary(Analysis(data))[0].sentence
    assert row_of(reach_table(data), "mip")["proved"] == str(int(proofs == 3))


def test_each_exact_method_meets_the_best_heuristic_that_ran_where_it_failed(tmp_path):
    methods = ["mip", "bnb", "sa", {"name": "sa-joint", "only_if_unproved": True}]
    outcomes = {"mip": outcome(150), "sa": outcome(105), "sa-joint": outcome(95)}
    outcomes["bnb"] = lambda recipe: outcome(100, proved=recipe.seed > 5)
    data = by_method(tmp_path, outcomes, [{"departments": 4, "seeds": 8}], methods=methods, seeds=1)
    assert duel_table(data).frame[["exact method", "test favours"]].values.tolist() == [
        ["mip with 1 s", "sa"],
        ["bnb with 1 s", "sa-joint"],
    ]


def test_a_better_heuristic_that_tried_fewer_instances_is_not_called_level(tmp_path):
    methods = ["sa", "descent", {"name": "ga", "most_instances": 9}]
    outcomes = {"sa": outcome(105), "descent": outcome(120), "ga": outcome(100)}
    grid = [{"departments": 4, "seeds": 10}]
    data = by_method(tmp_path, outcomes, grid, methods=methods, seeds=1)
    assert has(facts(data, "ranking"), leaders=["ga"])
    tests = paired_table(contests(data)).frame.set_index(["first", "second"])
    assert tests.loc[("sa", "ga"), "test favours"] == "ga"


def test_runs_that_crashed_do_not_show_an_unused_budget(tmp_path):
    def run(task):
        return outcome(None, 1e-3, status="error", message="boom") if task.seed else outcome(100)

    data = made_up(tmp_path, run, instances=["n06a"], methods=["sa"])
    assert "its budget" not in row_of(settings.overview_table(data), "sa")["what it is"]


def test_a_miss_of_an_optimum_of_zero_is_not_left_out_of_the_mean(tmp_path):
    def run(task):
        is_hit = task.method.kind == "exact" or not task.seed
        layout = {"layout": flpcompare.solve("n06a", "descent", iterations=1).layout}
        return outcome(0 if is_hit else 5, proved=task.method.kind == "exact", **layout)

    data = made_up(tmp_path, run, instances=["n06a"], methods=["bnb", "sa"])
    assert has(facts(data, "gap", summary), gap=float("inf"))


def test_a_method_that_ran_only_where_others_failed_is_not_in_the_table_of_proofs(tmp_path):
    outcomes = {"bnb": lambda r: outcome(100, proved=r.seed > 0), "mip": outcome(100, proved=True)}
    data = by_method(tmp_path, outcomes, methods=["bnb", {"name": "mip", "only_if_unproved": True}])
    assert speed.proof_table(data).frame[["method", "proved"]].values.tolist() == [["bnb", 5]]


def test_every_setting_of_an_exact_method_has_its_proofs_told(tmp_path):
    data = made_up(
        tmp_path,
        lambda task: outcome(100, proved=task.method.options["annealing"]),
        instances=["n06a"],
        methods=[{"name": "bnb", "options": {"annealing": [False, True]}}],
    )
    proofs = {found["method"]: found["proved"] for found in facts(data, "reach", summary)}
    assert proofs == {"bnb (annealing=true)": 1, "bnb (annealing=false)": 0}


def test_a_setting_that_only_ties_for_the_best_is_said_to_in_the_summary(tmp_path):
    data = made_up(
        tmp_path,
        lambda task: outcome(200 if task.method.options["cycles"] == 5 else 100),
        instances=[{"departments": 4, "seeds": 8}],
        methods=[{"name": "sa", "options": {"cycles": [5, 6, 7]}, "seeds": 1}],
    )
    assert has(facts(data, "setting", summary), best="sa (cycles=6)", rivals=["sa (cycles=7)"])


@pytest.mark.usefixtures("blank_figures")
def test_a_stored_study_opens_although_its_family_now_refuses_the_aisle(tmp_path):
    plant = flpcompare.load("n06a")
    layout = flpcompare.solve(plant, "descent", iterations=1).layout
    flpcompare.save(plant.model_copy(update={"layout": {"aisle": 1}}), tmp_path / "plant.json")

    def solved_by_an_older_release(_):
        return outcome(100, layout=layout)

    instances = [str(tmp_path / "plant.json")]
    folder = tmp_path / "study"
    folder.mkdir()
    made_up(folder, solved_by_an_older_release, instances=instances, methods=["sa"])
    assert list(flpcompare.report(folder).runs["cost"].unique()) == [100]
