"""Each way in which a report could mislead with right arithmetic, on a small made-up study."""

import math

import numpy as np
import pytest

import flpcompare
from flpcompare.reporting import statistics
from flpcompare.reporting.outline import Analysis
from flpcompare.reporting.questions import settings, speed
from flpcompare.reporting.questions.by_size import size_table
from flpcompare.reporting.questions.differences import contests, duel_table, paired_table
from flpcompare.reporting.questions.quality import gaps_table
from flpcompare.reporting.questions.reach import front_table, frontier_series, reach_table
from flpcompare.reporting.questions.two_stages import floor_choice_table, share_table
from flpcompare.study.definition import Study
from flpcompare.study.experiment import expand_study
from tests.support.studies import SIX, by_method, facts, has, outcome, row_of, said


def test_the_mip_is_not_credited_with_the_work_of_its_helpers(tmp_path):
    found = [(0.1, "orders", 130), (0.2, "orders", 100), (0.9, "mip", 100 - 1e-9)]
    helped = outcome(100, proved=True, found=found, details={"splits": 12})
    plain = outcome(278, found=[(0.5, "mip", 278)])
    data = by_method(tmp_path, {"mip": helped, "mip-plain": plain})
    assert row_of(reach_table(data), "mip")["with floor splits"] == "6"
    assert row_of(gaps_table(data, proved=True), "mip-plain")["worst"] == "178%"
    overview = settings.overview_table(data).frame.set_index("method")
    assert overview.loc["mip", "final layouts found by"] == "the floors-first heuristic: 6"
    assert overview.loc["mip-plain", "final layouts found by"] == "HiGHS on the whole model: 6"
    assert "nothing solved beforehand" in overview.loc["mip-plain", "what it is"]


@pytest.mark.parametrize("varied", [{"cost_ratio": [1, 2, 5, 10]}, {"elevators": [1, 2, 3, 4]}])
def test_a_sweep_counts_each_plant_once(tmp_path, varied):
    outcomes = {"mip": outcome(120), "sa": outcome(100)}
    data = by_method(tmp_path, outcomes, [{"departments": 4, "seeds": 3} | varied])
    (test,) = paired_table(contests(data)).frame.to_dict("records")
    assert (test["plants"], test["p"], test["differ at 5%"]) == (3, 0.25, "too few plants")
    assert list(duel_table(data).frame["test favours"]) == ["neither"]


def test_the_plain_mip_solves_nothing_beforehand():
    helped, plain = (flpcompare.solve("n06a", name) for name in ("mip", "mip-plain"))
    assert (plain.status, plain.cost) == ("optimal", pytest.approx(helped.cost))
    assert {point.stage for point in plain.trace} == {"mip"}
    assert plain.details["splits"] == 0 < helped.details["splits"]
    assert "start_taken" not in plain.details


def test_a_good_layout_and_a_proof_are_timed_apart_and_the_annealer_is_credited(tmp_path):
    exact = outcome(100, 0.9, proved=True, found=[(0.01, "annealing", 100)])
    data = by_method(tmp_path, {"bnb": exact, "sa": outcome(100, found=[(0.1, "orders", 100)])})
    (proofs,) = speed.proof_table(data).frame.to_dict("records")
    targets = speed.target_table(data).frame.set_index("method")
    assert proofs["time to proof"] == pytest.approx(0.9)
    assert targets.loc["bnb", "time to target"] == pytest.approx(0.01)
    assert targets["reached by"].to_dict() == {"bnb": "annealing: 6", "sa": "stage 2: 30"}
    legend = speed.times_to_target(data).figure.legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["bnb (by annealing)", "sa"]


def test_a_baseline_gets_its_whole_budget_and_one_that_ends_early_is_said_to(tmp_path):
    once = {"name": "descent", "label": "once", "options": {"restarts": 1}}
    outcomes = {"descent": outcome(111), "once": outcome(133, 0.014)}
    data = by_method(tmp_path, outcomes, methods=["descent", once])
    assert [method.options["restarts"] for method in data.methods] == ["unlimited", 1]
    overview = settings.overview_table(data).frame
    assert list(overview["what it is"].str.endswith("It did not use its budget.")) == [False, True]
    assert list(overview["time used"]) == [1, 0.014]


def test_a_loss_on_tied_floors_is_not_called_a_failure_of_the_search(tmp_path):
    def staged(cost, floors, vertical=60.0, **fields):
        return outcome(
            cost, layout=[list(names) for names in floors], vertical_cost=vertical, **fields
        )

    outcomes = {
        "bnb": staged(100, ["12", "34", ""], proved=True),
        "bnb-two-stage": staged(100, ["12", "34", ""], details={"two_stage_proved": True}),
        "stages": staged(100.5, ["13", "24", ""]),
        "sa": staged(100.1, ["", "43", "21"]),
        "sa-thesis": staged(300, ["14", "23", ""], vertical=200.0),
    }
    data = by_method(tmp_path, outcomes)
    table = floor_choice_table(data)
    assert table.frame.set_index("method")["its floors"].to_dict() == {
        "sa": "the best",
        "sa-thesis": "of higher vertical cost",
        "stages": "tied with the best",
    }
    assert row_of(table, "stages")["further loss"] == "0.50%"
    assert "stages does not search among tied floors" in table.caption


@pytest.mark.parametrize("rivals", [{}, {"mip": outcome(None)}])
def test_a_run_is_never_measured_against_itself(tmp_path, rivals):
    data = by_method(tmp_path, {"bnb": outcome(100, bound=80.0), **rivals})
    assert data.runs.loc[data.runs["method"] == "bnb", "gap"].isna().all()
    assert set(size_table(data).frame["bnb"].str.split("\n").str[0]) == {"no rival"}
    assert not facts(data, "gap")
    assert row_of(reach_table(data), "bnb")["worst solver gap"] == "20.0%"
    assert "bnb" not in str(getattr(gaps_table(data, proved=False), "rows", ""))
    assert "above the" not in said(data)
    assert not facts(data, "race")


def test_a_method_with_no_rival_is_not_recommended_even_if_it_proves_all(tmp_path):
    assert not facts(by_method(tmp_path, {"bnb": outcome(100, proved=True)}), "race")


def test_a_race_to_a_proof_counts_only_the_instances_that_both_tried(tmp_path):
    def bnb(recipe):
        return (
            outcome(100, 0.1, proved=True)
            if recipe.seed < 7
            else outcome(None, status="unsupported")
        )

    outcomes = {"bnb": bnb, "mip": outcome(100, 0.5, proved=True)}
    outcomes["mip@scip"] = lambda recipe: outcome(100, 0.4 + recipe.seed % 2 / 5, proved=True)
    first, _, solvers = facts(
        by_method(tmp_path, outcomes, [{"departments": 4, "seeds": 10}]), "race"
    )
    assert first == {"methods": ["bnb", "mip"], "is_clear": True, "wins": 7, "instances": 7}
    assert has([solvers], is_clear=False, instances=10)


@pytest.mark.usefixtures("blank_figures")
def test_a_heuristic_alone_has_no_gaps_and_still_a_report(tmp_path):
    data = by_method(tmp_path, {"sa": outcome(100)})
    assert gaps_table(data, proved=False) is None
    assert size_table(data).frame["sa"].str.startswith("no rival").all()
    assert "0%" not in "".join(flpcompare.report(tmp_path).table["sa"])


@pytest.mark.parametrize(("wins", "favoured"), [(7, "sa-joint"), (6, "neither"), (0, "bnb")])
def test_where_no_proof_comes_the_advice_follows_the_rivals_layouts(tmp_path, wins, favoured):
    outcomes = {
        "bnb": outcome(100, bound=80.0),
        "sa-joint": lambda recipe: outcome(99 if recipe.seed < wins else 101),
    }
    data = by_method(tmp_path, outcomes, [{"departments": 4, "seeds": 7}])
    (duel,) = duel_table(data).frame.to_dict("records")
    assert (duel["heuristic"], duel["test favours"]) == ("sa-joint with 1 s", favoured)
    assert (duel["heuristic better"], duel["exact better"]) == (wins, 7 - wins)
    assert has(facts(data, "duel"), wins=wins, losses=7 - wins)
    assert size_table(data).frame["sa-joint" if wins else "bnb"][0].startswith("best found")


def test_a_hard_family_that_drops_out_improves_no_figure(tmp_path):
    def mip(recipe):
        return outcome(150) if recipe.density == 2 else outcome(100, 0.5, proved=True)

    grid = {"departments": [4, 5], "density": [1, 2], "seeds": 8}
    outcomes = {"bnb": outcome(100, 0.1, proved=True), "mip": mip}
    data = by_method(tmp_path, outcomes, [grid], stop_when_unproved=True)
    cells = size_table(data).frame.set_index(["family", "departments"])["mip"]
    assert cells.str.split("\n").str[0].to_dict() == {
        ("density 1", 4): "proved",
        ("density 1", 5): "proved",
        ("density 2", 4): "50.0%",
        ("density 2", 5): "–",
    }
    # It tried 24 of the 32 instances, and reached the target on 16.
    profile = speed.performance_profile(data).figure.axes[0].lines
    assert sorted(line.get_ydata()[-1] for line in profile[::2]) == pytest.approx([16 / 24, 1])
    assert list(speed.proof_table(data).frame["runs"]) == [24, 24]
    assert has(facts(data, "race"), methods=["bnb", "mip"], is_clear=True, wins=24, instances=24)
    assert front_table(frontier_series(data)).rows[1] == ["density 2", "5", "5", "0", "0"]


@pytest.mark.parametrize(
    ("grid", "groups", "is_confounded"),
    [
        ({}, {"vertical share 60% or more": ("90.0%", "0%")}, False),
        (
            {"density": [2, 1]},
            {
                "vertical share under 20%": ("15.0%", "4.70%"),
                "vertical share 60% or more": ("90.0%", "0%"),
                "density 2": ("90.0%", "0%"),
                "density 1": ("15.0%", "4.70%"),
            },
            True,
        ),
        (
            {"cost_ratio": [5, 1]},
            {"cost ratio 5": ("90.0%", "0%"), "cost ratio 1": ("15.0%", "4.70%")},
            False,
        ),
    ],
)
def test_the_loss_from_two_stages_is_told_by_vertical_share(tmp_path, grid, groups, is_confounded):
    def is_easy(recipe):
        return (recipe.cost_ratio, recipe.density) == (5, 2)

    staged = {"vertical_cost": 90.0, "details": {"two_stage_proved": True}}
    outcomes = {
        "bnb": lambda r: outcome(100, proved=True, vertical_cost=90.0 if is_easy(r) else 15.0),
        "bnb-two-stage": lambda r: outcome(100 if is_easy(r) else 104.7, **staged),
    }
    analysis = Analysis(by_method(tmp_path, outcomes, [SIX[0] | grid]))
    table = share_table(analysis.losses, analysis.sweep)
    assert {group: (share, mean) for group, _, share, _, mean, *_ in table.rows} == groups
    assert set(table.frame["instances"]) == {6}
    assert ("the share may not be the cause" in table.caption) == is_confounded


@pytest.mark.parametrize("count", [2, 10])
def test_gaps_have_intervals_and_a_small_study_says_that_it_is_small(tmp_path, count):
    outcomes = {"bnb": outcome(100, proved=True), "sa": lambda recipe: outcome(100 + recipe.seed)}
    data = by_method(tmp_path, outcomes, [{"departments": 4, "seeds": count}], seeds=count)
    row = gaps_table(data, proved=True).frame.set_index("method").loc["sa"]
    assert row["mean"] == pytest.approx((count - 1) / 200)
    assert has(facts(data, "sample"), plants=count)
    assert facts(data, "few seeds") == [{"seeds": 2}] * (count == 2)
    if count == 2:
        assert math.isnan(row["low"])
    else:  # the standard error of 0 to 9, as a population, is 0.91
        assert (row["low"], row["high"]) == pytest.approx((0.027, 0.063), abs=0.002)


def test_the_bootstrap_interval_mostly_holds_the_true_mean_of_skewed_gaps():
    samples = np.random.default_rng(0).exponential(1, (60, 20))
    assert sum(low < 1 < high for low, high in map(statistics.bootstrap_interval, samples)) >= 51


def test_runs_from_older_solver_code_are_said_to_be(tmp_path, monkeypatch):
    data = by_method(tmp_path, {"sa": outcome(100)})
    assert "note" not in list(settings.environment_table(data).frame["item"])
    monkeypatch.setattr(settings, "source_digest", lambda: "newer")
    assert "has changed since" in settings.environment_table(data).frame["value"].iloc[-1]


def test_many_heuristics_are_ranked_and_the_best_is_named_only_as_far_as_the_tests_go(tmp_path):
    costs = {"tabu": 102, "sa-joint": 100, "ga": 100, "pso": 104}
    outcomes = {"bnb": outcome(100, proved=True)} | {k: outcome(v) for k, v in costs.items()}
    data = by_method(tmp_path, outcomes, [{"departments": 4, "seeds": 10}], seeds=1)
    table = gaps_table(data, proved=True)
    assert [row_of(table, label)["mean"] for label in costs] == ["2.00%", "0%", "0%", "4.00%"]
    assert "ga and pso, with local search and 1 s for each run" in table.caption
    assert has(facts(data, "ranking"), leaders=["ga", "sa-joint"])


def test_a_heuristic_that_leads_on_only_some_plants_is_no_winner(tmp_path):
    outcomes = {"bnb": outcome(100, proved=True), "aco": outcome(109), "pso": outcome(109)}
    outcomes |= {"ga": outcome(101), "tabu": lambda recipe: outcome(99 + recipe.density**2)}
    grid = {"departments": 4, "density": [1, 2], "seeds": 5}
    assert has(
        facts(by_method(tmp_path, outcomes, [grid], seeds=1), "ranking"), leaders=["ga", "tabu"]
    )


@pytest.mark.usefixtures("blank_figures")
def test_what_is_not_proved_is_named_and_kept_out_of_the_true_gaps(tmp_path):
    def is_hard(recipe):
        return (recipe.departments, recipe.density) == (5, 2)

    outcomes = {
        "bnb": lambda r: outcome(100, 0.1, proved=not is_hard(r), split_departments=["1"]),
        "stages": lambda r: outcome(109 if is_hard(r) else 101, details={"floors_proved": True}),
    }
    data = by_method(tmp_path, outcomes, [{"departments": [4, 5], "density": [1, 2]}], seeds=1)
    true_gaps = gaps_table(data, proved=True).frame.query("method == 'stages'")
    assert list(true_gaps["mean"]) == pytest.approx([0.01, 0.01])
    unproved = row_of(gaps_table(data, proved=False), "stages")
    shown = [unproved[name] for name in ("family", "departments", "instances", "mean")]
    assert shown == ["density 2", "5", "1", "9.00%"]
    bnb = row_of(reach_table(data), "bnb")
    assert (bnb["instances"], bnb["proved in 1 s"], bnb["smallest unproved"]) == ("4", "3", "5")
    assert "In 4 of the 4 best layouts along the curves, a department is in pieces." in said(data)
    flpcompare.report(tmp_path)
    assert "| bnb | 1 s | 4 | 3 | 3 |" in (tmp_path / "appendix.md").read_text()


def test_a_run_that_is_unsupported_is_not_drawn_as_a_quick_proof(tmp_path):
    outcomes = {"bnb": outcome(100, proved=True), "mip": outcome(None, 1e-3, status="unsupported")}
    data = by_method(tmp_path, outcomes, stop_when_unproved=True)
    assert [series.method for series in frontier_series(data)] == ["bnb"]


def test_a_method_can_be_kept_to_the_first_instances_or_to_those_with_no_proof(tmp_path):
    methods = [
        "bnb",
        {"name": "mip", "most_instances": 2},
        {"name": "sa-joint", "seeds": 1, "only_if_unproved": True},
    ]
    outcomes = dict.fromkeys(["mip", "sa-joint"], outcome(100))
    outcomes["bnb"] = lambda recipe: outcome(100, proved=recipe.seed != 4)
    runs = by_method(tmp_path, outcomes, methods=methods).runs
    assert runs.groupby("method")["instance"].agg(list).drop("bnb").to_dict() == {
        "mip": ["g04-s0", "g04-s1"],
        "sa-joint": ["g04-s4"],
    }
    listed = Study.from_dict(
        {"instances": ["n06a", "n06b"], "methods": [methods[1] | {"most_instances": 1}]}
    )
    assert len(expand_study(listed, tmp_path).tasks()) == 2


def test_the_winner_of_a_paired_test_is_the_one_that_its_ranks_favour(tmp_path):
    """The first method wins more often, but by far less."""
    outcomes = {
        "sa": lambda recipe: outcome(110 if recipe.seed < 12 else 100),
        "tabu": lambda recipe: outcome(100 if recipe.seed < 12 else 100.1),
    }
    data = by_method(tmp_path, outcomes, [{"departments": 4, "seeds": 25}], seeds=1)
    row = paired_table(contests(data)).frame.iloc[0]
    assert (row["first better"], row["second better"], row["test favours"]) == (13, 12, "tabu")
    assert has(facts(data, "ranking"), leaders=["tabu"])


def test_a_heuristic_that_made_no_evaluation_is_not_infinitely_slow(tmp_path):
    outcomes = {"sa": outcome(100, work={"evaluations": 500})}
    outcomes["ga"] = outcome(120, work={"evaluations": 0})
    assert not facts(by_method(tmp_path, outcomes, seeds=1), "speed")


def test_a_method_whose_mip_did_not_finish_is_neither_measured_nor_ranked(tmp_path):
    outcomes = {"bnb": outcome(100, proved=True), "sa": outcome(102), "ga": outcome(103)}
    outcomes["stages"] = lambda r: outcome(
        96 + r.departments, details={"floors_proved": r.departments < 5}
    )
    data = by_method(tmp_path, outcomes, [{"departments": [4, 5], "seeds": 8}], seeds=1)
    assert has(facts(data, "unfinished"), method="stages", count=8, runs=16)
    assert has(facts(data, "ranking"), leaders=["sa"])
    assert row_of(gaps_table(data, proved=True), "stages")["departments"] == "4"
    assert "stages" not in [found["method"] for found in facts(data, "gap")]
