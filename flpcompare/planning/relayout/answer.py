"""The function `relayout`, and its answer."""

import math
import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from flpcompare.formats import wording
from flpcompare.formats.files import PathLike
from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.planning.answers import html_of, json_of
from flpcompare.planning.demand import Volumes, demand_cases, score_if_carried, unchanged_note
from flpcompare.planning.relayout.advice import Advice, Forecast, RelayoutOption, frontier_of
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing
from flpcompare.problem.family import family_of, todays_warnings
from flpcompare.problem.free import FreeLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import NonNegative, Positive, Record, Seed, Whole
from flpcompare.problem.schema import Name
from flpcompare.problem.support import require_support
from flpcompare.problem.today import TODAYS_FAMILY, new_departments, places_today
from flpcompare.problem.tolerances import PROOF_TOLERANCE
from flpcompare.runtime.clock import checking_within
from flpcompare.runtime.options import TimeLimit
from flpcompare.runtime.payback import saving_and_payback
from flpcompare.runtime.result import Status

if TYPE_CHECKING:
    from flpcompare.planning.relayout.frontier import Found
    from flpcompare.planning.relayout.search import RelayoutSearch

# It finds the bare word in "days", "a day" or "per day".
_PERIOD = re.compile(r"(?i)(?:an? |per )?(hour|shift|(?:working )?day|week|month|quarter|year)s?")


class _Settings(Record):
    moves: Annotated[Whole, Field(ge=0, le=limits.DEPARTMENTS)]
    time_limit: TimeLimit
    seed: Seed
    period: Name | None
    budget: NonNegative | None
    horizon: Positive | None


@dataclass(frozen=True)
class Relayout(Advice):
    """The best moves in an existing plant. `findings` gives the answer in sentences.

    Attributes
    ----------
    instance
        The plant, as an Instance of free rectangles.
    options
        One for each number of moves, from 0. Each has the `moves` allowed, the departments `moved`,
        a `status`, `cost`, `saving`, `moving_cost`, `payback`, what is still `broken`, and
        `rectangles`. It is a layout too.
    frontier, frontier_is_complete
        The layouts found that no other beats in both saving and moving cost, as options, by rising
        moving cost; and whether it is proved that none is missing.
    period, budget, horizon, tolerance, seconds, interrupted
        As in the JSON, which docs/results.md describes.
    warnings
        What today's layout breaks, and what is missing.
    """

    tolerance: float
    seconds: float
    interrupted: bool
    _faults_today: tuple[str, ...] = field(repr=False)
    _notes: tuple[str, ...] = field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._faults_today + self._notes

    @property
    def short_warnings(self) -> tuple[str, ...]:
        """The warnings that the findings do not give, with those on today's rooms as one."""
        faults = [fault for fault in self._faults_today if not fault.endswith(self._broken_today)]
        if len(faults) > 1:
            faults = [
                f"Today's layout misses {len(faults)} limits that bind only when a department "
                f"moves. This is the first: {faults[0]}"
            ]
        return (*faults, *self._notes)

    def to_dict(self) -> dict[str, Any]:
        """What `relayout --json` prints."""
        plant = {"instance": self.instance.name, "family": TODAYS_FAMILY}
        best = self.recommended and self.recommended.moves
        said = {"findings": self.findings, "warnings": self.warnings}
        return json_of(self, (), **plant, recommended=best, **said)

    def save(self, folder: PathLike, *, force: bool = False) -> Path:
        """Write the page for a meeting, and each plan as JSON and as DXF. Returns the page.

        An earlier answer's files go. Only with `force` is any other file replaced.
        """
        from flpcompare.planning.relayout.page import write_page  # matplotlib is slow to import

        return write_page(Path(folder), self, self.short_warnings, force=force)

    def _repr_html_(self) -> str:
        title = f"What to move in {self.instance.name}"
        return html_of(title, self.findings, self.tables(), self.short_warnings)


def relayout(
    instance: InstanceLike,
    moves: int,
    *,
    time_limit: float = 60.0,
    seed: int = 0,
    period: str | None = None,
    budget: float | None = None,
    horizon: float | None = None,
    volumes: PathLike | Volumes | None = None,
    volumes_sheet: str | None = None,
) -> Relayout:
    """For each number of moves, find the best layout that moves no more of today's departments.

    After Ctrl-C, the answer has what was found until then.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance. It must have today's layout.
    moves
        The most departments that may move.
    time_limit
        Seconds for all the options together. It ends sooner if all are proved.
    seed
        The seed of the random numbers.
    period
        What the flows' period is called, such as "day". The payback is counted in it.
    budget
        The most that the moves of an option may cost.
    horizon
        A number of periods. Each option then costs least over that time, with its moving cost.
    volumes, volumes_sheet
        A forecast, as for `demand_costs`. Each option is costed under it too, as its `forecast`.

    Examples
    --------
    >>> flpcompare.relayout("halls22", 1).options[1].moved
    ('Curing oven',)
    """
    given = {"moves": moves, "time_limit": time_limit, "seed": seed, "period": period}
    settings = _Settings.from_dict(given | {"budget": budget, "horizon": horizon})
    plant = load(instance, layout=TODAYS_FAMILY)
    departments = plant.departments
    limits.check(len(departments), limits.RELAYOUT_DEPARTMENTS, "departments", "Split the plant.")
    from flpcompare.planning.relayout.search import TAKES, RelayoutSearch  # numba is slow to import

    require_support("relayout", TAKES, plant)
    with checking_within(settings.time_limit):
        faults_today = todays_warnings(plant)
    notes = _notes_on(plant, settings)
    cases, unchanged = demand_cases(plant, volumes, volumes_sheet)
    terms = settings.budget, settings.horizon
    search = RelayoutSearch(plant, settings.moves, settings.time_limit, settings.seed, *terms)
    search.run()
    options, mended, unmended = _options_of(search, plant, settings.moves, cases)
    # A layout that leaves something broken is no rival to one that mends it.
    frontier = frontier_of(mended or unmended)
    rivals = (plan.handling_cost or 0.0 for plan in (*frontier, options[0]) if plan.layout)
    to_beat = min(rivals, default=0.0)
    saving_more = [plan for plan in frontier_of(unmended) if (plan.handling_cost or 0.0) < to_beat]
    return Relayout(
        plant,
        tuple(options),
        frontier,
        search.frontier_is_complete and not _unpriced(plant),
        named[1] if (named := _PERIOD.fullmatch(settings.period or "")) else settings.period,
        *terms,
        saving_more[-1] if saving_more else None,
        tuple(requirement.fault for requirement in search.requirements),
        PROOF_TOLERANCE,
        round(search.deadline.elapsed(), 6),
        search.deadline.interrupted,
        tuple(faults_today),
        (*notes, *unchanged_note(unchanged)),
    )


def _unpriced(plant: Instance) -> list[str]:
    old = places_today(plant)
    return [room.name for room in plant.departments if room.name in old and room.move_cost is None]


def _notes_on(plant: Instance, settings: _Settings) -> list[str]:
    """Raises InputError if the search needs a moving cost that is missing."""
    old, notes = places_today(plant), []
    if lacking := listing(map(repr, _unpriced(plant))):
        for key in ("budget", "horizon"):
            if getattr(settings, key) is not None:
                raise InputError(f"{key}: it needs a move_cost for {lacking}. Add one for each.")
        notes.append(f"There is no move_cost for {lacking}. Moving these has no known payback.")
    if settings.moves > len(old):
        movable = wording.counted(len(old), "department")
        notes.append(f"Only {movable} can move, so more moves change nothing.")
    return notes


def _options_of(
    search: "RelayoutSearch", plant: Instance, most: int, cases: dict[str, Instance]
) -> tuple[list[RelayoutOption], list[RelayoutOption], list[RelayoutOption]]:
    """The option for each number of moves, then all that mend today's layout, and all others."""
    outcomes = [search.outcome(moves) for moves in range(most + 1)]
    today, family = None if new_departments(plant) else outcomes[0][1], family_of(plant)

    @cache
    def handling(layout: FreeLayout, case: str) -> float | None:
        score = score_if_carried(cases[case], family.positions(layout))
        return score.handling if score else None

    before = {case: today and handling(today.layout, case) for case in cases}

    def option(moves: int, status: Status, found: "Found | None") -> RelayoutOption:
        if found is None:
            return RelayoutOption(moves=moves, status=status, travel=plant.travel)
        bill = found.moving_cost if math.isfinite(found.moving_cost) else None
        forecast = {
            case: _figures(before[case], handling(found.layout, case), bill) for case in cases
        }
        return RelayoutOption(
            moves=moves,
            moved=found.moved,
            status=status,
            travel=plant.travel,
            cost=found.cost,
            penalty_cost=found.score.penalty,
            closeness_cost=found.score.closeness,
            moving_cost=bill,
            broken=found.broken,
            forecast=forecast,
            **dict(_figures(today and today.score.handling, found.score.handling, bill)),
            **family.result_keys(found.layout),
        )

    mended, unmended = list[RelayoutOption](), list[RelayoutOption]()
    for found in search.frontier():
        status, best = outcomes[moves := len(found.moved)]
        plan = option(moves, status if best is found else "feasible", found)
        (unmended if found.bill.is_broken else mended).append(plan)
    return [option(moves, *outcome) for moves, outcome in enumerate(outcomes)], mended, unmended


def _figures(today: float | None, handling: float | None, bill: float | None) -> Forecast:
    if today is None or handling is None:
        return Forecast(handling_cost=handling)
    saving, payback = saving_and_payback(today, handling, bill)
    return Forecast(handling_cost=handling, saving=saving, payback=payback)
