"""The options of the MIP methods, and how each solver names the settings that all of them get."""

from typing import NamedTuple

from pydantic import StrictBool, field_validator

from flpcompare.problem.errors import InputError, suggest
from flpcompare.runtime.options import Options

DEFAULT_SOLVER = "highs"


class Dialect(NamedTuple):
    """One of Pyomo's solvers. A setting's name is empty if the solver has no such setting."""

    title: str
    interface: str  # its name in Pyomo
    source: str  # how to get it
    seconds: str  # by the wall clock
    relative_gap: str
    absolute_gap: str
    tolerances: tuple[str, ...]  # on rows and on whole numbers
    threads: str
    seed: str
    nodes: str
    nodes_used: str = ""  # where the solver's own model has their number
    always: tuple[tuple[str, object], ...] = ()


DIALECTS = {
    "scip": Dialect(
        title="SCIP",
        interface="scip_persistent",
        source="pip install pyscipopt",
        seconds="limits/time",
        relative_gap="limits/gap",
        absolute_gap="limits/absgap",
        tolerances=("numerics/feastol",),
        threads="lp/threads",
        seed="randomization/randomseedshift",
        nodes="limits/totalnodes",
        nodes_used="getNTotalNodes",
        always=(("heuristics/completesol/maxunknownrate", 1.0),),  # Pyomo's start has only integers
    ),
    "gurobi": Dialect(
        title="Gurobi",
        interface="gurobi_persistent",
        source="pip install gurobipy",
        seconds="TimeLimit",
        relative_gap="MIPGap",
        absolute_gap="MIPGapAbs",
        tolerances=("FeasibilityTol", "IntFeasTol"),
        threads="Threads",
        seed="Seed",
        nodes="NodeLimit",
        nodes_used="NodeCount",
    ),
    "cplex": Dialect(
        title="CPLEX",
        interface="cplex_persistent",
        source="pip install cplex",
        seconds="timelimit",
        relative_gap="mip_tolerances_mipgap",
        absolute_gap="mip_tolerances_absmipgap",
        tolerances=("simplex_tolerances_feasibility", "mip_tolerances_integrality"),
        threads="threads",
        seed="randomseed",
        nodes="mip_limits_nodes",
        nodes_used="solution.progress.get_num_nodes_processed",
    ),
    "xpress": Dialect(
        title="Xpress",
        interface="xpress_persistent",
        source="pip install xpress",
        seconds="timelimit",
        relative_gap="miprelstop",
        absolute_gap="mipabsstop",
        tolerances=("feastol", "miptol"),
        threads="threads",
        seed="randomseed",
        nodes="maxnode",
        nodes_used="attributes.nodes",
        always=(("miprelcutoff", 0.0), ("mipaddcutoff", 0.0)),  # these prune like a gap
    ),
    "mosek": Dialect(
        title="MOSEK",
        interface="mosek_persistent",
        source="pip install mosek",
        seconds="dparam.optimizer_max_time",
        relative_gap="dparam.mio_tol_rel_gap",
        absolute_gap="dparam.mio_tol_abs_gap",
        tolerances=("dparam.mio_tol_feas", "dparam.mio_tol_abs_relax_int"),
        threads="iparam.num_threads",
        seed="iparam.mio_seed",
        nodes="iparam.mio_max_num_branches",
    ),
    "cbc": Dialect(
        title="CBC",
        interface="cbc",
        source="put the program cbc on your PATH",
        seconds="seconds",
        relative_gap="ratioGap",
        absolute_gap="allowableGap",
        tolerances=("primalTolerance", "integerTolerance"),
        threads="threads",
        seed="randomCbcSeed",
        nodes="maxNodes",
        always=(("timeMode", "elapsed"), ("preprocess", "off")),  # a stop in it reads as infeasible
    ),
    "glpk": Dialect(
        title="GLPK",
        interface="glpk",
        source="put the program glpsol on your PATH",
        seconds="tmlim",
        relative_gap="mipgap",
        absolute_gap="",
        tolerances=(),
        threads="",
        seed="",
        nodes="",
    ),
}


def solver_title(solver: str) -> str:
    return DIALECTS[solver].title if solver in DIALECTS else "HiGHS"


class SolverOptions(Options):
    """The choice of a MIP solver."""

    solver: str = DEFAULT_SOLVER

    @field_validator("solver")
    @classmethod
    def _check_solver(cls, solver: str) -> str:
        if solver not in (known := (DEFAULT_SOLVER, *DIALECTS)):
            raise InputError(f"there is no MIP solver {solver!r}. {suggest(solver, known)}")
        return solver


class MipOptions(SolverOptions):
    """Strengthenings. models/common.md states and measures each."""

    mirror: StrictBool = True
    floors_first: StrictBool = True
    splits: StrictBool = True
    vertical_cut: StrictBool = True
    neighbour_cuts: StrictBool = False
