"""Pyomo's other MIP solvers, with the matrix, the start and the tolerances that HiGHS gets.

Pyomo has no callbacks, so they report their best solution and their bound only when they end.
"""

import logging
import math
import re
from collections.abc import Callable
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import LinearExpression

from flpcompare.mip.highs import Highs, Matrix, Outcome
from flpcompare.mip.options import DEFAULT_SOLVER, DIALECTS
from flpcompare.problem.errors import InputError
from flpcompare.runtime.clock import Deadline
from flpcompare.search.run import SolverError

_PRINTED_DIGITS = 1e-5  # Pyomo reads some bounds from a log, where they may be rounded up
_LARGEST_SEED = 2 * 10**9
_Ended = pyo.TerminationCondition
_FAILURES = _Ended.error, _Ended.licensingProblems, _Ended.solverFailure, _Ended.unbounded


def new_solver(solver: str, model: Any, cost_unit: float, seed: int, threads: int) -> Highs:
    if solver == DEFAULT_SOLVER:
        return Highs(model, cost_unit, seed, threads)
    return _OtherSolver(solver, model, cost_unit, seed, threads)


@cache
def solver_version(solver: str) -> str:
    """Raises InputError if the solver is not installed, or has no licence at all."""
    dialect = DIALECTS[solver]
    with LoggingIntercept(module="pyomo", level=logging.ERROR):
        interface = pyo.SolverFactory(dialect.interface)
        if not interface.available(exception_flag=False):
            raise InputError(
                f"the solver {dialect.title} is not installed, or has no licence. To get it, "
                f"{'run: ' * dialect.source.startswith('pip')}{dialect.source}"
            )
        return ".".join(map(str, interface.version()[:3]))


class _OtherSolver(Highs):
    """HiGHS still completes the start, so that every solver begins with the same solution."""

    def __init__(self, solver: str, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._dialect = DIALECTS[solver]

    def solve(
        self,
        seconds: float,
        nodes: int | None,
        on_solution: Callable[[float], None],
        on_bound: Callable[[float], None] = lambda _: None,
    ) -> Outcome:
        deadline, title = Deadline(seconds), self._dialect.title
        model = _flat_model(self.matrix, self._unit)
        try:
            with LoggingIntercept(module="pyomo", level=logging.ERROR):
                results, used, is_late = self._call(model, deadline, nodes)
        except Exception as error:  # each solver has its own classes
            if re.search(r"licen[cs]e|community edition", str(error), re.IGNORECASE):
                rows, columns = self.matrix.coefficients.shape
                raise SolverError(
                    f"the licence of {title} does not cover this model, which has {columns:,} "
                    f"variables and {rows:,} constraints. Use a full licence, or the solver highs "
                    f"or scip. {title} says: {str(error).strip()}"
                ) from None
            raise SolverError(f"{title} failed: {error}") from None
        ended = results.solver.termination_condition
        if ended in (_Ended.infeasible, _Ended.infeasibleOrUnbounded):
            return Outcome("stopped" if is_late else "infeasible", 0.0, used)
        # Pyomo calls some solvers' limits an error.
        has_used_budget = deadline.remaining() < seconds / 2 or used >= (nodes or math.inf)
        values = [column.value or 0.0 for column in model.x.values()]
        cost = float(self.matrix.cost @ values)
        if has_solution := self.matrix.is_kept_by(np.array(values)):
            self._hold(values)
            on_solution(cost + self.matrix.offset)
        if is_optimal := has_solution and ended == _Ended.optimal:
            bound = cost - self._gap * abs(cost)  # some solvers give the cost as their bound
        elif ended in _FAILURES and not has_used_budget:
            raise SolverError(f"{title} ended with {ended}: {results.solver.message}")
        else:
            bound = _finite(results.problem.lower_bound) * self._unit
            bound -= _PRINTED_DIGITS * abs(bound)
        bound = max(bound + self.matrix.offset, 0.0) * (1 - self._shortfall)
        return Outcome("optimal" if is_optimal else "stopped", bound, used)

    def _call(self, model: Any, deadline: Deadline, nodes: int | None) -> tuple[Any, int, bool]:
        """Pyomo's results, any count of nodes, and whether the time ran out.

        The variables get any solution.
        """
        dialect, interface = self._dialect, pyo.SolverFactory(self._dialect.interface)
        for column, value in zip(model.x.values(), self._start, strict=False):
            column.set_value(round(value) if column.is_integer() else value, skip_validation=True)
        start = {"warmstart": True} if self._start and interface.warm_start_capable() else {}
        if "warmstart_discrete_vars" in getattr(interface, "config", ()):
            interface.config.warmstart_discrete_vars = bool(self._start)
        if hasattr(interface, "set_instance"):
            interface.set_instance(model)
            seconds = max(deadline.remaining(), 1e-3)
        else:  # a program's limit leaves out its file, which takes about as long as the model did
            seconds = max(deadline.remaining() - deadline.elapsed(), 1e-3)
        settings = {
            dialect.seconds: math.floor(seconds) if dialect.seconds == "tmlim" else seconds,
            dialect.relative_gap: self._gap,
            dialect.absolute_gap: 0.0,
            dialect.threads: self._threads,
            dialect.seed: self._seed % _LARGEST_SEED + 1,  # to CBC, 0 means the time of day
            dialect.nodes: nodes and min(nodes, 2**31 - 1),
            **dict.fromkeys(dialect.tolerances, self._feasibility),
            **dict(dialect.always),
        }
        options = {name: value for name, value in settings.items() if name and value is not None}
        limit = Deadline(seconds)
        results = interface.solve(model, options=options, load_solutions=False, **start)
        if len(results.solution):
            results.solver.status = pyo.SolverStatus.ok  # or Pyomo refuses that of a time-out
            model.solutions.load_from(results)
        used = results.solver.statistics.branch_and_bound.number_of_created_subproblems
        if dialect.nodes_used:
            counter = attrgetter(dialect.nodes_used)(interface._solver_model)
            used = int(counter() if callable(counter) else counter)
        return results, int(used) if str(used).isdigit() else 0, limit.must_stop()


def _flat_model(matrix: Matrix, cost_unit: float) -> Any:
    """The matrix in Pyomo, without the offset, since solvers differ in how they count that."""
    model, by_row = pyo.ConcreteModel(), matrix.coefficients.tocsr()
    limits = list(zip(*matrix.column_limits, strict=True))
    model.x = pyo.Var(
        range(len(limits)),
        domain=lambda _, column: pyo.Integers if matrix.is_integer[column] else pyo.Reals,
        bounds=lambda _, column: limits[column],
    )
    columns = list(model.x.values())

    def terms(coefficients: Any, numbers: Any) -> Any:
        variables = [columns[number] for number in numbers.tolist()]
        return LinearExpression(linear_coefs=coefficients.tolist(), linear_vars=variables)

    model.rows = pyo.ConstraintList()
    for row, (low, high) in enumerate(zip(*matrix.row_limits, strict=True)):
        entries = slice(*by_row.indptr[row : row + 2])
        body = terms(by_row.data[entries], by_row.indices[entries])
        model.rows.add(body == low if low == high else (low, body, high))
    costed = np.flatnonzero(matrix.cost)
    model.cost = pyo.Objective(expr=terms(matrix.cost[costed] / cost_unit, costed))
    return model


def _finite(bound: object) -> float:
    return float(bound) if isinstance(bound, int | float) and abs(bound) < 1e19 else -math.inf
