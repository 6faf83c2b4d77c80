"""Fast costs for a heuristic of the user's own."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.methods.outside.function import current_watch
from flpcompare.methods.warm_up import load_units, units_of
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError
from flpcompare.problem.features import BAYS, CLASSIC, FREE, STOPS
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import Record
from flpcompare.problem.rooms.family import PlacedRectangle
from flpcompare.problem.schema import FamilyName
from flpcompare.problem.support import Takes, require_support
from flpcompare.runtime.options import Budget
from flpcompare.search.families import layout_of
from flpcompare.search.moves.free.boxes import cost_boxes, state_for_boxes
from flpcompare.search.moves.positions import orders_in
from flpcompare.search.moves.rows import cost_rows, new_row_code
from flpcompare.search.moves.space import space_of
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Ints, Orders

_LEAST_GAIN = 1e-12  # a row that is cheaper by a smaller share is no new best


# With capacities, a row's cost would be only an estimate.
_TAKES: Takes = {"curve": CLASSIC | STOPS, "bays": BAYS | STOPS, "free": FREE | STOPS}


class _AnyScorer:
    """What all scorers share: they can be copied, and they report to a heuristic's run."""

    def __init__(self, instance: Instance) -> None:
        self._run = Run(instance, Budget(), seed=0)
        self._instance, self._tables = instance, self._run.tables
        # A thread that the heuristic starts has no watch of its own.
        self._watch, self._lock = current_watch.get(), threading.RLock()

    def __reduce__(self) -> tuple[Any, ...]:
        """Libraries copy the objects that hold a scorer, and a lock cannot be copied."""
        return scorer, (self._instance,)

    def __deepcopy__(self, _: object) -> Self:
        return self

    def _report(self, costs: Floats, offer: Callable[[Run, int], object]) -> None:
        """Of the rows that are a new best, one in each hundredth of the count so far is traced."""
        watch = current_watch.get() or self._watch
        if not (run := watch and watch.run_on(self._instance)):
            return
        before = run.work["evaluations"]
        least = min(run.cost * (1 - _LEAST_GAIN), self._tables.cost_limit)
        records = np.flatnonzero(costs < np.minimum.accumulate(np.append(least, costs))[:-1])
        for row, following in zip(records.tolist(), [*records[1:], np.inf], strict=False):
            is_last_in_budget = row < (run.budget.iterations or 0) - before <= following
            if following - row > (before + row) / 100 or is_last_in_budget:
                run.work["evaluations"] = before + row + 1
                offer(run, row)
        run.work["evaluations"] = before + len(costs)


class Scorer(_AnyScorer):
    """The costs of an instance's layouts, each written as a permutation. `scorer` makes one.

    During a run of your heuristic, each row counts as one evaluation, and each new best is traced.

    Attributes
    ----------
    length
        Any permutation of `range(length)` is a row, and stands for a layout that may be invalid.
    """

    length: int

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._state, self._code = space_of(self._run).state, new_row_code(self._run)
        self.length = self._code.length

    def costs(self, rows: ArrayLike) -> Floats:
        """The cost of each row of an integer array whose shape is [count, length].

        An invalid row costs more than any valid one, and more the further it is from valid.
        """
        checked = self._permutations(rows)
        costs = np.zeros(len(checked))
        with self._lock:
            cost_rows(self._tables, self._state, self._code, checked, costs)
            self._report(
                costs, lambda run, n: run.offer(self._orders(checked[n, None]) or (), costs[n])
            )
        return costs

    def layout(self, row: ArrayLike) -> tuple[Any, ...] | None:
        """The layout of one row, for `evaluate` or to return. None if the row is invalid."""
        with self._lock:
            orders = self._orders(self._permutations(np.asarray(row)[None]))
        if orders is None:
            return None
        floors = layout_of(self._instance, orders)
        return tuple(floor.to_dict() if isinstance(floor, Record) else floor for floor in floors)

    def _orders(self, one_row: Ints) -> Orders | None:
        cost_rows(self._tables, self._state, self._code, one_row, cost := np.zeros(1))
        is_valid = cost[0] < self._tables.cost_limit
        return orders_in(self._state.order, self._state.filled) if is_valid else None

    def _permutations(self, rows: ArrayLike) -> Ints:
        """The kernel trusts its rows, so they are checked here."""
        try:
            given = np.asarray(rows)
        except ValueError:
            raise InputError(
                f"rows: their lengths differ. Give each {self.length} numbers."
            ) from None
        given = given.reshape(0, self.length) if given.shape == (0,) else given
        if given.ndim != 2 or given.shape[1] != self.length or given.dtype.kind not in "iuf":
            raise InputError(
                f"rows: found {given.dtype} values in the shape {list(given.shape)}. Give whole "
                f"numbers in the shape [count, {self.length}]; for one row, write costs([row])."
            )
        is_wrong = (np.sort(given, axis=1) != np.arange(self.length)).any(axis=1)
        if is_wrong.any():
            raise InputError(
                f"rows[{is_wrong.argmax()}] is no permutation. Give each number from 0 to "
                f"{self.length - 1} once."
            )
        return np.array(given, dtype=np.int64, order="C")


class BoxScorer(_AnyScorer):
    """The costs of layouts in free rectangles, each written as an array of boxes.

    A box is five numbers: its floor, counted from 1, and its x, y, width and depth. A floor is
    rounded to the nearest whole number. Each layout counts as one evaluation, as with a `Scorer`.

    Attributes
    ----------
    names
        The departments that are not fixed. A layout has one box for each, in this order.
    """

    names: tuple[str, ...]

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.names, self._state = tuple(instance.cells), state_for_boxes(instance, self._tables)

    def measure(self, boxes: ArrayLike) -> tuple[Floats, Floats]:
        """The cost and the violation of each layout, in an array of the shape [count, names, 5].

        The violation is 0 for a valid layout, and grows with the distance from one. The cost is
        that of the flows and the penalties, whether or not the layout is valid.
        """
        checked = self._checked(boxes)
        with self._lock:
            costs, violations = self._measure(checked)
            valid = np.where(violations > 0, np.inf, costs)
            self._report(valid, lambda run, n: self._offer(run, checked[n]))
        return costs, violations

    def costs(self, boxes: ArrayLike) -> Floats:
        """One number for each layout. An invalid one costs more than any valid one."""
        costs, violations = self.measure(boxes)
        return np.where(violations > 0, self._tables.cost_limit * (1 + violations), costs)

    def layout(self, boxes: ArrayLike) -> dict[str, Any] | None:
        """The rectangles of one layout, for `evaluate` or to return. None if it is invalid."""
        rectangles = self._rectangles(self._checked(np.asarray(boxes)[None])[0])
        try:
            self._run.family.check(rectangles)
        except InputError:
            return None
        return rectangles

    def _measure(self, boxes: Floats) -> tuple[Floats, Floats]:
        corner, sides = np.split(boxes[..., 1:] / self._tables.length_unit, 2, axis=2)
        layouts = np.concatenate([corner, corner + sides, boxes[..., :1] - 1], axis=2)
        cost_boxes(self._tables, self._state, layouts, outcomes := np.zeros((len(boxes), 2)))
        return outcomes[:, 0], outcomes[:, 1]

    def _rectangles(self, boxes: Floats) -> dict[str, Any]:
        return {
            name: dict(zip(PlacedRectangle.model_fields, (int(floor), *box), strict=True))
            for name, (floor, *box) in zip(self.names, boxes.tolist(), strict=True)
        }

    def _offer(self, run: Run, boxes: Floats) -> None:
        with suppress(InputError):  # at the very edge of a tolerance
            run.offer_layout(self._rectangles(boxes))

    def _checked(self, boxes: ArrayLike) -> Floats:
        """The kernel trusts its boxes, so they are checked here."""
        wanted = f"Give numbers in the shape [count, {len(self.names)}, 5]"
        try:
            given = np.array(boxes, dtype=float, order="C")
        except (ValueError, TypeError):
            raise InputError(f"boxes: they are not an array of numbers. {wanted}.") from None
        given = given.reshape(0, len(self.names), 5) if given.shape == (0,) else given
        if given.shape[1:] != (len(self.names), 5):
            raise InputError(
                f"boxes: their shape is {list(given.shape)}. {wanted}. One layout is [boxes]."
            )
        floors, count = given[..., 0].round(), len(self._instance.floors)
        given[..., 0], corner = floors, given[..., 1:3]
        is_good = (floors >= 1) & (floors <= count) & (corner + given[..., 3:] > corner).all(axis=2)
        if not (is_good := is_good & (np.abs(given) < limits.LARGEST_NUMBER).all(axis=2)).all():
            layout, box = np.argwhere(~is_good)[0]
            raise InputError(
                f"boxes[{layout}][{box}] is {given[layout, box].tolist()}. Give a floor from 1 to "
                f"{count}, a finite x and y, and a width and a depth above 0."
            )
        return given


def scorer(instance: InstanceLike, *, layout: FamilyName | None = None) -> Any:
    """Make a fast, compiled cost function for a heuristic of your own.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    layout
        The layout family, in place of the instance's own.

    Returns
    -------
    Scorer or BoxScorer
        Along the curves and in bays, a `Scorer` of permutations. In free rectangles, a `BoxScorer`.

    Examples
    --------
    >>> scorer = flpcompare.scorer("n06a")
    >>> row = list(range(scorer.length))
    >>> cost = flpcompare.evaluate("n06a", scorer.layout(row)).cost
    >>> round(cost, 6) == round(float(scorer.costs([row])[0]), 6)
    True
    """
    loaded = require_support("the scorer", _TAKES, load(instance, layout=layout))
    load_units(units_of("scorer"), loaded.layout.family)
    return _SCORERS.get(loaded.layout.family, Scorer)(loaded)


_SCORERS: dict[FamilyName, type[_AnyScorer]] = {"free": BoxScorer}


def cost_one_row(run: Run) -> None:
    """Call what a heuristic of the user's own may call."""
    trial = _SCORERS.get(run.instance.layout.family, Scorer)(run.instance)
    if isinstance(trial, Scorer):
        trial.layout(np.arange(trial.length))
    elif isinstance(trial, BoxScorer):
        trial.measure(np.ones((1, len(trial.names), 5)))
