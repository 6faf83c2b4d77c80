"""How long a kernel may run before it returns to Python, and when the search must stop."""

from flpcompare.solving.run import Run

WORK_PER_CALL = 10_000_000  # comparisons: about ten milliseconds


def nodes_left(run: Run) -> int:
    return min(run.budget.iterations or 2**62, 2**62) - run.work["nodes"]


def out_of_budget(run: Run) -> bool:
    return run.must_stop() or nodes_left(run) <= 0
