"""Short runs that each call the kernels of one compilation unit."""

from flpcompare.annealing.floor_stage import assign_floors
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.two_stage import anneal_orders_only
from flpcompare.methods.first_layout import feasible_floors
from flpcompare.problem.instance import Instance
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.tables import Ints


def anneal_floors(run: Run) -> None:
    assign_floors(run, _start(run), AnnealingOptions(), BudgetShare(run))


def anneal_orders(run: Run) -> None:
    """The kernels of stage 2 are those of the joint stage too."""
    anneal_orders_only(run, AnnealingOptions(), _start(run))


def search_floors(run: Run) -> None:
    from flpcompare.bnb.solver import call_tree

    call_tree(run, _start(run))


def search_a_row(run: Run, search: str) -> None:
    """Call one search of a floor. A few equal departments in one row suit them all."""
    from flpcompare.bnb.solver import call_floor_search

    row = {
        "departments": [{"name": name, "area": 1} for name in "abc"],
        "flows": [{"from": "a", "to": "b", "amount": 1}],
        "layout": {"family": run.instance.layout.family},
        "floors": [{"width": 3, "depth": 1}],
    }
    call_floor_search(Run(Instance.from_dict(row), run.budget, run.seed), search)


def _start(run: Run) -> Ints:
    start = feasible_floors(run)
    assert start is not None
    return start
