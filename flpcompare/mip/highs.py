"""The hand-over of a Pyomo model to HiGHS, as a matrix.

Pyomo's own solver interfaces are slower, have no callbacks, and lose the incumbent on Ctrl-C.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from flpcompare.mip.model import Expression
from flpcompare.solving.run import SolverError

THREADS = 1
RELATIVE_GAP = 1e-9

_Status = highspy.HighsModelStatus
_STATUS_OF: dict[Any, Literal["optimal", "infeasible", "stopped"]] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnboundedOrInfeasible: "infeasible",  # costs are never negative
    _Status.kTimeLimit: "stopped",
    _Status.kSolutionLimit: "stopped",
}


class Outcome(NamedTuple):
    """How a run of HiGHS ended."""

    status: Literal["optimal", "infeasible", "stopped"]
    bound: float
    nodes: int


class Highs:
    """One model inside HiGHS. Costs go in and come out in the user's units."""

    def __init__(
        self, pyomo_model: Any, cost_unit: float, seed: int, *, tight: bool = False
    ) -> None:
        """`cost_unit` is the cost that HiGHS sees as 1, so that its tolerances suit any units.

        `tight` is for a model whose lengths are continuous, and would use up the usual tolerance.
        """
        form = LinearStandardFormCompiler().write(
            pyomo_model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
        self._columns = form.columns
        self._unit = cost_unit
        self._lp = _matrix_form(form, cost_unit)
        self.size = {"rows": form.A.shape[0], "columns": form.A.shape[1], "nonzeros": form.A.nnz}
        self._seed = seed % 2**31
        self._tolerances = {"mip_feasibility_tolerance": 1e-8} if tight else {}
        self._highs = self._load()

    def start_from(self, chosen: Sequence[Expression], seconds: float) -> float | None:
        """Complete the values that these variables hold into a first solution; return its cost.

        HiGHS would complete a partial start itself, but reports invalid bounds while it does.
        """
        position = {id(variable): index for index, variable in enumerate(self._columns)}
        columns = np.array([position[id(variable)] for variable in chosen], dtype=np.int32)
        values = np.array([variable.value for variable in chosen], dtype=np.float64)
        helper = self._load()
        _check(helper.changeColsBounds(len(columns), columns, values, values), "a fixed layout")
        if _run(helper, seconds) == "stopped":
            return None
        if helper.getModelStatus() != _Status.kOptimal:
            raise SolverError("the model refuses a valid layout")
        _check(self._highs.setSolution(helper.getSolution()), "the start")
        return float(helper.getInfo().objective_function_value) * self._unit

    def skip_heuristics(self) -> None:
        """Leave out the searches for good solutions, for a model that starts with one."""
        names = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
        _set(self._highs, **{f"mip_heuristic_run_{name}": False for name in names})

    def solve(
        self,
        seconds: float,
        nodes: int | None,
        on_solution: Callable[[float], None],
        on_bound: Callable[[float], None],
    ) -> Outcome:
        """Search. `on_solution` gets a cost while the Pyomo variables hold that solution."""
        highs, best_bound = self._highs, 0.0

        def report_solution(values: Sequence[float], objective: float) -> None:
            for variable, value in zip(self._columns, values, strict=True):
                variable.set_value(float(value), skip_validation=True)
            on_solution(objective * self._unit)

        def report_bound(event: Any) -> None:
            nonlocal best_bound
            if best_bound * (1 + 1e-4) < (bound := event.data_out.mip_dual_bound) < math.inf:
                best_bound = bound
                on_bound(bound * self._unit)

        highs.cbMipImprovingSolution.subscribe(
            lambda event: report_solution(
                event.data_out.mip_solution, event.data_out.objective_function_value
            )
        )
        highs.cbMipInterrupt.subscribe(report_bound)
        if nodes is not None:
            _set(highs, mip_max_nodes=min(nodes, 2**31 - 1))
        status = _run(highs, seconds)
        info = highs.getInfo()
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            report_solution(highs.getSolution().col_value, info.objective_function_value)
        return Outcome(status, info.mip_dual_bound * self._unit, max(info.mip_node_count, 0))

    def _load(self) -> Any:
        highs = highspy.Highs()
        _set(highs, output_flag=False, threads=THREADS, random_seed=self._seed)
        _set(highs, mip_rel_gap=RELATIVE_GAP, mip_abs_gap=0.0, **self._tolerances)
        _check(highs.passModel(self._lp), "the model")
        return highs


def _matrix_form(form: Any, cost_unit: float) -> Any:
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = form.A.shape
    lp.col_cost_ = form.c.toarray()[0] / cost_unit
    lp.offset_ = float(form.c_offset[0]) / cost_unit
    lp.col_lower_ = [-math.inf if each.lb is None else each.lb for each in form.columns]
    lp.col_upper_ = [math.inf if each.ub is None else each.ub for each in form.columns]
    kinds = highspy.HighsVarType
    lp.integrality_ = [
        kinds.kContinuous if each.is_continuous() else kinds.kInteger for each in form.columns
    ]
    side = np.array([row.bound_type for row in form.rows])  # -1 lower, 0 equal, 1 upper
    lp.row_lower_ = np.where(side <= 0, form.rhs, -math.inf)
    lp.row_upper_ = np.where(side >= 0, form.rhs, math.inf)
    matrix = form.A.tocsc()
    lp.a_matrix_.format_ = highspy.MatrixFormat.kColwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    return lp


def _run(highs: Any, seconds: float) -> Literal["optimal", "infeasible", "stopped"]:
    _set(highs, time_limit=max(seconds, 1e-3))
    _check(highs.run(), "to solve")
    if (status := highs.getModelStatus()) not in _STATUS_OF:
        raise SolverError(f"HiGHS ended with {highs.modelStatusToString(status)!r}")
    return _STATUS_OF[status]


def _set(highs: Any, **options: object) -> None:
    for name, value in options.items():
        _check(highs.setOptionValue(name, value), f"the option {name}")


def _check(status: object, what: str) -> None:
    """highspy reports a failure by its return value, without raising."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}")
