"""Every method by name, and `solve`."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.problem.errors import InputError, located, suggest
from flpcompare.problem.generator import generate
from flpcompare.solving.external import ExternalMethod, Heuristic
from flpcompare.solving.method import Kind, Method
from flpcompare.solving.result import Budget, Options, Result
from flpcompare.solving.run import Run

MethodLike = str | Heuristic


@dataclass(frozen=True)
class _Family:
    """What related methods share. Code is named, not imported, so that only what runs is loaded."""

    options: str
    compiled_by: str | None = None  # a method whose run on a tiny instance compiles the kernels
    uses_highs: bool = False


@dataclass(frozen=True)
class _BuiltIn(Method):
    solver: str
    family: _Family

    def settle_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        with located(f"options of {self.name}"):
            return self._options(options).to_dict()

    def prepare(self) -> None:
        _ours(self.solver)
        if self.family.compiled_by:
            _compile(self.family.compiled_by)
        if self.family.uses_highs:
            _ours("mip.session:start_worker")()

    def _options(self, options: Mapping[str, Any]) -> Options:
        record: type[Options] = _ours(self.family.options)
        return record.from_dict(dict(options))

    def _search(self, run: Run, options: dict[str, Any]) -> None:
        with run.stopping_on_interrupt():
            _ours(self.solver)(run, self._options(options))


_MIP = _Family("mip.solver:MipOptions", uses_highs=True)
_WARM_MIP = _Family("mip.solver:MipOptions", "sa-joint", uses_highs=True)
_ANNEALING = _Family("annealing.options:AnnealingOptions", "sa-joint")
_STAGES = _Family("annealing.options:AnnealingOptions", "sa-joint", uses_highs=True)
_THESIS = _Family("annealing.options:ThesisOptions", "sa-thesis")
_DESCENT = _Family("annealing.options:DescentOptions", "descent")
_BNB = _Family("bnb.solver:BnbOptions", "bnb")

_TABLE: list[tuple[str, Kind, float, str, str, _Family]] = [
    (
        "mip", "exact", 60, "the whole problem on HiGHS, in the formulation that suits it",
        "mip.solver:solve_best", _MIP,
    ),
    (
        "mip-compact", "exact", 60, "the small formulation; rectilinear only",
        "mip.solver:solve_compact", _MIP,
    ),
    (
        "mip-pairwise", "exact", 60, "the large, tight formulation; any metric",
        "mip.solver:solve_pairwise", _MIP,
    ),
    (
        "mip-warm", "exact", 60, "annealing, then mip from its layout; charged for both",
        "annealing.warm_mip:solve_warm", _WARM_MIP,
    ),
    (
        "bnb", "exact", 60, "branch and bound by floors; one elevator or one floor",
        "bnb.solver:solve_whole", _BNB,
    ),
    (
        "bnb-two-stage", "restricted", 60, "the best layout among those of least vertical cost",
        "bnb.solver:solve_two_stage", _BNB,
    ),
    (
        "sa", "heuristic", 2, "two-stage annealing: floors, then the order on each",
        "annealing.two_stage:solve_two_stage", _ANNEALING,
    ),
    (
        "sa-joint", "heuristic", 2, "sa, then annealing on total cost across floors",
        "annealing.two_stage:solve_joint", _ANNEALING,
    ),
    (
        "sa-thesis", "heuristic", 10, "the procedure that Gómez and Rueda (2016) ran",
        "annealing.thesis:solve_thesis", _THESIS,
    ),
    (
        "stages", "heuristic", 20, "Meller and Bozer's STAGES: floors by MIP, then annealing",
        "annealing.stages:solve_stages", _STAGES,
    ),
    (
        "descent", "heuristic", 2, "steepest pair exchange, in the manner of MULTIPLE",
        "annealing.descent:solve_descent", _DESCENT,
    ),
]  # fmt: skip
_METHODS = {row[0]: _BuiltIn(*row) for row in _TABLE}


def list_methods() -> dict[str, str]:
    """The name of each built-in method, with what it is."""
    return {name: method.summary for name, method in _METHODS.items()}


def find_method(method: MethodLike) -> Method:
    """A built-in method by name, `package.module:function`, or a callable."""
    if callable(method):
        return ExternalMethod.of(method)
    if ":" in method:
        return ExternalMethod.named(method)
    if method not in _METHODS:
        raise InputError(f"method: there is no method {method!r}. {suggest(method, _METHODS)}")
    return _METHODS[method]


def solve(
    instance: InstanceLike,
    method: MethodLike = "sa-joint",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Run one method once. On Ctrl-C it returns what it has, with `interrupted` set.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    method
        A name from `list_methods`, `"package.module:function"`, or a callable.
    time_limit
        Wall-clock seconds, for model building and solving. Each method has a default, which a
        heuristic drops when it is given `iterations`.
    iterations
        Moves for a heuristic, and nodes for an exact method. With the same seed and iterations, a
        heuristic gives the same layout.
    options
        The method's own settings. See docs/methods.md.
    """
    budget = Budget.from_dict({"time_limit": time_limit, "iterations": iterations})
    return find_method(method)(load(instance), budget, seed, options or {})


def _ours(name: str) -> Any:
    return pkgutil.resolve_name(f"flpcompare.{name}")


@cache
def _compile(name: str) -> None:
    method = _METHODS[name]
    run = Run(generate(7, floors=2, cost_ratio=0.1), Budget(iterations=5_000), seed=0)
    _ours(method.solver)(run, method._options({}))
