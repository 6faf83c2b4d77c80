"""The hand-over of a Pyomo model to HiGHS, as a matrix.

Pyomo's own solver interfaces are slower, have no callbacks, and lose the incumbent on Ctrl-C.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np
import scipy.sparse  # noqa: F401  (Pyomo would import it within the first run, on its clock)
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from flpcompare.mip.model import Expression
from flpcompare.search.run import SolverError
from flpcompare.search.tables import Floats

_RELATIVE_GAP = 1e-9
_FEASIBILITY = 1e-6  # HiGHS's default, on rows and on whole numbers
_FINE_FEASIBILITY = 1e-8  # continuous lengths would use up HiGHS's usual tolerance
_LEAST_BOUND_GAIN = 1e-4  # a bound that rises by a smaller share is not reported

_Ending = Literal["optimal", "infeasible", "stopped"]
_Status = highspy.HighsModelStatus
_STATUS_OF: dict[Any, _Ending] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnboundedOrInfeasible: "infeasible",  # costs are never negative
    _Status.kTimeLimit: "stopped",
    _Status.kSolutionLimit: "stopped",
}


class Matrix(NamedTuple):
    """Minimise the costs and the offset, with each column and each row between its limits."""

    coefficients: Any  # sparse, by column
    cost: Floats
    offset: float
    column_limits: tuple[list[float], list[float]]
    is_integer: list[bool]
    row_limits: tuple[Floats, Floats]

    @property
    def size(self) -> dict[str, int]:
        rows, columns = self.coefficients.shape
        return {"rows": rows, "columns": columns, "nonzeros": self.coefficients.nnz}

    def is_kept_by(self, values: Floats) -> bool:
        """Whether these are a solution. Some solvers give a relaxation's if they have none."""
        rows, (low, high), whole = self.coefficients @ values, self.row_limits, self.is_integer
        slack = 100 * _FEASIBILITY * (1 + abs(self.coefficients) @ abs(values))
        is_whole = np.allclose(values[whole], values[whole].round(), 0, 100 * _FEASIBILITY)
        return bool(is_whole and (low - slack <= rows).all() and (rows <= high + slack).all())


def compile_model(pyomo_model: Any) -> tuple[Matrix, Sequence[Expression]]:
    """The matrix, and the variable of each column. Fixed and unused variables have none."""
    form = LinearStandardFormCompiler().write(
        pyomo_model, format=StandardFormFormat.MIXED_STANDARD_FORM
    )
    side = np.array([row.bound_type for row in form.rows])  # -1 lower, 0 equal, 1 upper
    matrix = Matrix(
        coefficients=form.A.tocsc(),
        cost=form.c.toarray()[0],
        offset=float(form.c_offset[0]),
        column_limits=(
            [-math.inf if column.lb is None else column.lb for column in form.columns],
            [math.inf if column.ub is None else column.ub for column in form.columns],
        ),
        is_integer=[column.is_integer() for column in form.columns],
        row_limits=(
            np.where(side <= 0, form.rhs, -math.inf),
            np.where(side >= 0, form.rhs, math.inf),
        ),
    )
    return matrix, form.columns


def load_values(columns: Sequence[Expression], values: Sequence[float]) -> None:
    for variable, value in zip(columns, values, strict=True):
        variable.set_value(float(value), skip_validation=True)


class Outcome(NamedTuple):
    status: _Ending
    bound: float
    nodes: int


class Highs:
    """One model inside HiGHS. Costs go in and come out in the user's units."""

    def __init__(self, model: Any, cost_unit: float, seed: int, threads: int = 1) -> None:
        """`model` is a Pyomo model, or a Matrix.

        `cost_unit` is the cost that HiGHS sees as 1, so that its tolerances suit any units.
        """
        matrix, self._columns = (model, ()) if isinstance(model, Matrix) else compile_model(model)
        self.matrix: Matrix = matrix
        self._unit, self._lp = cost_unit, _as_lp(self.matrix, cost_unit)
        self._seed, self._threads = seed, threads
        self._gap, self._feasibility, self._shortfall = _RELATIVE_GAP, _FEASIBILITY, 0.0
        # A process has one pool of threads, and HiGHS refuses to run with another number than its.
        highspy.Highs.resetGlobalScheduler(True)
        self._highs = self._load()
        self._start: list[float] = []
        self.values: list[float] = []  # of the last solution

    def suit(self, is_exact: bool, tolerance: float) -> None:
        """Set the tolerances to suit a `Formulation`, which describes both arguments."""
        self._feasibility = _FEASIBILITY if is_exact else _FINE_FEASIBILITY
        if tolerance:
            # The evaluator takes layouts that miss their limits slightly, so a bound gives way too.
            self._gap, self._shortfall = tolerance / 10, tolerance / 4
        self._configure(self._highs)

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
            if self._shortfall:  # the layout keeps its limits only within the evaluator's tolerance
                return None
            raise SolverError("the model refuses a valid layout")
        _check(self._highs.setSolution(helper.getSolution()), "the start")
        self._start = list(helper.getSolution().col_value)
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
        on_bound: Callable[[float], None] = lambda _: None,
    ) -> Outcome:
        """Search. `on_solution` gets a cost while the Pyomo variables hold that solution."""
        highs, best_bound, bound_unit = self._highs, 0.0, self._unit * (1 - self._shortfall)

        def report_solution(event: Any) -> None:
            found = event.data_out
            self._hold(found.mip_solution)
            on_solution(found.objective_function_value * self._unit)

        def report_bound(event: Any) -> None:
            nonlocal best_bound
            bound = event.data_out.mip_dual_bound
            if best_bound * (1 + _LEAST_BOUND_GAIN) < bound < math.inf:
                best_bound = bound
                on_bound(bound * bound_unit)

        highs.cbMipImprovingSolution.subscribe(report_solution)
        highs.cbMipInterrupt.subscribe(report_bound)
        if nodes is not None:
            _set(highs, mip_max_nodes=min(nodes, 2**31 - 1))
        status = _run(highs, seconds)
        info = highs.getInfo()
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            self._hold(highs.getSolution().col_value)
            on_solution(info.objective_function_value * self._unit)
        bound = info.mip_dual_bound
        if not any(self.matrix.is_integer):  # a linear program sets no such bound
            bound = info.objective_function_value if status == "optimal" else 0.0
        return Outcome(status, bound * bound_unit, max(info.mip_node_count, 0))

    def _hold(self, values: Sequence[float]) -> None:
        self.values = list(values)
        load_values(self._columns, self.values[: len(self._columns)])

    def _load(self) -> Any:
        self._configure(highs := highspy.Highs())
        _check(highs.passModel(self._lp), "the model")
        return highs

    def _configure(self, highs: Any) -> None:
        _set(
            highs,
            output_flag=False,
            mip_abs_gap=0.0,
            mip_rel_gap=self._gap,
            mip_feasibility_tolerance=self._feasibility,
            mip_allow_cut_separation_at_nodes=not self._shortfall,
            random_seed=self._seed % 2**31,
            threads=self._threads,
            parallel="on" if self._threads > 1 else "choose",
        )


def _as_lp(matrix: Matrix, cost_unit: float) -> Any:
    lp, sparse, kinds = highspy.HighsLp(), matrix.coefficients, highspy.HighsVarType
    lp.num_row_, lp.num_col_ = sparse.shape
    lp.col_cost_, lp.offset_ = matrix.cost / cost_unit, matrix.offset / cost_unit
    lp.col_lower_, lp.col_upper_ = matrix.column_limits
    lp.row_lower_, lp.row_upper_ = matrix.row_limits
    lp.integrality_ = [kinds.kInteger if flag else kinds.kContinuous for flag in matrix.is_integer]
    lp.a_matrix_.format_ = highspy.MatrixFormat.kColwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = sparse.indptr, sparse.indices
    lp.a_matrix_.value_ = sparse.data
    return lp


def _run(highs: Any, seconds: float) -> _Ending:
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
