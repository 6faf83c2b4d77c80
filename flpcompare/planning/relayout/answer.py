"""The function `relayout`, and its answer."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from flpcompare.formats.files import PathLike
from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.formats.notebook import html_facts, html_list, html_table
from flpcompare.planning.relayout import advice
from flpcompare.planning.relayout.advice import RelayoutOption
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing
from flpcompare.problem.family import family_of, todays_warnings
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import Positive, Record, Seed, Whole
from flpcompare.problem.schema import Name
from flpcompare.problem.support import require_support
from flpcompare.problem.today import TODAYS_FAMILY, new_departments, places_today
from flpcompare.problem.tolerances import PROOF_TOLERANCE
from flpcompare.runtime.clock import checking_within
from flpcompare.runtime.options import TimeLimit

FORMAT = 1


class _Settings(Record):
    moves: Annotated[Whole, Field(ge=0, le=limits.DEPARTMENTS)]
    time_limit: TimeLimit
    seed: Seed
    period: Name | None
    horizon: Positive | None


@dataclass(frozen=True)
class Relayout:
    """The best moves in an existing plant. `findings` gives the answer in sentences.

    Attributes
    ----------
    instance
        The plant, as an Instance of free rectangles.
    options
        One for each number of moves, from 0. Each has the `moves` allowed, the departments `moved`,
        a `status`, `cost`, `saving`, `moving_cost`, `payback` and `rectangles`. It is a layout too.
    period, horizon
        As they were given, with the period as one word, such as "day".
    tolerance
        The share of a cost to which the proofs hold.
    warnings
        What today's layout breaks, and what is missing.
    seconds, interrupted
        How long it took, and whether Ctrl-C ended it.
    """

    instance: Instance
    options: tuple[RelayoutOption, ...] = field(repr=False)
    period: str | None
    horizon: float | None
    tolerance: float
    warnings: tuple[str, ...]
    seconds: float
    interrupted: bool

    @property
    def recommended(self) -> RelayoutOption | None:
        """The option that saves most, or with a horizon, the one that gains most within it."""
        return advice.recommended(self.options, self.horizon)

    @property
    def findings(self) -> list[str]:
        new = new_departments(self.instance)
        return list(advice.findings(self.options, new, self.period, self.horizon))

    def to_dict(self) -> dict[str, Any]:
        """What `relayout --json` prints."""
        keys = "period", "horizon", "tolerance", "seconds", "interrupted"
        return {
            "format": FORMAT,
            "instance": self.instance.name,
            "family": TODAYS_FAMILY,
            "options": [option.to_dict() for option in self.options],
            "recommended": self.recommended and self.recommended.moves,
            "findings": self.findings,
            "warnings": list(self.warnings),
            **{key: getattr(self, key) for key in keys},
        }

    def save(self, folder: PathLike, *, force: bool = False) -> Path:
        """Write the page for a meeting, and each option as JSON and as DXF. Returns the page.

        An earlier answer's files go. Only with `force` is any other file replaced.
        """
        from flpcompare.planning.relayout.page import write_page  # matplotlib is slow to import

        facts = self.options, self.recommended, self.findings, self.warnings, self.period
        return write_page(Path(folder), self.instance, *facts, force=force)

    def _repr_html_(self) -> str:
        title = html_facts(f"What to move in {self.instance.name}", {}, self.warnings)
        rows = advice.table_rows(self.options, self.period)
        return title + html_list(self.findings) + html_table(advice.HEADERS, rows)


def relayout(
    instance: InstanceLike,
    moves: int,
    *,
    time_limit: float = 60.0,
    seed: int = 0,
    period: str | None = None,
    horizon: float | None = None,
) -> Relayout:
    """For each number of moves, find the cheapest layout that moves no more of today's departments.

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
    horizon
        Recommend the option that gains most within this many periods, after its moving cost.

    Returns
    -------
    Relayout
        After Ctrl-C it has what was found until then.

    Examples
    --------
    >>> flpcompare.relayout("halls22", 1).options[1].moved
    ('Curing oven',)
    """
    given = {"moves": moves, "time_limit": time_limit, "seed": seed, "period": period}
    settings = _Settings.from_dict(given | {"horizon": horizon})
    plant = load(instance, layout=TODAYS_FAMILY)
    departments = plant.departments
    limits.check(len(departments), limits.RELAYOUT_DEPARTMENTS, "departments", "Split the plant.")
    from flpcompare.planning.relayout.search import TAKES, RelayoutSearch  # numba is slow to import

    require_support("relayout", TAKES, plant)
    with checking_within(settings.time_limit):
        warnings, old = todays_warnings(plant), places_today(plant)
    move_costs = {room.name: room.move_cost for room in departments if room.name in old}
    if lacking := listing(repr(name) for name, cost in move_costs.items() if cost is None):
        if horizon:
            raise InputError(f"horizon: it needs a move_cost for {lacking}. Add one for each.")
        warnings.append(f"There is no move_cost for {lacking}. Moving these has no known payback.")
    if settings.moves > len(old):
        warnings.append(f"Only {len(old)} departments can move, so more moves change nothing.")
    search = RelayoutSearch(plant, settings.moves, settings.time_limit, settings.seed)
    search.run()
    today = None if new_departments(plant) else search.outcome(0)[1]
    options: list[RelayoutOption] = []
    for count in range(settings.moves + 1):
        status, found = search.outcome(count)
        keys: dict[str, Any] = {}
        if found:
            costs = [move_costs[name] for name in found.moved]
            saving = today and today.cost - found.cost
            moving_cost = None if None in costs else sum(filter(None, costs))
            keys = family_of(plant).result_keys(found.layout) | {
                "moved": found.moved,
                "cost": found.cost,
                "saving": saving,
                "moving_cost": moving_cost,
                "payback": moving_cost / saving if saving and moving_cost is not None else None,
            }
        options.append(RelayoutOption(moves=count, status=status, travel=plant.travel, **keys))
    return Relayout(
        plant,
        tuple(options),
        advice.period_named(settings.period),
        settings.horizon,
        PROOF_TOLERANCE,
        tuple(warnings),
        round(search.deadline.elapsed(), 6),
        search.deadline.interrupted,
    )
