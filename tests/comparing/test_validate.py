import json
import statistics

import pytest

import flpcompare
from flpcompare.comparing import validate
from flpcompare.comparing.validate import judge
from flpcompare.reporting.statistics import runs_for_precision
from flpcompare.runtime.result import USER_STAGES
from tests.support import OPTIMA, heuristics, instance_of, workshop


def test_the_figures_are_those_of_the_runs():
    check = flpcompare.validate("n08a", "descent", runs=9, iterations=10**5).instances[0]
    costs = [
        flpcompare.solve("n08a", "descent", seed=seed, iterations=10**5).cost for seed in range(9)
    ]
    gaps = [100 * (cost / OPTIMA["n08a"]["optimum"] - 1) for cost in costs]
    assert (check.proved, check.verdict, check.costs) == (True, "measured", tuple(costs))
    expected = {
        "best": min(gaps),
        "median": statistics.median(gaps),
        "mean": statistics.mean(gaps),
        "worst": max(gaps),
    }
    assert dict(check.gap_percent) == pytest.approx(expected, abs=1e-6)
    assert check.hits == sum(gap < 1e-6 for gap in gaps)


def test_the_gap_splits_into_the_loss_from_two_stages_and_the_loss_from_search():
    instance = flpcompare.generate(12, cost_ratio=0.02)
    check = flpcompare.validate(instance, "sa", runs=3, iterations=200_000).instances[0]
    assert check.two_stage_loss_percent > 0
    assert check.two_stage_loss_percent + check.search_loss_percent == pytest.approx(
        check.gap_percent.median
    )


@pytest.mark.parametrize(
    ("method", "status", "verdict"), [("sa", 0, "PASS"), ("sa-thesis", 1, "FAIL")]
)
def test_the_largest_gap_sets_the_exit_status(cli, method, status, verdict):
    answer = cli(
        "validate",
        "n06a",
        "n15a",
        "--method",
        method,
        "--runs",
        3,
        "--iterations",
        300_000,
        "--max-gap",
        1,
    )
    assert answer.exit_code == status
    assert f"verdict     {verdict}" in answer.stdout


def test_with_no_proof_the_gap_is_a_range_and_nothing_passes_on_a_guess(cli, monkeypatch):
    stopped = flpcompare.solve("n25a", "bnb", iterations=50)
    monkeypatch.setattr(validate, "_prove", lambda *_: (stopped, None))
    words = "validate", "n25a", "--runs", 3, "--iterations", 500_000, "--max-gap"
    answer = cli(*words, 2, "--json")
    (check,) = json.loads(answer.stdout)["instances"]
    assert (answer.exit_code, check["verdict"], check["optimum"]) == (1, "undecided", None)
    assert check["gap_percent"]["median"] < 2 < check["gap_percent_at_most"]["median"]
    assert cli(*words, check["gap_percent_at_most"]["worst"] + 1e-6).exit_code == 0


def test_several_elevators_are_proved_by_bnb():
    (check,) = flpcompare.validate("features-b", "sa-joint", runs=2, iterations=100_000).instances
    assert (check.exact_method, check.hits) == ("bnb", 2)
    assert check.optimum == pytest.approx(OPTIMA["features-b"]["optimum"])


def test_the_pilot_decides_the_number_of_runs():
    assert runs_for_precision(225.16, 50) == 78
    (check,) = flpcompare.validate("n15a", "sa-thesis", runs=5, precision=200).instances
    assert check.runs == runs_for_precision(statistics.stdev(check.costs[:5]), 200) > 5


def test_a_heuristic_that_raises_fails_even_with_no_largest_gap():
    outcome = flpcompare.validate("n06a", heuristics.raises, runs=2)
    assert outcome.passed is False
    assert outcome.table["failed_runs"].tolist() == [2]
    assert "on purpose" in outcome.instances[0].messages[0]


def test_a_cost_of_nothing_and_an_instance_with_no_layout():
    assert flpcompare.validate(instance_of(workshop(flows=[])), runs=2, max_gap=0).passed
    floors = [{"width": 2, "depth": 1}] * 4
    assert flpcompare.validate(instance_of(workshop(floors=floors)), runs=2).passed is False


def judged(gaps, max_gap=0.5, **exact):
    """Runs with these gaps in percent, on an instance whose optimum is 100."""
    run = {"instance": "made up", "method": "bnb", "seed": 0, "status": "feasible"}
    proof = flpcompare.Result(**run | {"status": "optimal", "cost": 100, "bound": 100} | exact)
    results = [flpcompare.Result(**run, cost=100 + gap) for gap in gaps]
    return judge(instance_of(workshop()), proof, None, results, max_gap)


@pytest.mark.parametrize(
    ("within", "verdict", "words"),
    [
        (15, "pass", "within 0.5%, with 95% confidence"),
        (14, "undecided", "14 of 20 runs were within it. More runs are needed. Try about 40"),
        (11, "undecided", "Try about 380"),
        (9, "undecided", "Try about 380"),
        (6, "undecided", "More runs are needed"),
        (5, "fail", "above 0.5%, with 95% confidence"),
    ],
)
def test_the_medians_interval_decides_and_a_sample_proves_nothing(within, verdict, words):
    check = judged([0.25] * within + [1] * (20 - within))
    assert (check.verdict, words in check.reason) == (verdict, True), check.reason
    assert "proved" not in check.reason


def test_the_interval_of_twenty_runs_is_from_the_sixth_to_the_fifteenth():
    check = judged(range(1, 21))
    assert check.median_interval_percent == pytest.approx((6, 15))
    assert check.median_confidence == pytest.approx(0.9586, abs=1e-4)
    assert check.describe_median() == "10.5% (95% interval 6.00% to 15.0%)"


def test_a_few_runs_that_agree_still_pass_and_say_that_they_are_few():
    assert (judged([0, 0, 0]).verdict, judged([0, 0, 1]).verdict) == ("pass", "undecided")
    assert "With 3 runs that may be chance" in judged([0, 0, 0]).reason


def test_a_limit_finer_than_the_proof_is_blamed_on_its_tolerance():
    check = judged([0] * 6, max_gap=0, bound=99.995, details={"tolerance": 1e-4})
    assert (check.proved, check.verdict) == (True, "undecided")
    assert check.reason.startswith("since the proof holds only to 0.01%, the median gap may be")


def test_with_no_proof_a_method_scores_no_hit_against_its_own_best_run():
    own, shared = (judged([0, 0, 1], status="feasible", cost=c, bound=90) for c in (105, 100))
    assert (own.hits, own.hit_share, own.hit_interval) == (0, None, None)
    assert (shared.hits, shared.hit_share) == (2, pytest.approx(2 / 3))


def test_an_outside_claim_that_no_layout_exists_is_not_given_as_a_fact():
    run = {"instance": "made up", "method": "mine:prove", "seed": 0}
    claim = flpcompare.Result(**run, status="infeasible", stages=USER_STAGES)
    results = [flpcompare.Result(**run, status="no_solution")]
    assert claim.is_outside
    check = judge(instance_of(workshop()), claim, None, results, None)
    assert (check.verdict, check.reason) == ("fail", "the median run found no layout")
