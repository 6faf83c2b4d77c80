"""How long a kernel may run before it returns to Python."""

WORK_PER_CALL = 10_000_000  # comparisons: about ten milliseconds
