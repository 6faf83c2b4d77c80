"""Compiling everything at once: the methods and the planning tools."""

from flpcompare.methods.warm_up import UNITS, compile_jobs, jobs_of
from flpcompare.planning.relayout.search import RELAYOUT_UNIT


def compile_all() -> None:
    """Compile every method now, on all cores, and keep the machine code on disk.

    This is never required. Without it, each run compiles what it needs, outside its time limit.
    """
    units = *UNITS, RELAYOUT_UNIT
    compile_jobs(
        {job for unit in units for family in unit.families for job in jobs_of([unit], family)}
    )
