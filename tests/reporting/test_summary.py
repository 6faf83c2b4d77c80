"""The few sentences that open a report, and what its figures choose to show."""

import pytest

from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.outline import Analysis, front_figures, front_table, limits, summary
from flpcompare.reporting.questions import speed
from flpcompare.reporting.questions.quality import gaps_table
from flpcompare.reporting.questions.reach import reach_table
from flpcompare.reporting.questions.two_stages import loss_picture, swept_plants, two_stage_losses
from tests.support.studies import by_method, facts, has, kinds, outcome, row_of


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
    assert [fact.sentence for fact in (*summary(Analysis(data)), *limits(Analysis(data)))] == [
        "bnb proved all 30 instances, the slowest in 0.1 s.",
        "With 1 s, mip proved every instance up to 4 departments, and some up to 6.",
        "With 1 s, the mean gap of sa-joint from the optimum was at most 1.00% at every size.",
        "With 1 s, the mean gap of sa from the optimum was at most 2.00% at every size.",
        "Of 19 instances that mip did not prove, sa-joint found the cheaper layout on 19, and mip "
        "on none.",
        "This rests on 30 generated plants with 4 to 6 departments.",
        "An optimum holds only among layouts along the curves.",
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
    assert has(facts(data, "gap", summary), method="descent", budget="2 s", gap=0.3, used=0.01)
    assert has(facts(data, "failures", summary), method="sa", failed=1, runs=6)
    assert has(facts(data, "unfinished", limits), method="stages", count=6)
    assert front_table(Analysis(data)).frame["stages"].tolist() == ["unfinished"]
    assert "descent did not use its budget." in caption(data)
    assert front_table(Analysis(data)).frame["sa"].tolist() == ["failed 1/6"]


def test_easy_instances_do_not_hide_a_hard_group(tmp_path):
    outcomes = {"bnb": outcome(100, proved=True)}
    outcomes["sa"] = lambda recipe: outcome(108 if recipe.departments == 9 else 100)
    data = by_method(tmp_path, outcomes, [{"departments": [4, 5, 6, 9], "seeds": 2}], seeds=1)
    assert has(facts(data, "gap", summary), method="sa", gap=0.08)
    row = row_of(gaps_table(data, proved=True), "sa")
    assert (row["mean"], row["hardest size"], row["mean there"]) == ("2.00%", "9", "8.00%")


def test_a_gap_of_nothing_is_not_called_at_most(tmp_path):
    outcomes = {"bnb": outcome(100, proved=True), "sa": outcome(102), "sa-joint": outcome(100)}
    data = by_method(tmp_path, outcomes, [{"departments": [4, 5]}], seeds=1)
    assert ["at most" in fact.sentence for fact in summary(Analysis(data))[1:3]] == [False, True]


@pytest.mark.parametrize(
    ("plants", "wins", "leaders"), [(12, 12, ["sa"]), (12, 7, ["ga", "sa"]), (5, 5, [])]
)
def test_a_winner_is_named_only_where_the_tests_support_it(tmp_path, plants, wins, leaders):
    outcomes = {"sa": lambda recipe: outcome(100 if recipe.seed < wins else 102)}
    outcomes |= {"ga": outcome(101), "tabu": outcome(109)}
    data = by_method(tmp_path, outcomes, [{"departments": 4, "seeds": plants}], seeds=1)
    assert has(facts(data, "ranking", summary), leaders=leaders)
    (sentence,) = [fact.sentence for fact in summary(Analysis(data)) if fact.kind == "ranking"]
    assert ("cannot be told apart" in sentence) == (len(leaders) > 1)
    assert ("too few plants" in sentence) == (not leaders)


def test_a_family_is_not_said_to_be_proved_at_a_size_that_only_another_has(tmp_path):
    grids = [{"departments": [4, 6], "density": 1}, {"departments": [4, 8], "density": 2}]
    data = by_method(tmp_path, {"bnb": lambda r: outcome(100, proved=r.departments < 8)}, grids)
    assert has(facts(data, "reach", summary), always=4, largest=6)


def test_a_miss_at_the_smallest_size_is_named_and_not_pooled_into_a_count(tmp_path):
    def bnb(recipe):
        return outcome(100, proved=recipe.layout == "curve" or recipe.departments == 6)

    def mip(recipe):
        return outcome(100, proved=recipe.layout == "curve" and recipe.departments == 4)

    grid = {"departments": [4, 6], "layout": ["curve", "bays"]}
    data = by_method(tmp_path, {"bnb": bnb, "mip": mip, "mip-plain": mip}, [grid])
    on_curves, in_bays = facts(data, "reach", summary)
    assert has([on_curves], method="bnb", layouts=["curve"], instances=2, proved=2)
    assert has([in_bays], method="bnb", layouts=["bays"], missed=4, largest=6)


def test_the_largest_proofs_of_two_methods_are_not_pooled(tmp_path):
    limits = {"bnb": 6, "mip": 5, "mip-plain": 4}
    outcomes = {
        name: lambda r, n=n: outcome(100, proved=r.departments <= n) for name, n in limits.items()
    }
    data = by_method(tmp_path, outcomes, [{"departments": [4, 5, 6]}])
    assert has(facts(data, "largest proofs", summary), methods=["mip", "mip-plain"], sizes=[5, 4])


def test_a_clean_limit_is_given_once(tmp_path):
    grids = [{"departments": [4, 6, 8]}, {"departments": 9, "plant": True}]
    outcomes = {"bnb": outcome(100, proved=True)}
    outcomes["mip"] = lambda recipe: outcome(100, proved=recipe.departments < 8)
    _, of_mip = facts(by_method(tmp_path, outcomes, grids), "reach", summary)
    assert has([of_mip], method="mip", always=0, missed=8, largest=6)


@pytest.mark.parametrize(("stage", "is_own"), [("annealing", True), ("search", False)])
def test_a_reference_that_is_the_methods_own_is_named(tmp_path, stage, is_own):
    """Its longer run is no rival, and nor is the annealing within bnb."""
    longer = {"name": "sa-joint", "label": "long", "only_if_unproved": True, "time_limit": 9}
    outcomes = {"bnb": outcome(100, bound=80.0, found=[(0.5, stage, 100)])}
    outcomes |= {"sa-joint": outcome(101), "long": outcome(100, 9)}
    data = by_method(tmp_path, outcomes, methods=["bnb", "sa-joint", longer], seeds=1)
    assert has(facts(data, "gap", summary), method="sa-joint", gap=0.01, proved=False)
    assert has(facts(data, "no proof", limits), count=6, gap=0.2, unbounded=0)
    assert facts(data, "sole finder", limits) == [{"method": "sa-joint", "count": 6}] * is_own
    assert row_of(gaps_table(data, proved=False), "sa-joint")["sole finder"] == str(6 * is_own)


def test_heuristics_are_ranked_within_each_layout_family_and_budget(tmp_path):
    def bnb(recipe):
        is_curve = recipe.layout == "curve"
        return outcome(120, bound=90.0) if is_curve else outcome(None, status="unsupported")

    outcomes = {"bnb": bnb, "sa-joint": outcome(102), "ga": outcome(104), "sa": outcome(110)}
    outcomes |= {"sa-joint, long": outcome(100)}
    outcomes["ga, long"] = lambda recipe: outcome(100 if recipe.layout == "curve" else 101)
    longer = [
        {"name": name, "label": f"{name}, long", "time_limit": 15} for name in ("sa-joint", "ga")
    ]
    grid = {"departments": 4, "layout": ["curve", "free"], "seeds": 8}
    data = by_method(tmp_path, outcomes, [grid], methods=[*list(outcomes)[:4], *longer], seeds=1)
    assert [[*found.values()] for found in facts(data, "ranking", summary)] == [
        ["1 s", ["sa-joint"], ["curve", "free"], ["sa-joint"], ["ga", "sa"]],
        ["15 s", ["ga, long", "sa-joint, long"], ["curve"], ["ga", "sa-joint"], []],
        ["15 s", ["sa-joint, long"], ["free"], ["sa-joint"], ["ga"]],
    ]
    assert has(facts(data, "no proof", limits), count=16, gap=0.1, unbounded=8)
    table = front_table(Analysis(data))
    assert [row[3:] for row in table.rows] == [
        ["-10.0%", "1 s", "2.00%", "4.00%", "10.0%"],
        ["-10.0%", "15 s", "0%", "0%", "–"],
        ["none", "1 s", "2.00%", "4.00%", "10.0%"],
        ["none", "15 s", "0%", "1.00%", "–"],
    ]
    assert table.best == {(0, "sa-joint"), (2, "sa-joint"), (3, "sa-joint")}
    panels = front_figures(Analysis(data), [])[0].figure.axes
    assert [ax.get_title() for ax in panels] == ["with 1 s", "with 15 s"]


def test_the_loss_at_a_cost_ratio_is_not_a_mean_over_sizes(tmp_path):
    outcomes = {
        "bnb": outcome(100, proved=True),
        "bnb-two-stage": lambda r: outcome(
            100 + r.departments + 2 * r.seed, details={"two_stage_proved": True}
        ),
    }
    grid = {"departments": [4, 6], "cost_ratio": [1, 5], "seeds": 2}
    data = by_method(tmp_path, outcomes, [grid])
    usual, _ = facts(data, "two stages at a ratio", summary)
    assert (usual["ratio"], usual["means"]) == (5, pytest.approx([0.05, 0.07]))
    assert has(facts(data, "worst two stages", summary), loss=0.08)


def test_the_three_losses_are_compared_within_each_group(tmp_path):
    def best(recipe):
        return {"curve": 98, "bays": 104 + 10 * recipe.spare, "free": 100}[recipe.layout]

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
    grid = {"departments": [4, 5], "cost_ratio": [5, 10], "spare": [0.1, 0.3], "seeds": 4}
    grid["layout"] = list(SCOPES)
    longer = {"name": "sa-joint", "label": "long", "only_if_unproved": True, "time_limit": 9}
    methods = ["bnb", "bnb-two-stage", "sa-joint", longer]
    analysis = Analysis(by_method(tmp_path, outcomes, [grid], methods=methods, seeds=1))
    data = analysis.data
    assert has(facts(data, "largest loss", summary), layouts=["bays"], leaders=["family"])
    assert has(
        facts(data, "family range", summary), proved=False, means=pytest.approx([0.05, 0.07])
    )
    causes = {"spare": 0.02, "cost_ratio": 0, "departments": 0}
    assert has(facts(data, "family causes", summary), spreads=pytest.approx(causes))
    assert [found["means"] for found in facts(data, "other loss", summary)] == [
        pytest.approx({"bays": 0.02}),
        pytest.approx({"bays": 0.005, "free": 0.02}),
    ]
    assert front_table(analysis).frame["curve: family"].tolist() == pytest.approx([-0.02] * 8)
    (figure,) = front_figures(analysis, [])
    assert [ax.get_title() for ax in figure.figure.axes] == list(SCOPES.values())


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
    at_ratios = {found["ratio"]: found["means"] for found in facts(data, "two stages at a ratio")}
    assert (sweep is not None) == (at_ratios.get(1) == pytest.approx([0.06] * 2)) == bool(plants)
    known = [{"count": 6 - len(missing), "instances": 6}] * bool(missing)
    assert facts(data, "two stages known", limits) == known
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
    assert has(facts(data, "reach", summary), always=4, largest=5)
    assert kinds(data)[-1] == "ranking"
    assert row_of(reach_table(data), "bnb")["worst solver gap"] == "60.0%"


def test_the_three_losses_leave_out_unfinished_runs_and_say_which_plants_they_cover(tmp_path):
    def stages(recipe):
        is_finished = recipe.departments == 4
        return outcome(102 if is_finished else 190, details={"floors_proved": is_finished})

    outcomes = {"bnb": outcome(100, proved=True), "stages": stages}
    outcomes["bnb-two-stage"] = outcome(101, details={"two_stage_proved": True})
    grid = {"departments": [4, 5], "layout": ["curve", "bays"], "seeds": 6}
    largest, *_, last = summary(Analysis(by_method(tmp_path, outcomes, [grid], seeds=1)))
    assert largest.sentence.startswith("Over the plants along the curves whose three losses are")
    assert last.sentence == (
        "In the worst group of plants, the mean loss from stages with 1 s was 2.00% along the "
        "curves and 2.00% in bays, where that is known."
    )


def test_the_time_to_a_proof_is_the_median_of_all_runs_as_its_caption_says(tmp_path):
    outcomes = {"bnb": lambda r: outcome(100, (r.seed + 1) / 10, proved=r.seed < 3)}
    data = by_method(tmp_path, outcomes, [{"departments": 4, "seeds": 5}])
    assert front_table(Analysis(data)).frame["bnb time"].tolist() == [0.3]
    assert "the median time of all runs" in caption(data)
