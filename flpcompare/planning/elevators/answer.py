"""The function `elevators`, which runs the search and ranks what it found."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import chain

from flpcompare.formats import wording
from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.planning.elevators.ranking import (
    ElevatorOption,
    ElevatorRanking,
    ElevatorStep,
    recommended,
)
from flpcompare.planning.elevators.search import TAKES, ElevatorSearch
from flpcompare.planning.elevators.sites import Choice, sites_of
from flpcompare.problem.errors import InputError
from flpcompare.problem.record import Count, Positive, Record, Seed
from flpcompare.problem.schema import FamilyName, Point
from flpcompare.problem.support import require_support
from flpcompare.runtime.options import TimeLimit

_MOST_SITES = 3  # that are chosen, if no count is given


class _Settings(Record):
    count: Count | None
    sites: tuple[Point, ...] | None
    capacity: Positive | None
    time_limit: TimeLimit
    seed: Seed


def elevators(
    instance: InstanceLike,
    count: int | None = None,
    *,
    sites: Iterable[Sequence[float]] | None = None,
    keep: bool = False,
    capacity: float | None = None,
    time_limit: float = 60.0,
    seed: int = 0,
    layout: FamilyName | None = None,
    progress: Callable[[int, int, str], None] | None = None,
) -> ElevatorRanking:
    """Find where the elevators should go. The layout is optimised again for each choice.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance. It must have several floors.
    count
        How many sites to choose. By default one, two and three are each chosen, to show what each
        further elevator saves.
    sites
        The x and y of each place where an elevator could go. By default, twelve on the walls.
    keep
        If true, the instance's own elevators stay, and the chosen ones are added.
    capacity
        The most trips for one elevator. It is checked on each choice's best layout, and is no
        constraint in the search.
    time_limit
        Seconds for the whole search.
    seed
        The seed of the random numbers.
    layout
        The layout family, in place of the instance's own.
    progress
        A function that is called with the seconds used, the time limit, and what is being done.

    Returns
    -------
    ElevatorRanking
        After Ctrl-C it has what was found until then.

    Examples
    --------
    >>> ranking = flpcompare.elevators("n08a", 1, sites=[(0, 0), (3, 3), (9, 9)])
    >>> ranking.proved, ranking.best.elevators
    (True, ((3.0, 3.0),))
    """
    given = {"count": count, "sites": sites, "capacity": capacity}
    settings = _Settings.from_dict(given | {"time_limit": time_limit, "seed": seed})
    loaded = load(instance, layout=layout)
    require_support("the choice of elevators", TAKES, loaded)
    places = sites_of(loaded, settings.sites, keep=keep)
    if (settings.count or 1) > len(places.candidates):
        raise InputError(
            f"count: {wording.counted(settings.count or 1, 'elevator')} cannot be chosen from "
            f"{wording.counted(len(places.candidates), 'site')}. Lower it, or give more sites."
        )
    most = min(_MOST_SITES, len(places.candidates))
    counts = [settings.count] if settings.count else range(1, most + 1)

    def tell(doing: str) -> None:
        if progress:
            used = min(search.deadline.elapsed(), time_limit)
            progress(int(used), max(int(time_limit), 1), doing)

    search = ElevatorSearch(places, settings.time_limit, settings.seed, settings.capacity, tell)
    try:
        search.run(counts)
    except KeyboardInterrupt:
        if not search.ranked(counts[0]):
            raise
        search.deadline.interrupt()
    return _ranking(search, counts)


def _ranking(search: ElevatorSearch, counts: Sequence[int]) -> ElevatorRanking:
    sites, outcomes, capacity = search.sites, search.outcomes, search.capacity
    if outcomes:
        search.cost_all_layouts(counts)
    option = {choice: _option(search, choice) for choice in outcomes}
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
                saving=before.cost - first.cost if before else None,
                saving_proved=before is not None and before.status == first.status == "optimal",
            )
            steps.append(step)
            before = first
    best = recommended(options)
    # If no choice has a layout either, the cause is not in the capacities of the instance's own.
    failed = sites.current if options else next(reversed(search.failures), sites.current)
    within = best.cost if best and not best.overloaded else math.inf
    return ElevatorRanking(
        instance=sites.instance_with(tried[options.index(best)]) if best else sites.instance,
        proved=bool(options) and none_beats(options[0].cost, counts),
        options=options,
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
    )


def _option(search: ElevatorSearch, choice: Choice) -> ElevatorOption:
    outcome, capacity = search.outcomes[choice], search.capacity
    result = outcome.source
    return ElevatorOption(
        elevators=tuple(search.sites.points[site] for site in choice),
        status="optimal" if outcome.is_optimal else "feasible",
        cost=outcome.cost,
        bound=outcome.bound,
        loads=outcome.loads,
        overloaded=None if capacity is None else outcome.overloads(capacity),
        layout=result.layout or (),
        bays=result.bays,
        rectangles=result.rectangles,
    )
