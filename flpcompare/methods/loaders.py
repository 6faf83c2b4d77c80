"""For each built-in method, a function that makes it ready to run and returns its search.

Pyomo and numba are slow to import, so each loader imports only what its method needs. It also
compiles the kernels of one layout family and starts HiGHS, so that no run counts that time.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import TypeVar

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
from flpcompare.mip.options import MipOptions
from flpcompare.problem.generator import generate
from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import FamilyName
from flpcompare.solving.result import Budget, Options
from flpcompare.solving.run import Run

OwnOptions = TypeVar("OwnOptions", bound=Options)
Search = Callable[[Run, OwnOptions], None]


def mip(family: FamilyName) -> Search[MipOptions]:
    """The search of `mip`, with HiGHS started."""
    from flpcompare.methods.mip import solve_mip

    _start_highs()
    return solve_mip


def mip_plain(family: FamilyName) -> Search[Options]:
    """The search of `mip-plain`, with HiGHS started."""
    from flpcompare.methods.mip import solve_plain_mip

    _start_highs()
    return solve_plain_mip


def mip_compact(family: FamilyName) -> Search[MipOptions]:
    """The search of `mip-compact`, with HiGHS started."""
    from flpcompare.methods.mip import solve_mip

    _start_highs()
    return partial(solve_mip, formulation="compact")


def mip_pairwise(family: FamilyName) -> Search[MipOptions]:
    """The search of `mip-pairwise`, with HiGHS started."""
    from flpcompare.methods.mip import solve_mip

    _start_highs()
    return partial(solve_mip, formulation="pairwise")


def mip_warm(family: FamilyName) -> Search[MipOptions]:
    """The search of `mip-warm`, with annealing compiled and HiGHS started."""
    from flpcompare.methods.warm_mip import solve_warm

    sa_joint(family)
    _start_highs()
    return solve_warm


def bnb(family: FamilyName) -> Search[BnbOptions]:
    """The search of `bnb`, compiled."""
    from flpcompare.methods.branch_and_bound import solve_whole

    bnb_two_stage(family)
    _compile(family, solve_whole, BnbOptions(search="partition"))
    return solve_whole


def bnb_two_stage(family: FamilyName) -> Search[TwoStageOptions]:
    """The search of `bnb-two-stage`, compiled."""
    from flpcompare.methods.branch_and_bound import solve_two_stage

    sa_joint(family)
    _compile(family, solve_two_stage, TwoStageOptions(annealing=False))
    _compile_floor_searches(family)
    return solve_two_stage


def sa(family: FamilyName) -> Search[AnnealingOptions]:
    """The search of `sa`, compiled."""
    from flpcompare.methods.heuristics import solve_two_stage

    sa_joint(family)
    return solve_two_stage


def sa_joint(family: FamilyName) -> Search[AnnealingOptions]:
    """The search of `sa-joint`, compiled."""
    from flpcompare.methods.heuristics import solve_joint

    _compile(family, solve_joint, AnnealingOptions())
    return solve_joint


def sa_thesis(family: FamilyName) -> Search[ThesisOptions]:
    """The search of `sa-thesis`, compiled."""
    from flpcompare.methods.heuristics import solve_thesis

    _compile("curve", solve_thesis, ThesisOptions())
    return solve_thesis


def stages(family: FamilyName) -> Search[AnnealingOptions]:
    """The search of `stages`, with annealing compiled and HiGHS started."""
    from flpcompare.methods.stages import solve_stages

    sa_joint(family)
    _start_highs()
    return solve_stages


def descent(family: FamilyName) -> Search[DescentOptions]:
    """The search of `descent`, compiled."""
    from flpcompare.methods.heuristics import solve_descent

    _compile(family, solve_descent, DescentOptions())
    return solve_descent


def tabu(family: FamilyName) -> Search[TabuOptions]:
    """The search of `tabu`, compiled."""
    from flpcompare.methods.heuristics import solve_tabu

    _compile(family, solve_tabu, TabuOptions())
    return solve_tabu


def ga(family: FamilyName) -> Search[GeneticOptions]:
    """The search of `ga`, compiled."""
    from flpcompare.methods.heuristics import solve_genetic

    _compile(family, solve_genetic, GeneticOptions(population=2))
    return solve_genetic


def aco(family: FamilyName) -> Search[ColonyOptions]:
    """The search of `aco`, compiled."""
    from flpcompare.methods.heuristics import solve_colony

    _compile(family, solve_colony, ColonyOptions(ants=2))
    return solve_colony


def pso(family: FamilyName) -> Search[SwarmOptions]:
    """The search of `pso`, compiled."""
    from flpcompare.methods.heuristics import solve_swarm

    _compile(family, solve_swarm, SwarmOptions(particles=2))
    return solve_swarm


def scorer(family: FamilyName) -> None:
    """Compile what a heuristic of the user's own may call."""
    from flpcompare.methods.scorer import cost_one_row

    _compile(family, cost_one_row, Options())


def _start_highs() -> None:
    from flpcompare.mip.session import start_worker

    start_worker()


@cache
def _compile(family: FamilyName, search: Callable[..., None], options: Options) -> None:
    """A short run on a tiny instance calls every kernel, and so compiles it."""
    from flpcompare.solving.compiled import interruptible_compiling

    tiny = generate(7, floors=2, cost_ratio=0.1, layout=family)
    with interruptible_compiling():
        search(Run(tiny, Budget(iterations=5_000), seed=0), options)


@cache
def _compile_floor_searches(family: FamilyName) -> None:
    from flpcompare.bnb.solver import call_floor_searches
    from flpcompare.solving.compiled import interruptible_compiling

    row = {
        "departments": [{"name": name, "area": 1} for name in "abc"],
        "flows": [{"from": "a", "to": "b", "amount": 1}],
        "layout": {"family": family},
        "floors": [{"width": 3, "depth": 1}],
    }
    with interruptible_compiling():
        call_floor_searches(Run(Instance.from_dict(row), Budget(iterations=5_000), seed=0))
