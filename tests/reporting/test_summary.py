"""The few sentences that open a report, and what its figures choose to show."""

import pytest

from flpcompare.reporting import speed
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.figures.two_stage_loss import loss_in_sweep
from flpcompare.reporting.findings.summary import summary
from flpcompare.reporting.gaps import gaps_table
from flpcompare.reporting.two_stages.losses import two_stage_losses
from flpcompare.reporting.two_stages.sweep import swept_plants
from tests.support.studies import by_method, outcome, said


def test_each_question_gets_one_short_answer(tmp_path):
    def mip(recipe):
        is_easy = recipe.departments == 4 or (recipe.departments, recipe.seed) == (6, 0)
        cost = 100 if is_easy else 150
        return outcome(cost, proved=is_easy, found=[(0.1, "orders", cost)])

    outcomes = {"mip": mip, "bnb": outcome(100, 0.1, proved=True)}
    outcomes |= {"sa": outcome(102), "sa-joint": outcome(101)}
    data = by_method(tmp_path, outcomes, [{"departments": [4, 5, 6], "seeds": 10}], seeds=10)
    assert summary(Analysis(data)) == [
        "The study has 30 instances, with 4 to 6 departments. Every optimum is proved, so every "
        "gap is a true gap.",
        "With 1 s, mip first failed to give a proof at 5 departments, and its largest proof had 6. "
        "With 1 s, bnb proved every instance that it tried.",
        "Most layouts of mip came from the floors-first heuristic.",
        "With 1 s for each run, the mean gap from the optimum was 1.00% for sa-joint and 2.00% for "
        "sa.",
        "For a proof, use bnb. bnb proved 30 of 30 instances within the 1 s that a heuristic had. "
        "Where mip gives no proof, the layouts of sa-joint, with 1 s, tend to cost less. Of the 2 "
        "heuristics here, use sa-joint.",
    ]


def test_a_mean_gap_comes_with_what_makes_it_unfair(tmp_path):
    outcomes = {
        "bnb": lambda recipe: outcome(100, proved=recipe.seed > 0),
        "stages": outcome(120, details={"floors_proved": False}),
        "descent": outcome(130, 0.01),
        "sa": lambda recipe: outcome(100 if recipe.seed != 3 else None),
    }
    methods = ["bnb", "stages", {"name": "descent", "time_limit": 2}, "sa"]
    assert summary(Analysis(by_method(tmp_path, outcomes, methods=methods, seeds=1)))[2] == (
        "With unequal budgets, the mean gap from the optimum on 5 instances was 20.0% for stages "
        "and 30.0% for descent. The MIP of stages did not finish in 5 of 5 runs, so it may do "
        "better with more time. descent did not use its budget. This leaves out sa, which did not "
        "always find a layout."
    )


@pytest.mark.parametrize(("missing", "plants"), [([], 2), ([(0, 1)], 1), ([(0, 1), (1, 2)], 0)])
def test_a_sweep_has_the_plants_that_are_proved_at_every_cost_ratio(tmp_path, missing, plants):
    def staged(recipe):
        proved = (recipe.seed, recipe.cost_ratio) not in missing
        return outcome(100 + 6 / recipe.cost_ratio, details={"two_stage_proved": proved})

    outcomes = {
        "bnb": lambda recipe: outcome(100, proved=True, vertical_cost=10 * recipe.cost_ratio),
        "bnb-two-stage": staged,
    }
    data = by_method(tmp_path, outcomes, [{"departments": 4, "cost_ratio": [6, 1, 2], "seeds": 2}])
    sweep = swept_plants(data, two_stage_losses(data))
    words = "about 10% of the cost. On the same plants it lost 1.00% where that was about 60%"
    text = " ".join(summary(Analysis(data)))
    assert (sweep is not None) == (words in text) == bool(plants)
    assert (f"covers {6 - len(missing)} of 6 instances" in text) == bool(missing)
    if plants:
        assert len(sweep) == 3 * plants
        means = loss_in_sweep(sweep).axes[0].lines[-1].get_xydata()
        assert means.ravel() == pytest.approx([0.1, 0.06, 0.2, 0.03, 0.6, 0.01])


def test_the_examples_are_instances_that_every_method_tried(tmp_path):
    outcomes = dict.fromkeys(["bnb", "mip"], outcome(100, proved=True))
    methods = ["bnb", {"name": "mip", "most_instances": 1}]
    data = by_method(tmp_path, outcomes, [{"departments": [4, 5], "seeds": 3}], methods=methods)
    assert [case.name for case in data.spread(2)] == ["g04-s0", "g05-s0"]
    assert len(data.spread(9)) == 6


def test_a_method_that_never_got_there_has_no_time_and_a_family_is_named_once(tmp_path):
    outcomes = {"bnb": outcome(100, proved=True), "mip": outcome(150)}
    data = by_method(tmp_path, outcomes, [{"departments": 4, "density": [1, 2]}])
    for table, column in (
        (speed.proof_table, "time to proof"),
        (speed.target_table, "time to target"),
    ):
        assert list(table(data).frame[column].isna()) == [False, True]
    assert gaps_table(data).spans == [2, 0, 2, 0]


def test_figures_that_are_pooled_over_instance_families_say_so(tmp_path):
    def is_hard(recipe):
        return (recipe.departments, recipe.density) == (5, 2)

    outcomes = {
        "bnb": lambda r: outcome(
            100, proved=not is_hard(r), **{"bound": 40.0} if is_hard(r) else {}
        ),
        "sa": lambda r: outcome(99 + r.density**3),
        "ga": outcome(101),
    }
    data = by_method(tmp_path, outcomes, [{"departments": [4, 5], "density": [1, 2]}], seeds=1)
    assert summary(Analysis(data))[1].endswith("These sizes differ by instance family.")
    assert "No heuristic was the best in all 2 instance families." in summary(Analysis(data))[2]
    assert "Where no optimum is known, its solver gap was up to 60.0%" in said(data)
