"""The few sentences that open a report, and what its figures choose to show."""

import pytest

from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.findings import summary
from flpcompare.reporting.outline import front_figures, front_table
from flpcompare.reporting.questions import speed
from flpcompare.reporting.questions.quality import gaps_table
from flpcompare.reporting.questions.reach import reach_sentences, reach_table
from flpcompare.reporting.questions.two_stages import loss_picture, swept_plants, two_stage_losses
from tests.support.studies import by_method, outcome, row_of, said


def caption(data):
    return front_table(Analysis(data)).caption


def test_each_question_gets_one_short_answer(tmp_path):
    def mip(recipe):
        is_easy = recipe.departments == 4 or (recipe.departments, recipe.seed) == (6, 0)
        cost = 100 if is_easy else 150
        return outcome(cost, proved=is_easy, found=[(0.1, "orders", cost)])

    outcomes = {"mip": mip, "bnb": outcome(100, 0.1, proved=True)}
    outcomes |= {"sa": outcome(102), "sa-joint": outcome(101)}
    data = by_method(tmp_path, outcomes, [{"departments": [4, 5, 6], "seeds": 10}], seeds=10)
    assert summary(Analysis(data)) == [
        "bnb proved all 30 instances of 4 to 6 departments, the slowest in 0.1 s.",
        "mip proved every instance up to 4 departments, and its largest proof had 6.",
        "With 1 s, the mean gap from the proven optimum at any one size and family was at most "
        "1.00% for sa-joint and 2.00% for sa.",
        "On all 19 instances that mip did not prove, sa-joint with 1 s found a cheaper layout.",
        "This rests on 10 generated instances of each size and family, with 4 to 6 departments, "
        "and an optimum holds only among layouts along the curves.",
    ]
    assert "Most layouts of mip came from the floors-first heuristic." in caption(data)


def test_a_mean_gap_comes_with_what_makes_it_unfair(tmp_path):
    outcomes = {
        "bnb": lambda recipe: outcome(100, proved=recipe.seed > 0),
        "stages": outcome(120, details={"floors_proved": False}),
        "descent": outcome(130, 0.01),
        "sa": lambda recipe: outcome(100 if recipe.seed != 3 else None),
    }
    methods = ["bnb", "stages", {"name": "descent", "time_limit": 2}, "sa"]
    data = by_method(tmp_path, outcomes, methods=methods, seeds=1)
    assert summary(Analysis(data))[1] == (
        "With unequal budgets, the mean gap from the proven optimum was 20.0% for stages and 30.0% "
        "for descent (which stopped after 0.01 s)."
    )
    assert (
        "with 1 s for stages and sa and 2 s for descent. A run failed if it found no layout. The "
        "MIP of stages did not finish in 6 of 6 runs. descent did not use its budget."
    ) in caption(data)
    assert front_table(Analysis(data)).frame["sa"].tolist() == ["failed 1/6"]


def test_easy_instances_do_not_hide_a_hard_group(tmp_path):
    outcomes = {"bnb": outcome(100, proved=True)}
    outcomes["sa"] = lambda recipe: outcome(108 if recipe.departments == 9 else 100)
    data = by_method(tmp_path, outcomes, [{"departments": [4, 5, 6, 9], "seeds": 2}], seeds=1)
    assert summary(Analysis(data))[1].endswith("was at most 8.00% for sa.")
    row = row_of(gaps_table(data, proved=True), "sa")
    assert (row["mean"], row["hardest size"], row["mean there"]) == ("2.00%", "9", "8.00%")


def test_a_gap_of_nothing_is_not_called_at_most(tmp_path):
    outcomes = {"bnb": outcome(100, proved=True), "sa": outcome(102), "sa-joint": outcome(100)}
    data = by_method(tmp_path, outcomes, [{"departments": [4, 5]}], seeds=1)
    assert summary(Analysis(data))[1].endswith("was 0% for sa-joint and at most 2.00% for sa.")


def test_a_heuristic_that_is_ahead_by_a_hair_does_not_lead_alone(tmp_path):
    outcomes = {"bnb": outcome(100, proved=True), "sa": outcome(103.5), "tabu": outcome(104)}
    data = by_method(tmp_path, outcomes | {"ga": outcome(103.6)}, [{"departments": [4, 5]}])
    assert "sa and ga had the least mean gap, or nearly so, in all 2" in said(data)


def test_a_family_is_not_said_to_be_proved_at_a_size_that_only_another_has(tmp_path):
    grids = [{"departments": [4, 6], "density": 1}, {"departments": [4, 8], "density": 2}]
    data = by_method(tmp_path, {"bnb": lambda r: outcome(100, proved=r.departments < 8)}, grids)
    assert "up to 4 departments, and its largest proof had 6." in summary(Analysis(data))[0]


def test_a_miss_at_the_smallest_size_is_named_and_not_pooled_into_a_count(tmp_path):
    def bnb(recipe):
        return outcome(100, proved=recipe.layout == "curve" or recipe.departments == 6)

    def mip(recipe):
        return outcome(100, proved=recipe.layout == "curve" and recipe.departments == 4)

    grid = {"departments": [4, 6], "layout": ["curve", "bays"]}
    data = by_method(tmp_path, {"bnb": bnb, "mip": mip, "mip-plain": mip}, [grid])
    assert reach_sentences(data) == [
        "With 1 s, bnb proved every instance up to 6 departments along the curves, but first "
        "missed a proof at 4 departments in bays, and its largest proof had 6.",
        "mip and mip-plain first missed a proof at 4 departments, and proved none above 4.",
    ]


def test_a_clean_limit_is_given_once(tmp_path):
    grids = [{"departments": [4, 6, 8]}, {"departments": 9, "plant": True}]
    outcomes = {"bnb": outcome(100, proved=True)}
    outcomes["mip"] = lambda recipe: outcome(100, proved=recipe.departments < 8)
    sentences = reach_sentences(by_method(tmp_path, outcomes, grids))
    assert sentences[1] == "mip proved no instance above 6 departments."


@pytest.mark.parametrize(("stage", "is_own"), [("annealing", True), ("search", False)])
def test_a_reference_that_is_the_methods_own_is_named(tmp_path, stage, is_own):
    """Its longer run is no rival, and nor is the annealing within bnb."""
    longer = {"name": "sa-joint", "label": "long", "only_if_unproved": True, "time_limit": 9}
    outcomes = {"bnb": outcome(100, bound=80.0, found=[(0.5, stage, 100)])}
    outcomes |= {"sa-joint": outcome(101), "long": outcome(100, 9)}
    data = by_method(tmp_path, outcomes, methods=["bnb", "sa-joint", longer], seeds=1)
    assert summary(Analysis(data))[-1] == (
        "On 6 instances with no proof, sa-joint with 1 s was on average 1.00% above the best cost "
        f"found{' (by sa-joint alone on 6)' * is_own}, and the optimum may be up to 20.0% below "
        "that."
    )
    assert ("only sa-joint found that cost" in caption(data)) == is_own
    assert row_of(gaps_table(data, proved=False), "sa-joint")["sole finder"] == str(6 * is_own)


def test_many_heuristics_are_ranked_by_size_and_family_beside_reference_and_bound(tmp_path):
    unsupported = outcome(None, status="unsupported")

    def bnb(recipe):
        if recipe.layout == "free":
            return unsupported
        is_hard = recipe.departments == 6
        return outcome(120, bound=90.0 - recipe.seed) if is_hard else outcome(100, proved=True)

    outcomes = dict.fromkeys(["sa", "aco", "pso"], outcome(110)) | {"bnb": bnb}
    outcomes["sa-joint"] = lambda r: outcome({4: 100, 5: 101, 6: 104}[r.departments])
    outcomes["ga"] = lambda r: (
        unsupported if r.layout == "free" else outcome({4: 100, 5: 102, 6: 103}[r.departments])
    )
    longer = {"name": "tabu", "label": "long", "only_if_unproved": True, "time_limit": 9}
    grid = {"departments": [4, 5, 6], "layout": ["curve", "free"], "seeds": 2}
    methods = [*outcomes, longer]
    data = by_method(tmp_path, outcomes | {"long": outcome(100)}, [grid], methods=methods, seeds=1)
    analysis = Analysis(data)
    assert summary(analysis)[:3] + summary(analysis)[-1:] == [
        "Of 5 heuristics along the curves, sa-joint had the least mean gap, or nearly so, at 4 and "
        "5 departments (at most 1.00%), and ga at 6 (3.00%).",
        "Of 4 heuristics in free rectangles, sa-joint had the least mean gap at 4, 5 and 6 "
        "departments (at most 4.00%).",
        "They had 1 s, and a gap is from the proven optimum, or else from the best cost of all "
        "runs, including runs of tabu with 9 s.",
        "On 8 instances with no proof, the optimum may be up to 11.0% below the best cost found "
        "(by tabu alone on 6), or more on the 6 with no bound.",
    ]
    assert front_table(analysis).frame["bound"].tolist() == ["–", "–", "−11.0%", *["none"] * 3]
    (ax,) = front_figures(analysis, [])[0].figure.axes
    beside = [label.get_text() for label in ax.child_axes[0].get_yticklabels()]
    assert beside[1:4] == ["optimum", "best found, bound −11.0%", "best found, no bound"]


def test_the_loss_at_a_cost_ratio_is_not_a_mean_over_sizes(tmp_path):
    outcomes = {
        "bnb": outcome(100, proved=True),
        "bnb-two-stage": lambda r: outcome(
            100 + r.departments + 2 * r.seed, details={"two_stage_proved": True}
        ),
    }
    grid = {"departments": [4, 6], "cost_ratio": [1, 5], "seeds": 2}
    first, *_ = summary(Analysis(by_method(tmp_path, outcomes, [grid])))
    assert "lost 5.00% to 7.00% on average and at most 8.00% at the default" in first


def test_the_three_losses_are_compared_within_each_group(tmp_path):
    def best(recipe):
        return {"curve": 98, "bays": 104, "free": 100}[recipe.layout]

    def exact(recipe, loss=0.0, **fields):
        if recipe.layout == "free":
            return outcome(None, status="unsupported")
        return outcome(best(recipe) * (1 + loss), **fields)

    outcomes = {
        "bnb": lambda r: exact(r, proved=True),
        "bnb-two-stage": lambda r: exact(r, 0.1 / r.cost_ratio, details={"two_stage_proved": True}),
        "sa-joint": lambda r: outcome(best(r) * (1.02 if r.layout == "free" else 1.005)),
        "long": outcome(100),
    }
    grid = {"departments": [4, 5], "cost_ratio": [1, 2.4, 5, 10], "layout": list(SCOPES)}
    longer = {"name": "sa-joint", "label": "long", "only_if_unproved": True, "time_limit": 9}
    methods = ["bnb", "bnb-two-stage", "sa-joint", longer]
    analysis = Analysis(by_method(tmp_path, outcomes, [grid], methods=methods, seeds=1))
    assert summary(analysis) == [
        "In bays, the largest loss came from the layout family in 4 of 8 groups, from two "
        "stages in 2 (cost ratio 1), and about equally from two stages and the layout family in 2 "
        "(cost ratio 2.4).",
        "On average, the best layout in bays cost 4.00% more than the best in free rectangles.",
        "On average, two stages lost at most 10.0% (cost ratio 1, 4 departments) in bays, and "
        "sa-joint with 1 s lost at most 0.50% in bays and 2.00% in free rectangles.",
        "Along the curves, the largest loss came from two stages in all 8 groups, although a curve "
        "has no limit on shape.",
        "No optimum in free rectangles is proved, so the reference there is the best layout that "
        "sa-joint itself found.",
    ]
    assert front_table(analysis).frame["curve: family"].tolist() == pytest.approx([-0.02] * 8)
    (figure,) = front_figures(analysis, [])
    assert [ax.get_title() for ax in figure.figure.axes] == ["along the curves", "in bays"]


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
    words = "At a cost ratio of 1, where vertical travel was 10% of the cost, it lost 6.00%."
    text = " ".join(summary(Analysis(data)))
    assert (sweep is not None) == (words in text) == bool(plants)
    assert (f"the {6 - len(missing)} of 6 instances that are proved" in text) == bool(missing)
    if plants:
        assert len(sweep) == 3 * plants
        means = loss_picture(two_stage_losses(data), sweep).figure.axes[0].lines[-1].get_xydata()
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
    assert gaps_table(data, proved=True).spans == [2, 0, 2, 0]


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
    assert "up to 4 departments, and its largest proof had 5." in summary(Analysis(data))[0]
    assert "in 2 of 4 groups of one size and family, and ga in the others." in said(data)
    assert row_of(reach_table(data), "bnb")["worst solver gap"] == "60.0%"
