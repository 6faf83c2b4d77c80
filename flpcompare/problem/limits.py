"""The largest input that is accepted. docs/limits.md states the same figures."""

from flpcompare.problem.errors import InputError

DEPARTMENTS = 2_000
FLOORS = 100
ELEVATORS = 1_000
FLOWS = 250_000
CELLS_PER_FLOOR = 250_000
CELLS = 1_000_000
# Products of a few such numbers stay far from overflow and underflow.
LARGEST_NUMBER = 1e30
SMALLEST_NUMBER = 1e-30

FILE_BYTES = 20_000_000
UNPACKED_BYTES = 50_000_000
SHEET_ROWS = 260_000
SHEET_CELLS = 1_100_000
STUDY_INSTANCES = 10_000
STUDY_RUNS = 100_000


def check(count: float, limit: int, what: str, cure: str) -> None:
    """Refuse a count that is past its limit."""
    if count > limit:
        shown = f"{count:,.0f}" if count < 1e15 else f"{count:.3g}"
        raise InputError(f"{shown} {what} is past the limit of {limit:,}. {cure}")


def check_departments(count: int) -> None:
    check(count, DEPARTMENTS, "departments", "Merge some, or split the plant.")
