"""How many things this process can do at once."""

import os

import psutil


def usable_cores() -> int:
    """Physical cores that this process may use. Two threads of one core would slow each other."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(filter(None, (allowed, psutil.cpu_count(logical=False))), default=1)
