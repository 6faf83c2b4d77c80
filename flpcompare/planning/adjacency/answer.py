"""The graph method: which departments could share walls, all at once, on one floor."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from flpcompare.formats import wording
from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.planning.adjacency.search import CuttingPlanes, Edge, heuristic_graph, pair_weights
from flpcompare.planning.answers import Tables, html_of, json_of
from flpcompare.problem import limits
from flpcompare.problem.record import Number, Record, Seed
from flpcompare.runtime.clock import Deadline, on_first_interrupt
from flpcompare.runtime.options import TimeLimit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEURISTIC_SHARE = 0.5  # of the time, at most


class _Settings(Record):
    time_limit: TimeLimit
    seed: Seed
    closeness_scale: dict[str, Number]


class PlanarGraph(Record):
    """Its edges are two names and their weight, the heaviest first."""

    weight: float
    edges: tuple[tuple[str, str, float], ...]
    seconds: float


@dataclass(frozen=True)
class Adjacency:
    """The heaviest planar graph of an instance's pairs. `findings` gives the answer in sentences.

    Attributes
    ----------
    instance, departments
        The instance's name, and those of its departments.
    weights
        "ratings" or "flows": what the weights come from.
    total
        The weight of all pairs together.
    heuristic, exact
        Each method's graph, with its `weight`, its `edges` and its `seconds`. The exact method
        starts from the heuristic's graph.
    status, bound
        "optimal" or "feasible", and a weight that no planar graph exceeds.
    cuts, interrupted
        How many cuts the exact method added, and whether Ctrl-C ended it.
    """

    instance: str
    departments: tuple[str, ...] = field(repr=False)
    weights: Literal["ratings", "flows"]
    total: float
    heuristic: PlanarGraph = field(repr=False)
    exact: PlanarGraph = field(repr=False)
    status: Literal["optimal", "feasible"]
    bound: float
    cuts: int
    interrupted: bool

    @property
    def gap(self) -> float:
        """How far the heuristic is below the bound, as a share of that."""
        return 1 - self.heuristic.weight / self.bound if self.bound else 0.0

    @property
    def findings(self) -> list[str]:
        best, found = wording.cost(self.exact.weight), wording.cost(self.heuristic.weight)
        bound, gap = wording.cost(self.bound), wording.percent(self.gap)
        graph = f"The heaviest planar graph of the {self.weights}"
        if self.status == "optimal":
            answer = f"{graph} weighs {best}, which is proved."
            rival = f"a weight of {found}, which is {gap} less" if self.gap else "it too"
        else:
            answer = (
                f"{graph} that was found weighs {best}. It is not proved to be the best, but none "
                f"weighs more than {bound}."
            )
            rival = f"a weight of {found}, which is at most {gap} below the best"
        return [
            f"{answer} All pairs together weigh {wording.cost(self.total)}.",
            f"The heuristic found {rival}.",
            f"So on one floor, the pairs of rooms that share a wall weigh at most {bound}.",
            "A graph is not yet a plan. It has no areas or shapes, so a layout may have fewer of "
            "these shared walls.",
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `adjacency --json` prints."""
        return json_of(self, without=["departments"], gap=self.gap, findings=self.findings)

    def tables(self) -> Tables:
        """Each edge of the two graphs, the heaviest first."""
        heuristic, exact, rows = self.heuristic.edges, self.exact.edges, []
        for edge in sorted(dict.fromkeys(exact + heuristic), key=lambda edge: -edge[2]):
            marks = ("yes" if edge in edges else "no" for edges in (heuristic, exact))
            rows.append([*edge[:2], wording.cost(edge[2]), *marks])
        return {"": (["department", "other department", "weight", "heuristic", "exact"], rows)}

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the best graph with no crossing lines. Wider lines are heavier."""
        from flpcompare.planning.adjacency.drawing import plot_graph  # matplotlib is slow to import
        from flpcompare.plots.style import plain

        claim = "The heaviest planar graph" + " found" * (self.status != "optimal")
        weight = f"It weighs {wording.cost(self.exact.weight)}, and is not yet a plan."
        title = f"{claim} for {plain(self.instance, 30) or 'the plant'}. {weight}"
        return plot_graph(self.departments, self.exact.edges, title, ax)

    def _repr_html_(self) -> str:
        title = f"Which departments of {self.instance} could share walls"
        return html_of(title, self.findings, self.tables())


def adjacency(
    instance: InstanceLike,
    *,
    time_limit: float = 60.0,
    seed: int = 0,
    closeness_scale: Mapping[str, float] | None = None,
) -> Adjacency:
    """Find the heaviest planar graph of the closeness ratings, or of the flows if there are none.

    After Ctrl-C, the answer has what was found until then.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    time_limit
        Seconds for the heuristic and the exact method together.
    seed
        The seed of the random numbers.
    closeness_scale
        The weight of each rating. By default it is `{"A": 4, "E": 3, "I": 2, "O": 1, "U": 0}`.

    Examples
    --------
    >>> graphs = flpcompare.adjacency("n08a")
    >>> graphs.status, len(graphs.exact.edges) <= 3 * 8 - 6
    ('optimal', True)
    """
    given = {"time_limit": time_limit, "seed": seed, "closeness_scale": dict(closeness_scale or {})}
    settings, loaded = _Settings.from_dict(given), load(instance)
    names = [department.name for department in loaded.departments]
    weights = pair_weights(loaded, settings.closeness_scale)
    limits.check(len(names), limits.GRAPH_DEPARTMENTS, "departments", "Split the plant.")
    deadline = Deadline(settings.time_limit)

    def named(edges: list[Edge]) -> PlanarGraph:
        heaviest_first = sorted(edges, key=lambda edge: -weights[edge])
        rows = tuple((names[edge[0]], names[edge[1]], weights[edge]) for edge in heaviest_first)
        weight = math.fsum(weights[edge] for edge in edges)
        return PlanarGraph(weight=weight, edges=rows, seconds=round(deadline.elapsed(), 6))

    with on_first_interrupt(deadline.interrupt):
        edges = heuristic_graph(len(names), weights, settings.seed, deadline.part(_HEURISTIC_SHARE))
        heuristic, search = named(edges), CuttingPlanes(len(names), weights, edges)
        with suppress(KeyboardInterrupt):  # a second one, while HiGHS had not yet returned
            search.run(deadline, settings.seed)
    return Adjacency(
        instance=loaded.name,
        departments=tuple(names),
        weights="ratings" if loaded.closeness else "flows",
        total=math.fsum(weights.values()),
        heuristic=heuristic,
        exact=named(search.edges),
        status="optimal" if search.is_proved else "feasible",
        bound=search.weight if search.is_proved else search.bound,
        cuts=search.cuts,
        interrupted=deadline.interrupted,
    )
