"""How long a kernel may run before it returns to Python, and when the search must stop."""

from flpcompare.solving.run import Run

WORK_PER_CALL = 10_000_000  # comparisons: about ten milliseconds


def nodes_left(run: Run) -> int:
    """How many more nodes the run's budget allows."""
    return min(run.budget.iterations or 2**62, 2**62) - run.work["nodes"]


def out_of_budget(run: Run) -> bool:
    """Whether the run has reached its time limit or its node limit, or was interrupted."""
    return run.must_stop() or nodes_left(run) <= 0
