"""Every built-in method, by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic

from flpcompare.annealing.options import AnnealingOptions
from flpcompare.baselines.options import (
    ColonyOptions,
    DescentOptions,
    GeneticOptions,
    SwarmOptions,
    TabuOptions,
    ThesisOptions,
)
from flpcompare.bnb.options import BnbOptions, TwoStageOptions
from flpcompare.methods import loaders
from flpcompare.methods.external import ExternalMethod, Heuristic
from flpcompare.methods.loaders import OwnOptions, Search
from flpcompare.methods.nearest_miss import naming_the_limit
from flpcompare.mip.options import MipOptions
from flpcompare.problem.errors import InputError, located, suggest
from flpcompare.problem.parts import FamilyName
from flpcompare.solving.interrupts import on_first_interrupt
from flpcompare.solving.method import Method
from flpcompare.solving.result import Options
from flpcompare.solving.run import Run

MethodLike = str | Heuristic


@dataclass(frozen=True)
class _BuiltIn(Method, Generic[OwnOptions]):
    options: type[OwnOptions]
    load: Callable[[FamilyName], Search[OwnOptions]]

    def complete_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        with located(f"options of {self.name}"):
            return self.options.from_dict(dict(options)).to_dict()

    def prepare(self, family: FamilyName) -> Callable[[Run, dict[str, Any]], None]:
        search = self.load(family)

        def search_until_interrupted(run: Run, options: dict[str, Any]) -> None:
            with on_first_interrupt(run.interrupt), naming_the_limit(run):
                search(run, self.options.from_dict(options))

        return search_until_interrupted


_BUILT_IN: list[Method] = [
    _BuiltIn(
        name="mip",
        kind="exact",
        default_seconds=60,
        summary="A MIP on HiGHS, helped by a floors-first heuristic and a list of floor splits.",
        options=MipOptions,
        load=loaders.mip,
    ),
    _BuiltIn(
        name="mip-plain",
        kind="exact",
        default_seconds=60,
        summary="HiGHS on the MIP alone, with nothing solved beforehand.",
        options=Options,
        load=loaders.mip_plain,
    ),
    _BuiltIn(
        name="mip-compact",
        kind="exact",
        default_seconds=60,
        summary="mip in its small formulation, for rectilinear distances only.",
        options=MipOptions,
        load=loaders.mip_compact,
    ),
    _BuiltIn(
        name="mip-pairwise",
        kind="exact",
        default_seconds=60,
        summary="mip in its large and tight formulation, for any metric.",
        options=MipOptions,
        load=loaders.mip_pairwise,
    ),
    _BuiltIn(
        name="mip-warm",
        kind="exact",
        default_seconds=60,
        summary="Annealing, and then mip from its layout. The time counts both.",
        options=MipOptions,
        load=loaders.mip_warm,
    ),
    _BuiltIn(
        name="bnb",
        kind="exact",
        default_seconds=60,
        summary="Branch and bound over floors and orders. Annealing gives it layouts.",
        options=BnbOptions,
        load=loaders.bnb,
    ),
    _BuiltIn(
        name="bnb-two-stage",
        kind="restricted",
        default_seconds=60,
        summary="Proves the best layout among those of least vertical cost.",
        options=TwoStageOptions,
        load=loaders.bnb_two_stage,
        uses_start=False,
    ),
    _BuiltIn(
        name="sa",
        kind="heuristic",
        default_seconds=2,
        summary="Two-stage annealing: floors, and then orders. It also tries floors that tie.",
        options=AnnealingOptions,
        load=loaders.sa,
    ),
    _BuiltIn(
        name="sa-joint",
        kind="heuristic",
        default_seconds=2,
        summary="Two-stage annealing, and then annealing on the total cost.",
        options=AnnealingOptions,
        load=loaders.sa_joint,
    ),
    _BuiltIn(
        name="sa-thesis",
        kind="heuristic",
        default_seconds=10,
        summary="The procedure that Gómez and Rueda (2016) ran: a fixed number of random draws.",
        options=ThesisOptions,
        load=loaders.sa_thesis,
        uses_start=False,
    ),
    _BuiltIn(
        name="stages",
        kind="heuristic",
        default_seconds=20,
        summary="Meller and Bozer's STAGES: floors by MIP, and then annealing.",
        options=AnnealingOptions,
        load=loaders.stages,
    ),
    _BuiltIn(
        name="descent",
        kind="heuristic",
        default_seconds=2,
        summary="Steepest descent by pair exchange, as in MULTIPLE.",
        options=DescentOptions,
        load=loaders.descent,
        study_options={"restarts": "unlimited"},
    ),
    _BuiltIn(
        name="tabu",
        kind="heuristic",
        default_seconds=2,
        summary="Robust tabu search.",
        options=TabuOptions,
        load=loaders.tabu,
    ),
    _BuiltIn(
        name="ga",
        kind="heuristic",
        default_seconds=2,
        summary="A genetic algorithm on permutations, by default with local search.",
        options=GeneticOptions,
        load=loaders.ga,
    ),
    _BuiltIn(
        name="aco",
        kind="heuristic",
        default_seconds=2,
        summary="The MAX-MIN Ant System, by default with local search.",
        options=ColonyOptions,
        load=loaders.aco,
    ),
    _BuiltIn(
        name="pso",
        kind="heuristic",
        default_seconds=2,
        summary="A particle swarm on random keys, by default with local search.",
        options=SwarmOptions,
        load=loaders.pso,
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


def find_method(method: MethodLike) -> Method:
    """A built-in method by name, `package.module:function`, or a callable."""
    if callable(method):
        return ExternalMethod.of(method)
    if ":" in method:
        return ExternalMethod.named(method)
    if method not in _METHODS:
        raise InputError(f"method: there is no method {method!r}. {suggest(method, _METHODS)}")
    return _METHODS[method]
