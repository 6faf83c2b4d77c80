"""Each way in which a report could mislead with right arithmetic, on a small made-up study."""

import math

import numpy as np
import pytest

import flpcompare
from flpcompare.reporting import settings, speed, statistics, tables
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.figures import over_time
from flpcompare.reporting.frontier import frontier_series
from flpcompare.reporting.gaps import gaps_table
from flpcompare.reporting.paired_tests import paired_table
from flpcompare.reporting.two_stages.floor_choices import floor_choice_table
from flpcompare.study.definition import Study
from flpcompare.study.experiment import expand_study
from tests.support.studies import SIX, by_method, outcome, said


def test_the_mip_is_not_credited_with_the_work_of_its_helpers(tmp_path):
    found = [(0.1, "orders", 130), (0.2, "orders", 100), (0.9, "mip", 100 - 1e-9)]
    helped = outcome(100, proved=True, found=found, details={"splits": 12})
    plain = outcome(278, found=[(0.5, "mip", 278)])
    data = by_method(tmp_path, {"mip": helped, "mip-plain": plain})
    assert "came from the floors-first heuristic in 6 of 6 runs" in said(data)
    assert "floor splits, made beforehand, was part of 6 of its proofs" in said(data)
    assert "up to 178% above the optimum" in said(data)
    overview = settings.overview_table(data).frame.set_index("method")
    assert overview.loc["mip-plain", "final layouts found by"] == "HiGHS on the whole model: 6"
    assert "nothing solved beforehand" in overview.loc["mip-plain", "what it is"]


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
    legend = over_time.times_to_target(data).legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["bnb (by annealing)", "sa"]


def test_a_baseline_gets_its_whole_budget_and_one_that_ends_early_is_said_to(tmp_path):
    once = {"name": "descent", "label": "once", "options": {"restarts": 1}}
    outcomes = {"descent": outcome(111), "once": outcome(133, 0.014)}
    data = by_method(tmp_path, outcomes, methods=["descent", once])
    assert [each.options["restarts"] for each in data.methods] == ["unlimited", 1]
    assert said(data).count("It did not use its budget: its median run ended after 0.014 s") == 1
    assert list(settings.overview_table(data).frame["time used"]) == [1, 0.014]


def test_a_loss_on_tied_floors_is_not_called_a_failure_of_the_search(tmp_path):
    def staged(cost, floors, vertical=60.0, **fields):
        return outcome(
            cost, layout=[list(each) for each in floors], vertical_cost=vertical, **fields
        )

    outcomes = {
        "bnb": staged(100, ["12", "34", ""], proved=True),
        "bnb-two-stage": staged(100, ["12", "34", ""], details={"two_stage_proved": True}),
        "stages": staged(100.5, ["13", "24", ""]),
        "sa": staged(100.1, ["", "43", "21"]),
        "sa-thesis": staged(300, ["14", "23", ""], vertical=200.0),
    }
    data = by_method(tmp_path, outcomes)
    table = floor_choice_table(Analysis(data).floor_choices)
    assert table.frame.set_index("method")["its floors"].to_dict() == {
        "sa": "the best",
        "sa-thesis": "of higher vertical cost",
        "stages": "tied with the best",
    }
    assert "lost a further 0.50% on average. It does not search among tied" in said(data)


@pytest.mark.parametrize("rivals", [{}, {"mip": outcome(None)}])
def test_a_run_is_never_measured_against_itself(tmp_path, rivals):
    data = by_method(tmp_path, {"bnb": outcome(100, bound=80.0), **rivals})
    assert data.runs.loc[data.runs["method"] == "bnb", "gap"].isna().all()
    assert set(tables.size_table(data).frame["bnb"].str.split("\n").str[0]) == {"no rival"}
    assert "0%" not in said(data).replace("its solver gap was up to 20.0%", "")
    assert "above the" not in said(data)
    assert "use " not in said(data)


def test_a_method_with_no_rival_is_not_recommended_even_if_it_proves_all(tmp_path):
    assert "use " not in said(by_method(tmp_path, {"bnb": outcome(100, proved=True)}))


@pytest.mark.usefixtures("blank_figures")
def test_a_heuristic_alone_has_no_gaps_and_still_a_report(tmp_path):
    data = by_method(tmp_path, {"sa": outcome(100)})
    assert "has no gaps, since there is no proof and no rival" in said(data)
    assert "0%" not in "".join(flpcompare.report(tmp_path).table["sa"])


@pytest.mark.parametrize(
    ("wins", "advice"),
    [(7, "of sa-joint, with 1 s, tend to cost less"), (6, "does not show"), (0, "to cost more")],
)
def test_where_no_proof_comes_the_advice_follows_the_rivals_layouts(tmp_path, wins, advice):
    outcomes = {
        "bnb": outcome(100, bound=80.0),
        "sa-joint": lambda recipe: outcome(99 if recipe.seed < wins else 101),
    }
    data = by_method(tmp_path, outcomes, [{"departments": 4, "seeds": 7}])
    assert f"on {wins}, and a more costly one on {7 - wins}" in said(data)
    assert advice in said(data)
    assert "use bnb" not in said(data)
    assert tables.size_table(data).frame["sa-joint" if wins else "bnb"][0].startswith("best found")


def test_a_hard_family_that_drops_out_improves_no_figure(tmp_path):
    def mip(recipe):
        return outcome(150) if recipe.density == 2 else outcome(100, 0.5, proved=True)

    grid = {"departments": [4, 5], "density": [1, 2], "seeds": 8}
    outcomes = {"bnb": outcome(100, 0.1, proved=True), "mip": mip}
    data = by_method(tmp_path, outcomes, [grid], stop_when_unproved=True)
    cells = tables.size_table(data).frame.set_index(["family", "departments"])["mip"]
    assert cells.str.split("\n").str[0].to_dict() == {
        ("density 1", 4): "proved",
        ("density 1", 5): "proved",
        ("density 2", 4): "50.0%",
        ("density 2", 5): "–",
    }
    # It tried 24 of the 32 instances, and reached the target on 16.
    profile = over_time.performance_profile(data).axes[0].lines
    assert sorted(line.get_ydata()[-1] for line in profile[::2]) == pytest.approx([16 / 24, 1])
    assert list(speed.proof_table(data).frame["runs"]) == [24, 24]
    assert "For a proof, use bnb. It was the fastest on 24 of the 24" in said(data)
    assert "(density 2) it proved nothing." in said(data)


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({}, "nothing on 6 of 6 instances. Vertical travel was 90% of the cost, and other plants"),
        (
            {"density": [2, 1]},
            "4.70% at under 20% (6 instances) and 0% at 60% or more (6 instances). These groups",
        ),
        (
            {"cost_ratio": [5, 1]},
            "nothing else differs. By the mean vertical share of the cost at each ratio, the mean "
            "loss was 4.70% at 15% and 0% at 90%.",
        ),
    ],
)
def test_the_loss_from_two_stages_is_told_by_vertical_share(tmp_path, grid, words):
    def is_easy(recipe):
        return (recipe.cost_ratio, recipe.density) == (5, 2)

    staged = {"vertical_cost": 90.0, "details": {"two_stage_proved": True}}
    outcomes = {
        "bnb": lambda r: outcome(100, proved=True, vertical_cost=90.0 if is_easy(r) else 15.0),
        "bnb-two-stage": lambda r: outcome(100 if is_easy(r) else 104.7, **staged),
    }
    assert words in said(by_method(tmp_path, outcomes, [SIX[0] | grid]))


@pytest.mark.parametrize("count", [2, 10])
def test_gaps_have_intervals_and_a_small_study_says_that_it_is_small(tmp_path, count):
    outcomes = {"bnb": outcome(100, proved=True), "sa": lambda recipe: outcome(100 + recipe.seed)}
    data = by_method(tmp_path, outcomes, [{"departments": 4, "seeds": count}], seeds=count)
    row = gaps_table(data).frame.set_index("method").loc["sa"]
    assert row["mean"] == pytest.approx((count - 1) / 200)
    assert ("at most 2 instances of each size and family and only 2" in said(data)) == (count == 2)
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
    text = said(by_method(tmp_path, outcomes, [{"departments": 4, "seeds": 10}], seeds=1))
    assert "the optimum were: sa-joint 0%, ga 0%, tabu 2.00% and pso 4.00%." in text
    assert "Local search was on in ga and pso." in text
    assert "No heuristic is shown to be the best. Over all instances, ga had the least mean" in text


def test_a_ranking_says_when_another_heuristic_leads_in_some_family(tmp_path):
    outcomes = {"bnb": outcome(100, proved=True), "aco": outcome(109), "pso": outcome(109)}
    outcomes |= {"ga": outcome(101), "tabu": lambda recipe: outcome(99 + recipe.density**2)}
    text = said(by_method(tmp_path, outcomes, [{"departments": 4, "density": [1, 2, 3]}], seeds=1))
    assert "ga had the least mean gap in 2 of 3 groups of one size and family, and tabu in" in text


@pytest.mark.usefixtures("blank_figures")
def test_what_is_not_proved_is_named_and_kept_out_of_the_true_gaps(tmp_path):
    def is_hard(recipe):
        return (recipe.departments, recipe.density) == (5, 2)

    outcomes = {
        "bnb": lambda r: outcome(100, 0.1, proved=not is_hard(r), split_departments=["1"]),
        "stages": lambda r: outcome(109 if is_hard(r) else 101, details={"floors_proved": False}),
    }
    text = said(
        by_method(tmp_path, outcomes, [{"departments": [4, 5], "density": [1, 2]}], seeds=1)
    )
    assert (
        "where it missed a proof, it proved 0 of the 1 with 5 or more departments (density 2)."
        in text
    )
    assert "Its mean gap was 1.00%" in text
    assert "1 instance with no proof, where it was on average 9.00% above" in text
    assert "The MIP of stages did not finish in 4 of 4 runs" in text
    assert "bnb proved 3 of 4 instances within the 1 s that a heuristic had" in text
    assert "In 4 of the 4 best layouts along the curves, a department is in pieces." in text
    assert "bnb proved 3 of 4" in flpcompare.report(tmp_path).path.with_stem("appendix").read_text()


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
    row = paired_table(data).frame.iloc[0]
    assert (row["first better"], row["second better"], row["test favours"]) == (13, 12, "tabu")
    assert "use tabu. The paired tests show that it beats sa." in said(data)


def test_a_heuristic_that_made_no_evaluation_is_not_infinitely_slow(tmp_path):
    outcomes = {"sa": outcome(100, work={"evaluations": 500})}
    outcomes["ga"] = outcome(120, work={"evaluations": 0})
    assert "times in speed" not in said(by_method(tmp_path, outcomes, seeds=1))
