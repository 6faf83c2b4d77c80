"""A small linear or integer program on HiGHS, to which rows can be added between solves."""

import math
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Protocol

import highspy
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Terms = Mapping[int, float]  # the coefficient of each column

_FEASIBILITY_TOLERANCE = 1e-8  # HiGHS's default is ten times as large
_INTEGRALITY_TOLERANCE = 1e-9  # the default lets an amount of 1e7 lose ten trips
_MOST_QUICK_ROWS = 1000  # a linear program of this size takes a few hundredths of a second
_POLL_SECONDS = 0.02


class StopRule(Protocol):
    """What a solve needs of a Deadline."""

    def remaining(self) -> float: ...

    def must_stop(self) -> bool: ...


class LinearProgram:
    """A program that minimises. Each solve starts from the basis of the last."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)  # a process that is forked from a pool hangs
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("primal_feasibility_tolerance", _FEASIBILITY_TOLERANCE)
        self._columns: list[tuple[float, float, float]] = []
        self._rows: list[tuple[Terms, float, float]] = []
        self._is_integer = False

    def column(self, low: float = 0.0, high: float = math.inf, cost: float = 0.0) -> int:
        """Add a variable, and return its number."""
        self._columns.append((cost, low, high))
        return int(self._highs.getNumCol()) + len(self._columns) - 1

    def make_integer(self) -> None:
        """All variables so far take whole numbers, and each solve is then exact."""
        self._hand_over()
        self._is_integer = True
        count, integer = self._highs.getNumCol(), highspy.HighsVarType.kInteger
        self._highs.changeColsIntegrality(count, np.arange(count), np.full(count, integer))
        self._highs.setOptionValue("presolve", "on")
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._highs.setOptionValue("mip_feasibility_tolerance", _INTEGRALITY_TOLERANCE)

    def row(self, terms: Terms, low: float, high: float = math.inf) -> None:
        self._rows.append((terms, low, high))

    def solve(self, deadline: StopRule | None) -> tuple[float, Floats] | None:
        """The least cost and the values, or None. Only `is_infeasible` says that there are none."""
        highs, seconds = self._highs, deadline.remaining() if deadline else math.inf
        self._hand_over()
        # The clock of a linear program runs on from solve to solve, and that of a MIP starts anew.
        before = 0.0 if self._is_integer else highs.getRunTime()
        highs.setOptionValue("time_limit", before + max(seconds, 1e-3))
        is_quick = not self._is_integer and highs.getNumRow() <= _MOST_QUICK_ROWS
        if not (is_quick and self._run()):
            self._run_in_new_thread(deadline)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return highs.getObjectiveValue(), np.array(highs.getSolution().col_value)

    def is_infeasible(self) -> bool:
        """Whether the last solve proved that there is no solution."""
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible)

    def has_stopped(self) -> bool:
        """Whether the deadline ended the last solve."""
        statuses = highspy.HighsModelStatus
        return self._highs.getModelStatus() in (statuses.kTimeLimit, statuses.kInterrupt)

    def duals(self) -> Floats:
        """By row: what the cost would fall by, for each unit by which its limit gave way."""
        return np.array(self._highs.getSolution().row_dual)

    def _run(self) -> bool:
        """Returns whether HiGHS ran. It refuses if the user has given this thread a larger pool."""
        if self._highs.run() == highspy.HighsStatus.kError:
            return False
        highspy.Highs.resetThreadScheduler(False)  # or it would refuse the user's next solve
        return True

    def _run_in_new_thread(self, deadline: StopRule | None) -> None:
        """A new thread has no pool of the user's, and it leaves this one free to take Ctrl-C."""
        highs, stop = self._highs, threading.Event()

        def interrupt_if_stopped(event: Any) -> None:
            event.interrupt(stop.is_set())

        callback = highs.cbMipInterrupt if self._is_integer else highs.cbSimplexInterrupt
        callback.subscribe(interrupt_if_stopped)
        with ThreadPoolExecutor(1) as thread:
            try:
                running = [thread.submit(self._run)]
                while wait(running, _POLL_SECONDS).not_done:
                    if deadline and deadline.must_stop():
                        break
            finally:
                stop.set()
        callback.clear()

    def _hand_over(self) -> None:
        if self._columns:
            cost, low, high = np.array(self._columns).T.copy()
            self._highs.addCols(len(cost), cost, low, high, 0, [], [], [])
        if self._rows:
            terms, lows, highs = zip(*self._rows, strict=True)
            starts = np.cumsum([0, *map(len, terms[:-1])])
            columns = [column for row in terms for column in row]
            values = [value for row in terms for value in row.values()]
            self._highs.addRows(len(terms), lows, highs, len(values), starts, columns, values)
        self._columns, self._rows = [], []
