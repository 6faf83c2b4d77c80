import math
import statistics
from itertools import combinations

import pytest

import flpcompare
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_stage import OrderStage
from flpcompare.baselines.options import ThesisOptions
from flpcompare.baselines.thesis import temperatures
from flpcompare.methods.first_layout import feasible_floors
from flpcompare.runtime.options import Budget
from flpcompare.search.moves.positions import VIOLATION
from flpcompare.search.run import BudgetShare, Run


def test_the_thesis_procedure_has_the_thesiss_temperatures_and_results():
    levels = list(temperatures(ThesisOptions()))
    assert (levels[0], levels[1] / levels[0], levels[9]) == pytest.approx(
        (2.803673, 0.719437, 0.144765), abs=1e-6
    )
    results = [
        flpcompare.solve("thesis40", "sa-thesis", seed=seed, iterations=10**6) for seed in range(78)
    ]
    assert {result.work["moves"] for result in results} == {2 * 111}
    assert statistics.mean(result.vertical_cost for result in results) == pytest.approx(
        8865.6, rel=0.05
    )


def test_descent_ends_where_no_exchange_helps():
    instance = flpcompare.load("n12a")
    result = flpcompare.solve(instance, "descent", iterations=10**6)

    def exchanged(one, other):
        layout = [
            [{one: other, other: one}.get(name, name) for name in order] for order in result.layout
        ]
        try:
            return flpcompare.evaluate(instance, layout).cost
        except flpcompare.InputError:
            return math.inf

    assert result.work["exchanges"] > 0
    assert (
        min(exchanged(a, b) for a in instance.cells for b in instance.cells) >= result.cost - 1e-9
    )


@pytest.mark.parametrize(
    ("method", "iterations", "cause"),
    [
        ("descent", 10**6, "descent used up its restarts"),
        ("sa-thesis", 10**6, "sa-thesis used up its tries"),
        ("descent", 2, "the budget ended"),
        ("sa-thesis", 2, "the budget ended"),
    ],
)
def test_a_run_with_no_layout_blames_the_budget_only_if_that_ended(method, iterations, cause):
    plant = flpcompare.generate(6, floors=1)
    # Each pair can be this far apart, but not all of them at once.
    distance = (plant.floors[0].width + plant.floors[0].depth) / 3
    rules = [{"departments": pair, "distance": distance} for pair in combinations(plant.cells, 2)]
    instance = flpcompare.Instance.from_dict(plant.to_dict() | {"apart": rules})
    result = flpcompare.solve(instance, method, iterations=iterations)
    assert result.status == "no_solution"
    assert result.message.startswith(f"{cause} before a layout that keeps the rules was found.")


def test_descent_in_bays_keeps_drawing_new_starts():
    run = Run(flpcompare.load("plant12a", layout="bays"), Budget(iterations=10**7), seed=0)
    stage = OrderStage(run, AnnealingOptions(), run.first_orders(feasible_floors(run)))
    starts = [stage.shuffled(BudgetShare(run)) for _ in range(60)]
    for orders in starts[-10:]:
        stage.space.load(orders)
        assert stage.space.state.cost[VIOLATION] > 0  # as nearly every random layout in bays has
