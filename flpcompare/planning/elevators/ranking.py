"""The answer to where the elevators should go, as records and in sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Context
from typing import TYPE_CHECKING, Any

from pydantic import Field

from flpcompare.formats import wording
from flpcompare.formats.notebook import html_facts, html_list, html_table
from flpcompare.importer.layouts import read_layout
from flpcompare.problem.bays.rooms import BayLayout
from flpcompare.problem.errors import InputError, joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout
from flpcompare.problem.record import Record
from flpcompare.problem.rooms.family import PlacedRectangle
from flpcompare.problem.schema import Point
from flpcompare.problem.tolerances import AGREEMENT
from flpcompare.runtime.result import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1
OPTION_HEADERS = ("elevators", "cost", "lower bound", "status", "trips")
_NO_LIMITS = (
    "Unlike the instance's own elevators, a new one serves every floor and carries any number of "
    "trips. So a saving may come from that, and not from the site."
)


class ElevatorOption(Record):
    """One choice of elevators, with the best layout that was found for it."""

    elevators: tuple[Point, ...]
    status: Status
    cost: float
    bound: float | None
    loads: tuple[float, ...]
    overloaded: bool | None  # None if no capacity was given
    layout: Layout
    bays: BayLayout | None
    rectangles: dict[str, PlacedRectangle] | None = Field(default=None, repr=False)

    @property
    def sites(self) -> str:
        return joined(f"({x:.6g}, {y:.6g})" for x, y in self.elevators)

    def as_row(self) -> list[str]:
        bound = wording.NONE if self.bound is None else wording.cost(self.bound)
        loads = ", ".join(map(wording.cost, self.loads)) + " (overloaded)" * bool(self.overloaded)
        return [self.sites, wording.cost(self.cost), bound, self.status, loads]


class ElevatorStep(Record):
    """The best choice of one number of sites, and its saving over the one before."""

    count: int
    choices: int
    tried: int
    proved: bool
    best: ElevatorOption
    saving: float | None  # None if the one before has no layout
    saving_proved: bool = False


@dataclass(frozen=True)
class ElevatorRanking:
    """Where the elevators should go. Its property `findings` says so in sentences.

    Attributes
    ----------
    instance
        The instance with the elevators of `best`, or as it was if no layout was found. Its curves
        are those that every choice used.
    proved
        Whether it is proved that no choice costs less than the first of `options`.
    options
        Each choice that was tried, cheapest first. It has `elevators`, `status`, `cost`, `bound`,
        `loads`, `overloaded`, `layout`, `bays` and `rectangles`.
    current
        The same for the instance's own elevators, or None if they have no layout.
    steps
        For each `count`: how many `choices` there are, how many were `tried`, the `best`, whether
        that is `proved`, and its `saving` over the step before it, or over `current`. With
        `saving_proved`, both costs are proven optima.
    capacity, capacity_proved
        The capacity, and whether it is proved that no choice within it costs less than `best`.
    seconds, interrupted, message
        The time taken, whether Ctrl-C ended the search, and why `current` has no layout.
    spread
        By how much separate runs of the search differed on one choice, if that was measured.
    tolerance
        The share of a cost to which the proofs hold, as in a Result.
    has_limits
        Whether the instance's own elevators have limits. A new one has none.
    """

    instance: Instance
    proved: bool
    options: tuple[ElevatorOption, ...] = field(repr=False)
    current: ElevatorOption | None
    steps: tuple[ElevatorStep, ...] = field(repr=False)
    capacity: float | None
    capacity_proved: bool
    seconds: float
    interrupted: bool
    message: str | None
    spread: float | None = None
    tolerance: float = 0.0
    has_limits: bool = False

    @property
    def best(self) -> ElevatorOption | None:
        """The cheapest option that overloads no elevator. If all do, it is the cheapest."""
        return recommended(self.options)

    @property
    def findings(self) -> list[str]:
        if not self.steps:
            return [f"No choice has a layout: {self.message}"]
        scope = SCOPES[self.instance.layout.family]
        proofs = f" The proofs hold{wording.within(self.tolerance)}." if self.tolerance else ""
        return [
            f"With the instance's own {_elevators_at(self.current)}, {_best_layout(self.current)}."
            if self.current
            else f"The instance's own elevators have no layout to compare with: {self.message}",
            *self._step_findings(),
            *[_NO_LIMITS] * self.has_limits,
            *self._capacity_findings(),
            f"The layout was optimised again for each choice. All layouts are {scope}, and the "
            f"costs leave out the elevators themselves.{proofs}",
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `elevators --json` prints."""
        best = self.best
        return {
            "format": FORMAT,
            "instance": self.instance.name,
            "family": self.instance.layout.family,
            "proved": self.proved,
            "options": [option.to_dict() for option in self.options],
            "best": best and best.to_dict(),
            "current": self.current and self.current.to_dict(),
            "steps": [step.to_dict() for step in self.steps],
            "spread": self.spread,
            "tolerance": self.tolerance,
            "capacity": self.capacity,
            "capacity_proved": self.capacity_proved,
            "seconds": self.seconds,
            "interrupted": self.interrupted,
            "findings": self.findings,
        }

    def plot(self, *, flows: int = 0, ax: "Axes | None" = None) -> "Axes":
        """Draw the layout of `best`, with each site coloured by the least cost of a choice with it.

        The arguments are those of `plot_layout`. Only choices of as many elevators are compared.
        """
        from flpcompare.plots.floor_plan import plot_plan  # matplotlib is slow to import

        if (best := self.best) is None:
            raise InputError(f"there is nothing to draw. {self.findings[0]}")
        rivals = [option for option in self.options if len(option.elevators) == len(best.elevators)]
        costs = {site: option.cost for option in reversed(rivals) for site in option.elevators}
        return plot_plan(read_layout(self.instance, best), flows, ax, costs)

    def _repr_html_(self) -> str:
        title = html_facts(f"Where the elevators of {self.instance.name} should go", {})
        rows = (option.as_row() for option in self.options[:10])
        return title + html_list(self.findings) + html_table(OPTION_HEADERS, rows)

    def _step_findings(self) -> Iterator[str]:
        before, rival = self.current, "the instance's own"
        for step in self.steps:
            best, sites = step.best, wording.counted(step.count, "site")
            if step.proved:
                choices = wording.counted(step.choices, "choice")
                claim = f"The best of {choices} of {sites} is proved: the {_elevators_at(best)}"
            else:
                claim = f"The best choice of {sites} that was found has the {_elevators_at(best)}"
            yield (
                f"{claim}. It costs {wording.cost(best.cost)}{self._against(step, before, rival)}."
                + ("" if step.proved else f" {_why_unproved(step)}")
            )
            before, rival = best, f"the best of {sites}"

    def _against(self, step: ElevatorStep, before: ElevatorOption | None, name: str) -> str:
        """The end of a sentence on a step's cost. Only a proved saving has all its digits."""
        if before is None or (saving := step.saving) is None:
            return ""
        size, spread = abs(saving), self.spread
        is_same = size <= max(AGREEMENT, self.tolerance) * before.cost
        if step.saving_proved:
            return _saving(saving, before, name, 4, "") if not is_same else f", the same as {name}"
        if before.status == "optimal" and saving > 0 and not is_same:
            return _saving(saving, before, name, 2, "at least ")
        if spread is None:
            return f". There was no time to test whether it really differs from {name}"
        noise = f"separate runs of the search differed by up to {wording.rough(spread)}"
        noise = noise if spread > AGREEMENT * before.cost else "separate runs of the search agreed"
        if is_same:
            return f". No saving over {name} was found, and {noise}"
        if size <= spread:
            return (
                f". It cannot be told apart from {name}: the two differ by about "
                f"{wording.rough(size, 1)}, and {noise}"
            )
        digits = 1 if size < 10 * spread else 2
        return f"{_saving(saving, before, name, digits, 'about ')}. For comparison, {noise}"

    def _capacity_findings(self) -> Iterator[str]:
        if self.capacity is None or (best := self.best) is None:
            return
        among = "" if self.capacity_proved else " among the layouts that were found"
        limit = f"{self.capacity:.10g} trips"
        if best.overloaded:
            yield f"Every choice gives an elevator more than {limit}{among}."
        else:
            yield (
                f"The cheapest choice that gives no elevator more than {limit}{among} has the "
                f"{_elevators_at(best)}. It costs {wording.cost(best.cost)}."
            )
        yield (
            "The capacity is only checked on each choice's best layout. It is no constraint in the "
            "search, so a costlier layout of an overloaded choice may keep it."
        )


def recommended(options: Sequence[ElevatorOption]) -> ElevatorOption | None:
    """The first of the cheapest options, among those within capacity if there are any."""
    return min(options, key=lambda option: bool(option.overloaded), default=None)


def _elevators_at(option: ElevatorOption) -> str:
    return f"elevator{'s' * (len(option.elevators) > 1)} at {option.sites}"


def _best_layout(option: ElevatorOption) -> str:
    which = "proven optimum" if option.status == "optimal" else "best layout found, with no proof,"
    return f"the {which} costs {wording.cost(option.cost)}"


def _saving(saving: float, before: ElevatorOption, name: str, digits: int, hedge: str) -> str:
    def rounded(value: float) -> str:
        way = ROUND_DOWN if hedge == "at least " else ROUND_HALF_EVEN
        return f"{float(Context(digits, way).create_decimal(value)):.12g}"

    size = abs(saving)
    amount = hedge + rounded(size) if hedge else wording.significant(size, digits)
    if before.cost:
        share = size / before.cost
        amount += f" ({rounded(100 * share)}%)" if hedge else f" ({wording.percent(share)})"
    return f", which saves {amount} over {name}" if saving > 0 else f", {amount} more than {name}"


def _why_unproved(step: ElevatorStep) -> str:
    tried = f"only {step.tried:,} of {step.choices:,} choices were tried"
    cause = tried if step.tried < step.choices else "the proofs did not end"
    return f"It is not proved to be the best, because {cause} in time."
