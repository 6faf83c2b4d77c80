"""The function `elevators`, and its answer as records and in sentences."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Context
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, Any

from pydantic import Field

from flpcompare.formats import wording
from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.importer.layouts import read_layout
from flpcompare.planning.answers import Tables, html_of, json_of
from flpcompare.planning.elevators import search as searches
from flpcompare.planning.elevators.sites import sites_of
from flpcompare.problem.bays import BayLayout
from flpcompare.problem.errors import InputError, joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout
from flpcompare.problem.record import Record
from flpcompare.problem.rooms.family import PlacedRectangle
from flpcompare.problem.schema import FamilyName, Point
from flpcompare.problem.support import require_support
from flpcompare.problem.today import TODAYS_FAMILY, places_today
from flpcompare.problem.tolerances import AGREEMENT
from flpcompare.runtime.result import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SITES = 3  # that are chosen, if no count is given
_NO_LIMITS = (
    "Unlike the instance's own elevators, a new one serves every floor and carries any number of "
    "trips. So a saving may come from that, and not from the site."
)
_ONLY_TODAY = (
    "Only these sites were compared, and only with today's layout. Another site, or moving "
    "departments, may save more; --replan optimises the layout for each choice. The costs leave "
    "out the elevators themselves."
)


class ElevatorOption(Record):
    """One choice of elevators, with the best layout that was found for it."""

    elevators: tuple[Point, ...]
    status: Status
    cost: float
    handling_cost: float  # without penalties and closeness ratings
    bound: float | None
    loads: tuple[float, ...]
    overloaded: bool | None  # None if no capacity was given
    layout: Layout
    bays: BayLayout | None
    rectangles: dict[str, PlacedRectangle] | None = Field(default=None, repr=False)

    @property
    def sites(self) -> str:
        return joined(f"({x:.6g}, {y:.6g})" for x, y in self.elevators)


class ElevatorStep(Record):
    """The best choice of one number of sites, and its saving in handling over the one before."""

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
    options, current
        Each choice that was tried, cheapest first; and the instance's own elevators, or None if
        they have no layout. An option has its `elevators`, `status`, `cost`, `bound` and `loads`,
        and is a layout too.
    best
        The cheapest option that overloads no elevator. If all do, it is the cheapest.
    steps
        For each `count` of sites, the `best` choice, and its `saving` over the step before it.
    proved, keeps_layout
        Whether it is proved that no choice of the sites costs less than the first of `options`; and
        whether every option has today's layout, for which alone that proof then holds.
    capacity, capacity_proved, spread, tolerance, seconds, interrupted
        As in the JSON. docs/results.md describes it, with each key of an option and of a step.
    message, has_limits
        Why `current` has no layout, and whether its elevators have limits. A new one has none.
    """

    instance: Instance
    proved: bool
    options: tuple[ElevatorOption, ...] = field(repr=False)
    best: ElevatorOption | None = field(repr=False)
    current: ElevatorOption | None
    steps: tuple[ElevatorStep, ...] = field(repr=False)
    capacity: float | None
    capacity_proved: bool
    seconds: float
    interrupted: bool
    message: str | None
    spread: float | None
    tolerance: float
    has_limits: bool
    keeps_layout: bool

    @property
    def findings(self) -> list[str]:
        if not self.steps:
            return [f"No choice has a layout: {self.message}"]
        return [
            "Today's layout was kept, so no department moves. " * self.keeps_layout
            + self._current_finding(),
            *self._step_findings(),
            *[_NO_LIMITS] * self.has_limits,
            *self._capacity_findings(),
            _ONLY_TODAY if self.keeps_layout else self._scope_of_replanning(),
        ]

    def tables(self, top: int = 12) -> Tables:
        """The cheapest choices of each step, about `top` in all."""
        tables, proof = {}, [] if self.keeps_layout else ["lower bound", "status"]
        for step in self.steps if top else ():
            shown = self._rivals_of(step.best)[: math.ceil(top / len(self.steps))]
            sites = wording.counted(step.count, "site")
            tried = wording.counted(step.tried, "choice") + " tried" * (step.tried < step.choices)
            caption = f"With {sites}, the cheapest {len(shown):,} of {tried}:"
            tables[caption] = ["elevators", "cost", *proof, "trips"], list(map(self._row, shown))
        return tables

    def _row(self, option: ElevatorOption) -> list[str]:
        bound = wording.NONE if option.bound is None else wording.cost(option.bound)
        proof = [] if self.keeps_layout else [bound, option.status]
        loads = ", ".join(map(wording.cost, option.loads))
        loads += " (overloaded)" * bool(option.overloaded)
        return [option.sites, wording.cost(option.cost), *proof, loads]

    def _rivals_of(self, best: ElevatorOption) -> list[ElevatorOption]:
        return [option for option in self.options if len(option.elevators) == len(best.elevators)]

    def to_dict(self) -> dict[str, Any]:
        """What `elevators --json` prints."""
        plant = {"instance": self.instance.name, "family": self.instance.layout.family}
        return json_of(self, ["message", "has_limits"], **plant, findings=self.findings)

    def plot(self, *, flows: int = 0, ax: "Axes | None" = None) -> "Axes":
        """Draw the layout of `best`, with each site coloured by the least cost of a choice with it.

        The arguments are those of `plot_layout`. Only choices of as many elevators are compared.
        """
        from flpcompare.plots.floor_plan import plot_plan  # matplotlib is slow to import

        if (best := self.best) is None:
            raise InputError(f"there is nothing to draw. {self.findings[0]}")
        rivals = reversed(self._rivals_of(best))
        costs = {site: option.cost for option in rivals for site in option.elevators}
        return plot_plan(read_layout(self.instance, best), flows, ax, costs)

    def _repr_html_(self) -> str:
        title = f"Where the elevators of {self.instance.name} should go"
        return html_of(title, self.findings, self.tables())

    def _current_finding(self) -> str:
        if (current := self.current) is None:
            return f"The instance's own elevators have no layout to compare with: {self.message}"
        is_optimal = current.status == "optimal"
        best = "the proven optimum" if is_optimal else "the best layout found, with no proof,"
        return (
            f"With the instance's own {_elevators_at(current)}, "
            f"{'it' if self.keeps_layout else best} costs {wording.cost(current.cost)}."
        )

    def _scope_of_replanning(self) -> str:
        moving = " Today's layout was not kept, and the cost of moving from it is left out too."
        proofs = f" The proofs hold{wording.within(self.tolerance)}." if self.tolerance else ""
        return (
            "The layout was optimised again for each choice. All layouts are "
            f"{SCOPES[self.instance.layout.family]}, and the costs leave out the elevators "
            f"themselves.{moving if places_today(self.instance) else ''}{proofs}"
        )

    def _step_findings(self) -> Iterator[str]:
        before, rival = self.current, "the instance's own"
        for step in self.steps:
            best, sites = step.best, wording.counted(step.count, "site")
            choices = wording.counted(step.choices, "choice")
            if step.proved and step.choices == 1:
                claim = f"The only choice of {sites} has the {_elevators_at(best)}"
            elif step.proved and self.keeps_layout:
                claim = f"Of {choices} of {sites}, the cheapest has the {_elevators_at(best)}"
            elif step.proved:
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
        has_scores = any(option.handling_cost < option.cost for option in (before, step.best))
        handling = f". Handling alone costs {wording.cost(step.best.handling_cost)}" * has_scores
        size, spread = abs(saving), self.spread
        is_same = size <= max(AGREEMENT, self.tolerance) * before.handling_cost
        if is_same and (step.saving_proved or has_scores):
            return f"{handling}, the same as {name}"
        if step.saving_proved:
            return handling + _saving(saving, before, name, 4, "")
        if has_scores:  # bounds and the spread are of the whole cost, so they say nothing here
            return f"{handling}{_saving(saving, before, name, 2, 'about ')}. Other runs may differ"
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
        every, which = "Every choice's best layout", "whose best layout"
        caveat = (
            "The capacity is only checked on each choice's best layout. It is no constraint in the "
            "search, so a costlier layout of an overloaded choice may keep it."
        )
        if self.keeps_layout:
            every, which, among = "Every choice", "that", among and " among those that were tried"
            caveat = (
                "The capacity is only checked on the cheapest ways. An overloaded choice may keep "
                "it if some trips take a longer way."
            )
        if best.overloaded:
            yield f"{every} gives an elevator more than {limit}{among}."
        else:
            yield (
                f"The cheapest choice {which} gives no elevator more than {limit}{among} "
                f"has the {_elevators_at(best)}. It costs {wording.cost(best.cost)}."
            )
        yield caveat


def _elevators_at(option: ElevatorOption) -> str:
    return f"elevator{'s' * (len(option.elevators) > 1)} at {option.sites}"


def _saving(saving: float, before: ElevatorOption, name: str, digits: int, hedge: str) -> str:
    def rounded(value: float) -> str:
        way = ROUND_DOWN if hedge == "at least " else ROUND_HALF_EVEN
        return f"{float(Context(digits, way).create_decimal(value)):.12g}"

    size = abs(saving)
    amount = hedge + rounded(size) if hedge else wording.significant(size, digits)
    if before.handling_cost:
        share = size / before.handling_cost
        amount += f" ({rounded(100 * share)}%)" if hedge else f" ({wording.percent(share)})"
    return f", which saves {amount} over {name}" if saving > 0 else f", {amount} more than {name}"


def _why_unproved(step: ElevatorStep) -> str:
    tried = f"only {step.tried:,} of {step.choices:,} choices were tried"
    cause = tried if step.tried < step.choices else "the proofs did not end"
    return f"It is not proved to be the best, because {cause} in time."


def elevators(
    instance: InstanceLike,
    count: int | None = None,
    *,
    sites: Iterable[Sequence[float]] | None = None,
    keep: bool = False,
    replan: bool = False,
    capacity: float | None = None,
    time_limit: float = 60.0,
    seed: int = 0,
    layout: FamilyName | None = None,
    progress: Callable[[int, int, str], None] | None = None,
) -> ElevatorRanking:
    """Find where the elevators should go.

    Where every department has a place today, that layout is kept. Otherwise the layout is
    optimised again for each choice. After Ctrl-C, the answer has what was found until then.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance. It must have several floors.
    count
        How many sites to choose. By default one, two and three are each chosen, to show what each
        further elevator saves.
    sites
        The x and y of each place where an elevator could go. By default they are on the corridors,
        junctions first, or else on the outer walls.
    keep
        If true, the instance's own elevators stay, and the chosen ones are added.
    replan
        If true, the layout is optimised for each choice, even if the instance has today's.
    capacity
        The most trips for one elevator. It is checked on each choice's best layout, and is no
        constraint in the search.
    time_limit
        Seconds for the whole search.
    seed
        The seed of the random numbers.
    layout
        The layout family, in place of the instance's own. Any but "free" implies `replan`.
    progress
        A function that is called with the seconds used, the time limit, and what is being done.

    Examples
    --------
    >>> ranking = flpcompare.elevators("n08a", 1, sites=[(0, 0), (3, 3), (8, 6)])
    >>> ranking.proved, ranking.best.elevators
    (True, ((3.0, 3.0),))
    """
    given = {"count": count, "sites": sites, "capacity": capacity}
    settings = searches.Settings.from_dict(given | {"time_limit": time_limit, "seed": seed})
    loaded = load(instance, layout=layout)
    require_support("the choice of elevators", searches.TAKES, loaded)
    has_today = 0 < len(places_today(loaded)) == len(loaded.cells)
    if keeps_layout := has_today and not replan and layout in (None, TODAYS_FAMILY):
        loaded = load(loaded, layout=TODAYS_FAMILY)
    places = sites_of(loaded, settings.sites, keep=keep)
    if (settings.count or 1) > len(places.candidates):
        raise InputError(
            f"count: {wording.counted(settings.count or 1, 'elevator')} cannot be chosen from "
            f"{wording.counted(len(places.candidates), 'site')}. Lower it, or give more sites."
        )
    most = min(_MOST_SITES, len(places.candidates))
    counts = [settings.count] if settings.count else range(1, most + 1)
    kind = searches.TodaysSearch if keeps_layout else searches.ElevatorSearch
    search = kind(places, settings, progress)
    try:
        search.run(counts)
    except KeyboardInterrupt:
        if not search.ranked(counts[0]):
            raise
        search.deadline.interrupt()
    if isinstance(search, searches.ElevatorSearch) and search.outcomes:
        search.cost_all_layouts(counts)
    return _ranking(search, counts, keeps_layout=keeps_layout)


def _ranking(
    search: searches.ChoiceSearch, counts: Sequence[int], *, keeps_layout: bool
) -> ElevatorRanking:
    sites, outcomes, capacity = search.sites, search.outcomes, search.capacity
    keys_of, option = cache(search.layouts.family.result_keys), {}
    for choice, outcome in outcomes.items():
        keys = keys_of(outcome.layout)
        option[choice] = ElevatorOption(
            elevators=tuple(sites.shafts[site].at for site in choice),
            status="optimal" if outcome.is_optimal and not keeps_layout else "feasible",
            cost=outcome.cost,
            handling_cost=outcome.handling,
            bound=outcome.bound,
            loads=outcome.loads,
            overloaded=None if capacity is None else outcome.overloads(capacity),
            **{key: keys.get(key) for key in ("layout", "bays", "rectangles")},
        )
    ranked = {count: search.ranked(count) for count in counts}
    # On a tie, fewer elevators come first, since the sort keeps their order.
    tried = sorted(chain.from_iterable(ranked.values()), key=lambda choice: option[choice].cost)
    options = tuple(option[choice] for choice in tried)

    def none_beats(cost: float, among: Sequence[int], *, may_overload: bool = False) -> bool:
        rivals = [outcomes[choice] for count in among for choice in ranked[count]]
        return len(rivals) == sum(map(sites.count_choices, among)) and all(
            rival.cannot_beat(cost) or (may_overload and rival.is_optimal) for rival in rivals
        )

    steps, before = [], option.get(sites.current)
    for count, choices in ranked.items():
        if choices:
            first = option[choices[0]]
            step = ElevatorStep(
                count=count,
                choices=sites.count_choices(count),
                tried=len(choices),
                proved=none_beats(first.cost, [count]),
                best=first,
                saving=before.handling_cost - first.handling_cost if before else None,
                saving_proved=before is not None
                and (keeps_layout or before.status == first.status == "optimal"),
            )
            steps.append(step)
            before = first
    best = min(options, key=lambda option: bool(option.overloaded), default=None)
    # If no choice has a layout either, the cause is not in the capacities of the instance's own.
    failed = sites.current if options else next(reversed(search.failures), sites.current)
    within = best.cost if best and not best.overloaded else math.inf
    return ElevatorRanking(
        instance=sites.instance_with(tried[options.index(best)]) if best else sites.instance,
        proved=bool(options) and none_beats(options[0].cost, counts),
        options=options,
        best=best,
        current=option.get(sites.current),
        steps=tuple(steps),
        capacity=capacity,
        capacity_proved=capacity is not None and none_beats(within, counts, may_overload=True),
        seconds=round(search.deadline.elapsed(), 6),
        interrupted=search.deadline.interrupted,
        message=None if failed in outcomes else search.failures.get(failed),
        spread=search.spread,
        tolerance=search.tolerance,
        has_limits=bool(sites.instance.building.elevator_limits),
        keeps_layout=keeps_layout,
    )
