"""Moving the walls of a layout to their best places, with the rectangle search.

The layout is its own guide: each choice keeps only the options that the layout nearly has. With one
option for each, the search is a single linear program. See models/annealing.md.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from flpcompare.problem.tolerances import HAIRLINE, PROOF_TOLERANCE
from flpcompare.runtime.clock import Deadline
from flpcompare.search.free import simplex
from flpcompare.search.free.placing import Placed, Site
from flpcompare.search.free.rectangle_problem import ProblemBuilder, outside_boxes
from flpcompare.search.free.rectangle_search import MOST_ROOMS, RectangleSearch
from flpcompare.search.free.relaxation import SEPARATIONS, RectangleProblem, centres_and_sides
from flpcompare.search.free.tables import boxes_in, overlaps
from flpcompare.search.tables import Flags, Floats
from flpcompare.search.travel import routing_by

# These are lengths, in the solvers' unit.
_REACHES = 1.5, 0.7, 0.25, 0.05, 0.005, 2e-4  # of each step of a room that wraps
_NEAR = 1.0  # boxes that are nearer than this are kept apart from the start

_SLACKS = 0.15, 0.5, 1.0  # by how much the guide may break an option, as shares of a room's side
_MEMORY_BYTES = 48_000_000
_MOST_VARIABLES = 600  # of one search. The rooms of a larger floor are polished in groups.
_NODES_PER_ROOM = 20
_MOST_WORK = 10_000_000  # of a search in which rooms may pass each other
_WORK_PER_CALL = 2_000_000
_SLIVER = 0.5  # a gap under this share of a room's shorter side
_SLIVER_PRICES = 1.0, 0.2, 0.03  # as shares of what tidying may cost in all


class Polisher:
    """It can mend a layout that is nearly valid. The evaluator must still check its layouts."""

    def __init__(self, site: Site, deadline: Deadline) -> None:
        self._site, self._deadline = site, deadline
        self._memory = np.empty(_MEMORY_BYTES // 8)

    def polish(
        self, layout: Placed, hope: float = 0.0, rooms: Sequence[int] | None = None
    ) -> Placed | None:
        """Better boxes for all rooms or for these, or None if the rules allow none nearby.

        If the layout then costs less than `hope`, rooms may also pass each other.
        """
        layout, groups = layout.copy(), list(self._groups(layout, rooms))
        costs = [self._step(layout, group, _REACHES[0]) for group in groups]
        if math.inf in costs:
            return None
        if self._site.cost(layout) < hope:
            for group, cost in zip(groups, costs, strict=True):
                self._pass_each_other(layout, group, cost)
        return layout if all(self._settle(layout, group) for group in groups) else None

    def tidy(self, layout: Placed, spare: float) -> Placed | None:
        """The layout with its slivers of spare room closed, at no more than this extra cost."""
        most_cost = self._site.cost(layout) + spare
        for share in _SLIVER_PRICES if spare > 0 else ():
            trial, groups = layout.copy(), list(self._groups(layout, None))
            price = share * spare
            steps = (self._step(trial, group, _REACHES[1], price=price) for group in groups * 2)
            is_valid = math.inf not in steps and all(self._settle(trial, g, price) for g in groups)
            if is_valid and self._site.cost(trial) <= most_cost:
                return trial
        return None

    def _groups(self, layout: Placed, rooms: Sequence[int] | None) -> Iterator[list[int]]:
        """Each floor's rooms, which are halved until one search can take them."""
        links = np.diff(self._site.tables.links.start)
        chosen = np.array(range(self._site.tables.movable) if rooms is None else rooms, dtype=int)
        floors = layout.floor_of[chosen]
        waiting = [chosen[floors == floor] for floor in np.unique(floors)]
        while waiting:
            group = waiting.pop()
            variables = 4 * len(group) + 2 * links[group].sum()
            if len(group) == 1 or (variables <= _MOST_VARIABLES and len(group) <= MOST_ROOMS):
                yield group.tolist()
            else:
                along = layout.centroid[group, np.ptp(layout.centroid[group], axis=0).argmax()]
                waiting += np.array_split(group[np.argsort(along, kind="stable")], 2)

    def _pass_each_other(self, layout: Placed, rooms: list[int], cost: float) -> None:
        for slack in np.multiply(_SLACKS, np.sqrt(self._site.free.area[rooms]).mean()):
            while (found := self._step(layout, rooms, _REACHES[1], slack, cost)) < cost:
                cost = found

    def _settle(self, layout: Placed, rooms: list[int], price: float = 0.0) -> bool:
        """Rooms that wrap are only nearly linear, so they take steps that get ever shorter."""
        wrapping, before = self._site.wraps(layout, rooms), layout.edges + math.inf
        for reach in _REACHES[1:]:
            if np.abs(layout.edges - before)[wrapping].max(initial=0.0) <= _REACHES[-1]:
                break
            before = layout.edges.copy()
            if self._step(layout, rooms, reach, price=price) == math.inf:
                return False
        return True

    def _step(
        self,
        layout: Placed,
        rooms: list[int],
        reach: float,
        slack: float = 0.0,
        cutoff: float = math.inf,
        price: float = 0.0,
    ) -> float:
        """Move the rooms, and return their cost. It is infinite if none is under the cutoff."""
        guide = layout.edges[rooms]
        if self._deadline.must_stop() or (guide[:, 2:] <= guide[:, :2]).any():
            return math.inf
        builder = self._builder(layout, rooms, reach)
        if price:
            _add_slivers(builder, guide, self._site.free.sides[layout.floor_of[rooms[0]]], price)
        problem = _near(builder.problem(), guide, slack)
        if simplex.basis_size(problem.variables) * (SEPARATIONS + 2) > len(self._memory):
            return math.inf
        search, nodes = RectangleSearch(problem, self._memory), _NODES_PER_ROOM * len(rooms)
        work = _MOST_WORK if slack else math.inf
        while nodes > 0 and work > 0 and not (search.ended or self._deadline.must_stop()):
            done = search.advance(cutoff * (1 - PROOF_TOLERANCE), _WORK_PER_CALL, nodes)
            nodes, work = nodes - done[0], work - done[1]
        if (edges := search.take_layout()) is not None:
            self._site.move(layout, rooms, edges)
        return search.cost

    def _builder(self, layout: Placed, rooms: list[int], reach: float) -> ProblemBuilder:
        """Each flow keeps its present elevator and way."""
        site = self._site
        builder = site.builder(layout, rooms)
        builder.follow(layout.edges[rooms], site.distances(layout).doors[rooms].tolist(), reach)
        ways = site.ways_beyond(layout, [])
        if (routing := routing_by(site.tables, layout.floor_of, ways)) is None:
            routing = ways.argmin(axis=1)  # no walls can mend this, and the evaluator will say so
        is_taken = routing[:, None] == np.arange(ways.shape[1])
        beyond = np.where(is_taken, site.ways_beyond(layout, rooms), np.inf)
        site.add_flows_and_rules(builder, layout, beyond)
        return builder


def _add_slivers(builder: ProblemBuilder, guide: Floats, sides: Floats, price: float) -> None:
    """Each gap that is too thin to use has a price. So has opening one that is closed."""
    boxes = np.vstack([guide, builder.obstacles(), outside_boxes(*sides)])
    shared, shorter = overlaps(guide[:, None], boxes), (boxes[:, 2:] - boxes[:, :2]).min(axis=1)
    shorter[len(guide) :] = np.inf
    gaps, limits = -shared.min(axis=2), _SLIVER * np.minimum(shorter[: len(guide), None], shorter)
    is_sliver = (shared.max(axis=2) > HAIRLINE) & (gaps > -HAIRLINE) & (gaps < limits)
    for room, box in np.argwhere(np.triu(is_sliver, 1)).tolist():
        other = box if box < len(guide) else boxes_in(boxes[[box]])[0]
        builder.require_contact(room, [other], price, door=0.0)


def _near(problem: RectangleProblem, guide: Floats, slack: float) -> RectangleProblem:
    """The problem with only the options that the guide breaks least, or by less than the slack.

    The rows of a choice that has one option left always hold.
    """
    point = centres_and_sides(guide)
    rows, cost, first_row = problem.rows, problem.option_cost.copy(), problem.first_row
    variables, coefficients = rows[:, : simplex.TERMS], rows[:, simplex.TERMS : simplex.LIMIT]
    values = np.append(point, np.zeros(problem.variables))[variables.astype(int)]
    short = rows[:, simplex.LIMIT] - (coefficients * values).sum(axis=1)
    has_rows, broken = np.diff(first_row) > 0, np.full(len(cost), np.inf)
    broken[has_rows] = np.maximum.reduceat(short, first_row[:-1][has_rows])
    separations, is_barred = _near_separations(problem, point, slack)
    certain = [separations]
    for first, end in zip(problem.first_option[:-1], problem.first_option[1:], strict=True):
        is_kept = _least_broken(broken[first:end], slack) | ~has_rows[first:end]
        cost[first:end][~is_kept] = np.inf
        if is_kept.sum() == 1:
            option = first + is_kept.argmax()
            certain.append(rows[first_row[option] : first_row[option + 1]])
    added = np.vstack(certain)
    return problem._replace(
        is_barred=is_barred,
        rows=np.vstack([added, rows]),
        first_row=first_row + len(added),
        option_cost=cost,
    )


def _near_separations(
    problem: RectangleProblem, point: Floats, slack: float
) -> tuple[Floats, Flags]:
    """The rows of near pairs that have one separation left, and which separations are barred."""
    rooms, boxes = len(point), np.vstack([point, problem.obstacles])
    axes, signs = np.array([0, 0, 1, 1]), np.array([-1, 1, -1, 1])
    centres, halves = boxes[:, axes], boxes[:, axes + 2] / 2
    gaps = problem.gaps[..., None]
    broken = gaps + halves[:rooms, None] + halves - signs * (centres[:rooms, None] - centres)
    is_kept = _least_broken(broken, slack)
    is_certain = np.triu((is_kept.sum(axis=2) == 1) & (broken.min(axis=2) > -_NEAR), 1)
    room, box, way = np.nonzero(is_kept & is_certain[..., None])
    one, is_room = 4 * room + axes[way], box < rooms
    other, sign = (4 * box + axes[way]) * is_room, signs[way]
    limit = gaps[room, box, 0] + ~is_room * (sign * centres[box, way] + halves[box, way])
    coefficients = sign, np.full(len(way), -0.5), -sign * is_room, -0.5 * is_room
    return np.column_stack([one, one + 2, other, other + 2, *coefficients, limit]), ~is_kept


def _least_broken(broken: Floats, slack: float) -> Flags:
    """The last axis has the options of a choice."""
    is_kept = (broken < slack) & (slack > 0)
    if broken.size:
        np.put_along_axis(is_kept, broken.argmin(axis=-1)[..., None], True, axis=-1)
    return is_kept
