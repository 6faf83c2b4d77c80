"""What a method returns, and its file."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, Field, model_validator

from flpcompare.formats.files import PathLike, read_document
from flpcompare.formats.migrations import migrate_result
from flpcompare.formats.notebook import html_facts
from flpcompare.formats.output import refuse_losing_layout, write_outputs
from flpcompare.problem.bays import BayLayout
from flpcompare.problem.curve.family import Geometry
from flpcompare.problem.elevator_loads import Ride
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.layout import Layout
from flpcompare.problem.record import Record, Versioned
from flpcompare.problem.rooms.family import PlacedRectangle
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName, TravelName
from flpcompare.problem.tolerances import AGREEMENT
from flpcompare.runtime.options import OVERRUN, Budget
from flpcompare.runtime.payback import FromToday

FORMAT = 1

Status = Literal["optimal", "feasible", "no_solution", "infeasible", "unsupported", "error"]
Scalar = bool | int | float | str | None
FloorsBy = Literal["annealing", "draws", "mip"]
"""How a two-stage heuristic chooses its floors, which it then keeps."""

# The words with which a report credits a stage:
FIRST_LAYOUT = "the first layout"
ANNEALING = "annealing"
SEARCH = "the search"
FLOORS_FIRST = "the floors-first heuristic"

USER_STAGE = "heuristic"  # the only stage of an outside method

# By the name that a stage has in a trace:
MIP_STAGES = {"floors": FLOORS_FIRST, "orders": FLOORS_FIRST, "mip": "HiGHS on the whole model"}
TWO_STAGES = {"floors": "stage 1", "orders": "stage 2"}
JOINT_STAGES = TWO_STAGES | {"joint": "the joint stage"}
USER_STAGES = {USER_STAGE: SEARCH}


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


class Result(Versioned):
    """The outcome of one run. docs/results.md describes each field, and `to_dict` gives the JSON.

    Attributes
    ----------
    format
        The version of the file format.
    instance, method, seed
        What was run.
    family, travel
        The layout family, and how trips were measured: along "corridors", or "straight". The cost,
        the status and the bound hold for these.
    status
        "optimal", "feasible", "no_solution", "infeasible", "unsupported" or "error".
    cost, horizontal_cost, vertical_cost, penalty_cost, closeness_cost
        The evaluator's cost of the layout and its four parts, or None if there is no layout. Only
        the first two parts are handling.
    closeness_vertical_cost
        The part of `closeness_cost` that comes from changing floors.
    bound
        A lower bound on the optimum. Of our methods, only the exact ones give one.
    layout
        The names on each floor of the best layout found, or None.
    bays, rectangles
        In bays, each floor's `wall` and `bays`. In bays and in free, each department's rectangle.
    loads, routing
        The trips of each elevator, in the instance's order. With capacities, each pair's elevator.
    from_today
        From `solve`, if every department has a place today: the departments `moved`, their
        `moving_cost`, `handling_today`, the `saving` in handling, the `payback`, and `findings`.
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
    travel: TravelName = "straight"
    status: Status
    cost: float | None = None
    horizontal_cost: float | None = None
    vertical_cost: float | None = None
    penalty_cost: float | None = None
    closeness_cost: float | None = None
    closeness_vertical_cost: float | None = None
    bound: float | None = None
    layout: Layout | None = None
    bays: BayLayout | None = None
    rectangles: dict[str, PlacedRectangle] | None = Field(default=None, repr=False)
    loads: tuple[float, ...] | None = None
    routing: tuple[Ride, ...] | None = Field(default=None, repr=False)
    from_today: FromToday | None = Field(default=None, repr=False)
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
    def _migrate(cls, data: Any) -> Any:
        return migrate_result(data) if isinstance(data, dict) else data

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

    @property
    def is_outside(self) -> bool:
        """Whether the method is not one of ours, so that any bound is only its own claim."""
        return USER_STAGE in self.stages

    def _repr_html_(self) -> str:
        gap = f" (solver gap {100 * self.solver_gap:.3g}%)" if self.solver_gap else ""
        facts = {
            "layout family": self.family,
            "travel": self.travel if self.travel == "corridors" else None,
            "cost": self.cost,
            "horizontal cost": self.horizontal_cost,
            "vertical cost": self.vertical_cost,
            "penalties": self.penalty_cost or None,
            "closeness ratings": self.closeness_cost or None,
            "bound": None if self.bound is None else f"{self.bound:.10g}{gap}",
            "time": f"{self.seconds.total:.3g} s" + (", interrupted" if self.interrupted else ""),
            **{f"floor {n}": text for n, text in enumerate(describe_floors(self), 1)},
            "trips": describe_loads(self.loads),
            "against today": self.from_today and " ".join(self.from_today.findings),
            "message": self.message,
            **{f"alternative {n}": text for n, text in enumerate(describe_alternatives(self), 1)},
        }
        title = f"{self.instance}: {self.status} by {self.method}"
        return html_facts(title, facts, self.warnings)


def passed_limits(limits: Budget, seconds: float, evaluations: int, is_heuristic: bool) -> Budget:
    """The limits that a run of this length has overrun. An exact method's iterations are nodes."""
    has_excess_work = is_heuristic and evaluations > OVERRUN * (limits.iterations or math.inf)
    return Budget(
        time_limit=limits.time_limit if seconds > limits.allowed_seconds else None,
        iterations=limits.iterations if has_excess_work else None,
    )


def overruns(kind: str, budget: Budget, seconds: float, evaluations: int) -> list[str]:
    """A sentence on each limit that a run of this length has passed."""
    who = "heuristic" if kind == "heuristic" else "method"
    passed = passed_limits(budget, seconds, evaluations, is_heuristic=kind == "heuristic")
    limits = [f"time limit of {passed.time_limit:g} s"] if passed.time_limit else []
    if passed.iterations:
        limits.append(f"{passed.iterations:,} evaluations, and made {evaluations:,}")
    return [f"The {who} overran its {limit}." for limit in limits]


def credit_for(stage: str, stages: dict[str, str]) -> str:
    """The words for a stage of a method that lists these. Any method may have the first two."""
    return ({"start": FIRST_LAYOUT, "annealing": ANNEALING} | stages).get(stage, SEARCH)


def cost_between_floors(result: Result) -> float:
    """What the first of two stages minimises: the vertical cost of the flows and of the ratings."""
    return (result.vertical_cost or 0.0) + (result.closeness_vertical_cost or 0.0)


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
    for alternative in result.alternatives or ():
        cost, best = alternative.cost or 0.0, result.cost or 0.0
        share = f"{100 * abs(cost / best - 1):.3g}% " if best else ""
        change = f"{share}more" if cost > best else f"{share}less"
        change = "the same" if math.isclose(cost, best, rel_tol=AGREEMENT) else change
        lines.append(f"It costs {cost:.10g}, which is {change}. {alternative.difference}")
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


def save_result(result: Result, path: PathLike, *, force: bool = False) -> None:
    """Write a result as JSON.

    Parameters
    ----------
    result
        What `solve` returned.
    path
        The file to write.
    force
        Whether to replace any file. Without it, only another result is replaced, and a result
        that has a layout is never replaced by one that has none.
    """
    path = Path(path)
    if result.layout is None and not force and is_result(path) and load_result(path).layout:
        refuse_losing_layout(path)
    write_outputs({path: json.dumps(result.to_dict()).encode() + b"\n"}, is_result, force=force)


def is_result(path: Path) -> bool:
    try:
        return path.is_file() and bool(load_result(path))
    except InputError:
        return False


def load_result(path: PathLike) -> Result:
    """Read a stored result.

    Parameters
    ----------
    path
        A file that `save_result` or `solve --out` wrote, in this or any earlier release.

    Examples
    --------
    >>> flpcompare.save_result(flpcompare.solve("n06a", "bnb"), "best.json")
    >>> flpcompare.load_result("best.json").status
    'optimal'
    """
    with located(path):
        return Result.from_dict(read_document(Path(path)))
