"""The compiled code, in parts that can be compiled side by side.

Each part has a trial: a short run on a tiny instance, which calls its kernels. A trial is given by
name, since numba is slow to import.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, get_args

from flpcompare.baselines import options as baselines
from flpcompare.bnb.options import BnbOptions
from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import FamilyName
from flpcompare.solving.result import Options

_FAMILIES: tuple[FamilyName, ...] = get_args(FamilyName)
_WITH_ROWS: tuple[FamilyName, ...] = "curve", "bays"
_BY_PARTITION = BnbOptions(search="partition", annealing=False)
_BY_STARS = BnbOptions(search="stars", annealing=False)
_MANY_DEPARTMENTS = 12  # with fewer, a floor's set is seldom large


class Part(NamedTuple):
    """A part that is not likely to be needed is compiled when a run first calls it."""

    trial: str  # "module:function" of a Run and the `settings`
    families: tuple[FamilyName, ...]
    is_likely: Callable[[Instance], bool] = lambda _: True
    settings: Mapping[str, Any] = {}
    is_shared: bool = False  # its kernels are the same in every family


def _has_floors(instance: Instance) -> bool:
    return len(instance.floors) > 1


def _has_large_sets(instance: Instance) -> bool:
    return len(instance.cells) > _MANY_DEPARTMENTS


def _seldom(_: Instance) -> bool:
    return False


def _floor_search(name: str, family: FamilyName, is_likely: Callable[[Instance], bool]) -> Part:
    return Part("trials:search_a_row", (family,), is_likely, {"search": name})


def _method(search: str, families: tuple[FamilyName, ...], options: Options) -> Part:
    return Part(search, families, settings={"options": options})


# The slowest come first, so that no core is left with a long one. A part that calls the kernels of
# another comes late, when those are on disk.
PARTS = {
    "annealing of orders": Part("trials:anneal_orders", _FAMILIES),
    "search of bays": _floor_search("tree", "bays", lambda _: True),
    "search of large sets": _floor_search("forest", "curve", _has_large_sets),
    "search of small sets": _floor_search("small sets", "curve", lambda _: True),
    "search of large floors": _floor_search("large sets", "bays", _seldom),
    "tree of floors": Part("trials:search_floors", _FAMILIES, is_shared=True),
    "annealing of floors": Part("trials:anneal_floors", _FAMILIES, _has_floors, is_shared=True),
    "search by stars": _floor_search("stars", "curve", _seldom),
    "search of equal areas": _floor_search("equal areas", "curve", _seldom),
    "search of one row": _floor_search("single row", "curve", _seldom),
    "relayout": Part("free.relayout.search:call_kernels", ("free",)),
    "tabu": _method("heuristics:solve_tabu", _FAMILIES, baselines.TabuOptions()),
    "ga": _method("heuristics:solve_genetic", _WITH_ROWS, baselines.GeneticOptions(population=2)),
    "set partitioning": Part(
        "branch_and_bound:solve_whole", ("curve", "bays"), _seldom, {"options": _BY_PARTITION}
    ),
    "star bound": Part(
        "branch_and_bound:solve_whole", _WITH_ROWS, _seldom, {"options": _BY_STARS}, is_shared=True
    ),
    "descent": _method("heuristics:solve_descent", _FAMILIES, baselines.DescentOptions()),
    "scorer": Part("scorer:cost_one_row", _WITH_ROWS),
    "aco": _method("heuristics:solve_colony", _WITH_ROWS, baselines.ColonyOptions(ants=2)),
    "pso": _method("heuristics:solve_swarm", _WITH_ROWS, baselines.SwarmOptions(particles=2)),
    "sa-thesis": _method("heuristics:solve_thesis", ("curve",), baselines.ThesisOptions()),
}
ANNEALING = tuple(name for name in PARTS if name.startswith("annealing"))
BRANCH_AND_BOUND = tuple(name for name in PARTS if name.startswith(("search", "tree")))
