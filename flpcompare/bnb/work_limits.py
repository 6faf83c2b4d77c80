"""How long a kernel may run before it returns to Python, and when the search must stop."""

from flpcompare.solving.run import Run

WORK_PER_CALL = 10_000_000  # comparisons: about ten milliseconds


def out_of_budget(run: Run) -> bool:
    """Whether the run has reached its time limit or its node limit, or was interrupted."""
    return run.must_stop() or run.nodes_left() <= 0
