import pytest

from flpcompare.runtime.options import Budget
from flpcompare.search.run import Run, SolverError
from tests.support import instance_of, workshop


def test_a_solver_that_disagrees_with_the_evaluator_is_an_error():
    def fresh():
        return Run(instance_of(workshop()), Budget(), seed=0)

    orders = [[1, 0], [2, 3]]  # costs 41
    with pytest.raises(SolverError, match="evaluator"):
        fresh().offer(orders, claimed=40.9)
    with pytest.raises(SolverError, match="invalid layout"):
        fresh().offer([[0, 1, 2, 3], []])
    (run := fresh()).raise_bound(41.1)
    with pytest.raises(SolverError, match="below the bound"):
        run.offer(orders)
    (run := fresh()).offer(orders)
    with pytest.raises(SolverError, match="search ended"):
        run.prove(40.9)
