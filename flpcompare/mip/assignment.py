"""Assignments of departments to floors: any that fits, or one of least vertical cost."""

from typing import NamedTuple

from flpcompare.mip import jobs
from flpcompare.mip.session import run_job
from flpcompare.solving.run import InfeasibleError, Run, SolverError
from flpcompare.solving.symmetry import is_mirrored
from flpcompare.solving.tables import Ints, Tables

WRONGLY_INFEASIBLE = "HiGHS calls the model infeasible, though the departments fit"


class BestFloors(NamedTuple):
    floor_of: Ints | None
    bound: float  # on the vertical cost, and so on the total
    proved: bool


def exact_packing(run: Run, tables: Tables) -> Ints | None:
    """Floors that fit and keep the rules of these tables, or None if time runs out first."""
    found: list[jobs.FoundFloors] = []
    job = jobs.solve_packing_with_rules if tables.has_rules else jobs.solve_packing
    outcome = run_job(run, job, tables, on_message=found.append)
    if outcome and outcome.status == "infeasible":
        raise InfeasibleError(
            "the areas fit in total, but cannot be divided among the floors. "
            "Enlarge a floor, or split a department."
        )
    return found[-1].floor_of if found else None


def least_vertical(run: Run, share: float) -> BestFloors:
    """Minimise the vertical cost alone, for at most this share of the budget left. All must fit."""
    floor_of, bound, began = None, 0.0, run.elapsed()

    def receive(message: object) -> None:
        nonlocal floor_of, bound
        match message:
            case jobs.Built():
                run.build_seconds += run.elapsed() - began
            case jobs.FoundFloors():
                floor_of = message.floor_of
            case jobs.Bound():
                bound = message.value

    outcome = run_job(
        run, jobs.solve_floors, run.tables, is_mirrored(run.tables), share=share, on_message=receive
    )
    if outcome is None:
        return BestFloors(floor_of, bound, proved=False)
    if outcome.status == "infeasible":
        raise SolverError(WRONGLY_INFEASIBLE)
    return BestFloors(floor_of, max(bound, outcome.bound), outcome.status == "optimal")
