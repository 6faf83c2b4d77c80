"""Every built-in method, by name. This is the one place where a method is declared."""

import importlib
import pkgutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from flpcompare.annealing.options import AnnealingOptions
from flpcompare.baselines import options as baselines
from flpcompare.bnb.options import BnbOptions, TwoStageOptions
from flpcompare.methods import warm_up
from flpcompare.methods.method import Method
from flpcompare.methods.outside.function import Contestant, FunctionMethod
from flpcompare.methods.warm_up import units_of
from flpcompare.mip.options import DEFAULT_SOLVER, DIALECTS, MipOptions, SolverOptions, solver_title
from flpcompare.problem import features
from flpcompare.problem.errors import InputError, located, suggest
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.instance import Instance
from flpcompare.problem.support import Takes, refusal, require_support, takes_instance
from flpcompare.runtime.clock import off_the_clock, on_first_interrupt
from flpcompare.runtime.options import Budget, Options
from flpcompare.runtime.result import JOINT_STAGES, MIP_STAGES, TWO_STAGES
from flpcompare.search.infeasibility import NoValidOrderError, no_valid_order
from flpcompare.search.run import Run

_MOVES_TO_EXPLAIN = 200_000

MethodLike = str | Contestant


@contextmanager
def _naming_the_limit(run: Run) -> Iterator[None]:
    """After a proof that no layout is valid, anneal for the nearest one, and describe it."""
    try:
        yield
    except NoValidOrderError:
        if not run.tables.has_shape_limits or run.interrupted:
            raise
        with off_the_clock():
            from flpcompare.methods.heuristics import solve_joint  # numba is slow to import
        with run.subrun("annealing", Budget(iterations=_MOVES_TO_EXPLAIN)) as subrun:
            solve_joint(subrun, AnnealingOptions())
        raise no_valid_order(run) from None


@dataclass(frozen=True)
class _BuiltIn(Method):
    search: str  # "module:function" in this layer. A name, since Pyomo and numba are slow to import
    options: type[Options]
    needs_highs: bool = False
    solver: str = DEFAULT_SOLVER

    def complete_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        chosen = {"solver": self.solver} if issubclass(self.options, SolverOptions) else {}
        with located(f"options of {self.name}"):
            return self.options.from_dict(chosen | dict(options)).to_dict()

    def on_solver(self, solver: str, name: str) -> "_BuiltIn":
        """This MIP method, with words that credit another solver. That must be installed."""
        from flpcompare.mip.other_solvers import solver_version  # Pyomo is slow to import

        if not issubclass(self.options, SolverOptions):
            raise InputError(f"{self.name} has no choice of solver. Write it as mip@{solver}.")
        title = solver_title(SolverOptions.from_dict({"solver": solver}).solver)
        return replace(
            self,
            name=name,
            solver=solver,
            summary=self.summary.replace("HiGHS", title)
            if "HiGHS" in self.summary
            else f"{self.summary} It runs on {title}.",
            stages={stage: words.replace("HiGHS", title) for stage, words in self.stages.items()},
            own_versions={solver: solver_version(solver)} if solver in DIALECTS else {},
        )

    def refusal(self, instance: Instance) -> str | None:
        able = [method for method in _BUILT_IN if takes_instance(method.takes, instance)]
        advised = [method for method in able if method.kind == self.kind] or _BUILT_IN
        others = {method.name: method.takes for method in advised}
        return refusal(self.name, self.takes, instance, others)

    def search_for(self, instance: Instance) -> Callable[[Run, dict[str, Any]], None]:
        warm_up.compile_likely_units(self.units, instance)
        search = pkgutil.resolve_name(f"{__package__}.{self.search}")
        if self.needs_highs:
            warm_up.start_highs()
        if FAMILY_FACTS[instance.layout.family].has_rooms:  # or a check imports it on the clock
            importlib.import_module("scipy.ndimage")

        def search_until_interrupted(run: Run, options: dict[str, Any]) -> None:
            with on_first_interrupt(run.interrupt), _naming_the_limit(run):
                search(run, self.options.from_dict(options))

        return search_until_interrupted


_WITH_LIMITS = features.CLASSIC | features.ELEVATOR_LIMITS
_BAYS = features.BAYS | features.ELEVATOR_LIMITS
_FREE = features.FREE | features.ELEVATOR_LIMITS
_CURVE_AND_BAYS: Takes = {"curve": _WITH_LIMITS, "bays": _BAYS}
_ANY_FAMILY: Takes = {**_CURVE_AND_BAYS, "free": _FREE}
# With rooms, no single linear model has Euclidean distances exactly.
_ONE_MODEL: Takes = {
    "curve": _WITH_LIMITS,
    "bays": _BAYS - features.EUCLIDEAN,
    "free": _FREE - features.EUCLIDEAN,
}
_PLAIN_RECTANGLES = _FREE - features.EUCLIDEAN - features.WRAPPING
_exact = partial(_BuiltIn, kind="exact", default_seconds=60)
_mip = partial(
    _exact,
    options=MipOptions,
    takes={
        "curve": _WITH_LIMITS,
        "bays": _BAYS - features.OBSTACLES,
        "free": _PLAIN_RECTANGLES,
    },
    needs_highs=True,
    units=warm_up.MENDING_UNITS,
    stages=MIP_STAGES,
)
_bnb = partial(
    _exact,
    takes={**_CURVE_AND_BAYS, "free": _PLAIN_RECTANGLES},
    units=units_of("annealing", "search"),
)
_heuristic = partial(_BuiltIn, kind="heuristic", default_seconds=2, takes=_CURVE_AND_BAYS)
_annealer = partial(
    _heuristic,
    takes=_ANY_FAMILY,
    options=AnnealingOptions,
    units=units_of("annealing"),
    stages=TWO_STAGES,
)

_BUILT_IN: list[_BuiltIn] = [
    _mip(
        name="mip",
        summary="A MIP on HiGHS, helped by a floors-first heuristic and a list of floor splits.",
        search="mip:solve_mip",
    ),
    _mip(
        name="mip-plain",
        summary="HiGHS on the MIP alone, with nothing solved beforehand.",
        search="mip:solve_plain_mip",
        options=SolverOptions,
    ),
    _mip(
        name="mip-compact",
        summary="mip in its small formulation, for rectilinear distances only.",
        search="mip:solve_compact",
        takes={"curve": _WITH_LIMITS - features.EUCLIDEAN},
    ),
    _mip(
        name="mip-pairwise",
        summary="mip in its large and tight formulation, for any metric.",
        search="mip:solve_pairwise",
        takes={"curve": _WITH_LIMITS},
    ),
    _mip(
        name="mip-love-wong",
        summary="Love and Wong's MIP, for a single row.",
        search="mip:solve_love_wong",
        takes={"curve": features.CLASSIC - features.OBSTACLES - features.APART},
    ),
    _mip(
        name="mip-warm",
        summary="Annealing, and then mip from its layout. The time counts both.",
        search="hybrids:solve_warm",
        units=units_of("annealing"),
    ),
    _bnb(
        name="bnb",
        summary="Branch and bound over floors and orders. Annealing gives it layouts.",
        search="branch_and_bound:solve_whole",
        options=BnbOptions,
        takes={**_CURVE_AND_BAYS, "free": _FREE - features.EUCLIDEAN},
    ),
    _bnb(
        name="bnb-two-stage",
        kind="restricted",
        summary="Proves the best layout among those of least vertical cost.",
        search="branch_and_bound:solve_two_stage",
        options=TwoStageOptions,
        uses_start=False,
    ),
    _annealer(
        name="sa",
        summary="Two-stage annealing: floors, and then orders. It also tries floors that tie.",
        search="heuristics:solve_two_stage",
        floors_by="annealing",
    ),
    _annealer(
        name="sa-joint",
        summary="Two-stage annealing, and then annealing on the total cost.",
        search="heuristics:solve_joint",
        stages=JOINT_STAGES,
    ),
    _heuristic(
        name="sa-thesis",
        default_seconds=10,
        summary="The procedure that Gómez and Rueda (2016) ran: a fixed number of random draws.",
        search="heuristics:solve_thesis",
        options=baselines.ThesisOptions,
        units=units_of("sa-thesis"),
        takes={"curve": features.CLASSIC},
        stages=TWO_STAGES,
        floors_by="draws",
        uses_start=False,
    ),
    _annealer(
        name="stages",
        default_seconds=20,
        summary="Meller and Bozer's STAGES: floors by MIP, and then annealing.",
        search="hybrids:solve_stages",
        needs_highs=True,
        floors_by="mip",
    ),
    _heuristic(
        name="descent",
        summary="Steepest descent by pair exchange, as in MULTIPLE.",
        search="heuristics:solve_descent",
        options=baselines.DescentOptions,
        units=units_of("descent"),
        takes=_ANY_FAMILY,
        study_options={"restarts": "unlimited"},
    ),
    _heuristic(
        name="tabu",
        summary="Robust tabu search.",
        search="heuristics:solve_tabu",
        options=baselines.TabuOptions,
        units=units_of("tabu"),
        takes=_ANY_FAMILY,
    ),
    _heuristic(
        name="ga",
        summary="A genetic algorithm on permutations, by default with local search.",
        search="heuristics:solve_genetic",
        options=baselines.GeneticOptions,
        units=units_of("ga"),
    ),
    _heuristic(
        name="aco",
        summary="The MAX-MIN Ant System, by default with local search.",
        search="heuristics:solve_colony",
        options=baselines.ColonyOptions,
        units=units_of("aco"),
    ),
    _heuristic(
        name="pso",
        summary="A particle swarm on random keys, by default with local search.",
        search="heuristics:solve_swarm",
        options=baselines.SwarmOptions,
        units=units_of("pso"),
    ),
]
_METHODS = {method.name: method for method in _BUILT_IN}


def list_methods() -> dict[str, str]:
    """List the built-in methods.

    Returns
    -------
    dict
        The name of each method, with a sentence that describes it.

    Examples
    --------
    >>> "sa-joint" in flpcompare.list_methods()
    True
    """
    return {name: method.summary for name, method in _METHODS.items()}


def find_method(method: MethodLike, options: Mapping[str, Any] | None = None) -> Method:
    """A built-in method by name, `package.module:function`, or a callable.

    A MIP method runs on the solver that its name has after an @, or that the options give.
    """
    if callable(method):
        return FunctionMethod.of(method)
    if ":" in method:
        return FunctionMethod.named(method)
    name, at, solver = method.partition("@")
    if name not in _METHODS:
        raise InputError(f"method: there is no method {name!r}. {suggest(name, _METHODS)}")
    found, chosen = _METHODS[name], (options or {}).get("solver")
    with located(f"method {method}"):
        if at and chosen not in (None, solver):
            raise InputError(f"the option solver is {chosen!r}. Name the solver only once.")
        if at or (
            chosen not in (None, DEFAULT_SOLVER) and issubclass(found.options, SolverOptions)
        ):
            return found.on_solver(solver if at else str(chosen), method)
    return found


def require_linear_model(instance: Instance, name: str) -> Instance:
    """Return the instance, or raise InputError unless one model of this method has all of it."""
    if cause := (method := _METHODS[name]).refusal(instance):
        raise InputError(cause)
    return require_support("a single linear model", _ONE_MODEL, instance, {name: method.takes})
