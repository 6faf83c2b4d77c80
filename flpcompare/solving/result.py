"""What a method is given, and what it returns."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import (
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from flpcompare.formats.notebook import html_facts
from flpcompare.problem import limits
from flpcompare.problem.bays.layout import BayLayout
from flpcompare.problem.curve.fingerprint import Geometry
from flpcompare.problem.elevator_loads import Ride
from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.layout import Layout
from flpcompare.problem.parts import DEFAULT_FAMILY, FamilyName
from flpcompare.problem.rooms.family import PlacedRectangle
from flpcompare.problem.schema import Count, Positive, Record, Versioned
from flpcompare.solving.stages import FloorsBy, facts_of_older_result

FORMAT = 1
OVERRUN = 1.1  # times its budget; a heuristic that spends more is said to have overrun

Status = Literal["optimal", "feasible", "no_solution", "infeasible", "unsupported", "error"]
Scalar = bool | int | float | str | None
TimeLimit = Annotated[Positive, Field(le=1e8)]
Threads = Annotated[Count, Field(le=limits.THREADS)]


class Budget(Record):
    """The limits of a run. It stops at the first one that it reaches.

    Attributes
    ----------
    time_limit
        Wall-clock seconds, or None.
    iterations
        Evaluations for a heuristic and nodes for an exact method, or None.
    threads
        The most threads that the run may use. They share the iterations.
    """

    time_limit: TimeLimit | None = None
    iterations: Count | None = None
    threads: Threads = 1

    @model_serializer(mode="wrap")
    def _without_one_thread(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """So that a budget of one thread is stored as it was before threads existed."""
        return {k: v for k, v in dump(self).items() if k != "threads" or v != 1}


class Options(Record):
    """The settings of a method. This base has none."""


class Seconds(Record):
    """A run's wall-clock time: for building the model, for solving it, and in total."""

    build: float = 0.0
    solve: float = 0.0
    total: float = 0.0


class TracePoint(Record):
    """The layout and the bound that a run held from this moment on."""

    seconds: float
    stage: str
    cost: float | None = None
    vertical_cost: float | None = None
    bound: float | None = None
    evaluations: int | None = None

    @model_serializer(mode="wrap")
    def _without_unknown_count(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """So that a point with no count is stored as it was before counts existed."""
        return {k: v for k, v in dump(self).items() if k != "evaluations" or v is not None}


class Result(Versioned):
    """The outcome of one run. docs/results.md describes each field, and `to_dict` gives the JSON.

    Attributes
    ----------
    format
        The version of the file format.
    instance, method, seed
        What was run.
    family
        The layout family. The status and the bound hold within it.
    status
        "optimal", "feasible", "no_solution", "infeasible", "unsupported" or "error".
    cost, horizontal_cost, vertical_cost, penalty_cost
        The evaluator's cost of the layout and its three parts, or None if there is no layout.
    bound
        A lower bound on the optimum. Only exact methods give one.
    layout
        The names on each floor of the best layout found, or None.
    bays, rectangles
        In bays, each floor's `wall` and `bays`. In bays and in free, each department's rectangle.
    loads, routing
        The trips of each elevator, in the instance's order. With capacities, each pair's elevator.
    geometry
        The curves that the layout was made for.
    seconds
        The times `build`, `solve` and `total`.
    message, warnings
        Why the run ended as it did, and what to know about its layout.
    split_departments, overruns
        The departments that are in pieces, and the warnings that say the run overran its budget.
    stages, floors_by
        What the trace's stages are, and how a two-stage heuristic chooses its floors.
    interrupted
        Whether Ctrl-C ended the run.
    budget, threads, options, versions
        What is needed to repeat the run.
    work, details
        The method's own counts and facts.
    trace
        The cost and the bound over time.
    alternatives, difference
        If they were asked for, Results whose layouts really differ. Each says how, in a sentence.
    """

    model_config = ConfigDict(allow_inf_nan=False)

    format: int = FORMAT
    instance: str
    method: str
    seed: int
    family: FamilyName = DEFAULT_FAMILY
    status: Status
    cost: float | None = None
    horizontal_cost: float | None = None
    vertical_cost: float | None = None
    penalty_cost: float | None = None
    bound: float | None = None
    layout: Layout | None = None
    bays: BayLayout | None = None
    rectangles: dict[str, PlacedRectangle] | None = Field(default=None, repr=False)
    loads: tuple[float, ...] | None = None
    routing: tuple[Ride, ...] | None = Field(default=None, repr=False)
    geometry: Geometry | None = Field(default=None, repr=False)
    seconds: Seconds = Seconds()
    message: str | None = None
    warnings: tuple[str, ...] = ()
    split_departments: tuple[str, ...] = ()
    overruns: tuple[str, ...] = ()
    stages: dict[str, str] = Field(default_factory=dict, repr=False)
    floors_by: FloorsBy | None = None
    interrupted: bool = False
    budget: Budget = Budget()
    threads: int = 1
    options: dict[str, Any] = Field(default_factory=dict)
    work: dict[str, int] = Field(default_factory=dict)
    details: dict[str, Scalar] = Field(default_factory=dict)
    versions: dict[str, str] = Field(default_factory=dict, repr=False)
    trace: tuple[TracePoint, ...] = Field(default=(), repr=False)
    alternatives: "tuple[Result, ...] | None" = Field(default=None, repr=False)
    difference: str | None = Field(default=None, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _complete_older(cls, data: Any) -> Any:
        is_older = isinstance(data, dict) and "stages" not in data
        return facts_of_older_result(data) | data if is_older else data

    @property
    def solver_gap(self) -> float | None:
        """(cost - bound) / cost, where both are known."""
        if self.cost is None or self.bound is None:
            return None
        return (self.cost - self.bound) / self.cost if self.cost else 0.0

    @property
    def tolerance(self) -> float:
        """The share by which an optimal cost may be above the optimum. It is 0 in most families."""
        return float(self.details.get("tolerance") or 0.0)

    def _repr_html_(self) -> str:
        gap = f" (solver gap {100 * self.solver_gap:.3g}%)" if self.solver_gap else ""
        facts = {
            "layout family": self.family,
            "cost": self.cost,
            "horizontal cost": self.horizontal_cost,
            "vertical cost": self.vertical_cost,
            "penalties": self.penalty_cost or None,
            "bound": None if self.bound is None else f"{self.bound:.10g}{gap}",
            "time": f"{self.seconds.total:.3g} s" + (", interrupted" if self.interrupted else ""),
            **{f"floor {n}": text for n, text in enumerate(describe_floors(self), 1)},
            "trips": describe_loads(self.loads),
            "message": self.message,
            **{f"alternative {n}": text for n, text in enumerate(describe_alternatives(self), 1)},
        }
        title = f"{self.instance}: {self.status} by {self.method}"
        return html_facts(title, facts, self.warnings)


def layout_in(result: Result) -> FamilyLayout | dict[str, PlacedRectangle] | None:
    """A result's layout, in a form that its family can check."""
    return getattr(result, FAMILY_FACTS[result.family].key)  # type: ignore[no-any-return]


def describe_loads(loads: Sequence[float] | None) -> str | None:
    """Each elevator's number and trips, in a line. None if there is no elevator."""
    numbered = enumerate(loads or (), 1)
    return ", ".join(f"{load:.10g} by elevator {number}" for number, load in numbered) or None


def describe_alternatives(result: Result) -> list[str]:
    """Each alternative's cost, and how it differs."""
    lines = []
    for each in result.alternatives or ():
        cost, best = each.cost or 0.0, result.cost or 0.0
        share = f"{100 * abs(cost / best - 1):.3g}% " if best else ""
        change = f"{share}more" if cost > best else f"{share}less"
        change = "the same" if math.isclose(cost, best, rel_tol=1e-6) else change
        lines.append(f"It costs {cost:.10g}, which is {change}. {each.difference}")
    return lines


def describe_floors(result: Result) -> list[str]:
    """Each floor of a result's layout, in a line."""
    if result.bays is None:
        return [", ".join(order) or "(empty)" for order in result.layout or ()]
    return [
        f"bays from the {floor.wall}: {' | '.join(map(', '.join, floor.bays))}"
        if floor.bays
        else "(empty)"
        for floor in result.bays
    ]
