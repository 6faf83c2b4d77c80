"""A proof that no layout of rooms exists names no department. The nearest layout does."""

from collections.abc import Iterator
from contextlib import contextmanager

from flpcompare.annealing.options import AnnealingOptions
from flpcompare.solving.clock import off_the_clock
from flpcompare.solving.infeasibility import NoValidOrderError, no_valid_order
from flpcompare.solving.result import Budget
from flpcompare.solving.run import Run

_MOVES_TO_EXPLAIN = 200_000


@contextmanager
def naming_the_limit(run: Run) -> Iterator[None]:
    """After such a proof, anneal for the layout that breaks the limits least, and describe it."""
    try:
        yield
    except NoValidOrderError:
        if not run.tables.has_shape_limits or run.interrupted:
            raise
        with off_the_clock():
            from flpcompare.methods.heuristics import solve_joint  # numba is slow to import
        with run.subrun("annealing", Budget(iterations=_MOVES_TO_EXPLAIN)) as subrun:
            solve_joint(subrun, AnnealingOptions())
        raise no_valid_order(run) from None
