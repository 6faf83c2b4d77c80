"""Fast costs for a heuristic of the user's own."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.methods.external import current_watch
from flpcompare.methods.warm_up import load_units, units_of
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import Record
from flpcompare.problem.schema import FamilyName
from flpcompare.problem.support import require_support
from flpcompare.runtime.options import Budget
from flpcompare.search.families import layout_of
from flpcompare.search.moves.positions import orders_in
from flpcompare.search.moves.rows import ROW_TAKES, cost_rows, new_row_code
from flpcompare.search.moves.space import space_of
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Ints, Orders

_LEAST_GAIN = 1e-12  # a row that is cheaper by a smaller share is no new best


class Scorer:
    """The costs of an instance's layouts, each written as a permutation. `scorer` makes one.

    During a run of your heuristic, each row counts as one evaluation, and each new best is traced.

    Attributes
    ----------
    length
        Any permutation of `range(length)` is a row, and stands for a layout that may be invalid.
    """

    length: int

    def __init__(self, instance: Instance) -> None:
        run = Run(instance, Budget(), seed=0)
        self._instance, self._tables, self._state = instance, run.tables, space_of(run).state
        self._code = new_row_code(run)
        self.length = self._code.length
        # A thread that the heuristic starts has no watch of its own.
        self._watch, self._lock = current_watch.get(), threading.Lock()

    def costs(self, rows: ArrayLike) -> Floats:
        """The cost of each row of an integer array whose shape is [count, length].

        An invalid row costs more than any valid one, and more the further it is from valid.
        """
        checked = self._permutations(rows)
        costs = np.zeros(len(checked))
        with self._lock:
            cost_rows(self._tables, self._state, self._code, checked, costs)
            watch = current_watch.get() or self._watch
            if run := watch and watch.run_on(self._instance):
                self._report(run, checked, costs)
        return costs

    def layout(self, row: ArrayLike) -> tuple[Any, ...] | None:
        """The layout of one row, for `evaluate` or to return. None if the row is invalid."""
        with self._lock:
            orders = self._orders(self._permutations(np.asarray(row)[None]))
        if orders is None:
            return None
        floors = layout_of(self._instance, orders)
        return tuple(floor.to_dict() if isinstance(floor, Record) else floor for floor in floors)

    def __reduce__(self) -> tuple[Any, ...]:
        """Libraries copy the objects that hold a scorer, and a lock cannot be copied."""
        return scorer, (self._instance,)

    def __deepcopy__(self, _: object) -> "Scorer":
        return self

    def _orders(self, one_row: Ints) -> Orders | None:
        cost_rows(self._tables, self._state, self._code, one_row, cost := np.zeros(1))
        is_valid = cost[0] < self._tables.cost_limit
        return orders_in(self._state.order, self._state.filled) if is_valid else None

    def _report(self, run: Run, rows: Ints, costs: Floats) -> None:
        """Of the rows that are a new best, one in each hundredth of the count so far is traced."""
        before = run.work["evaluations"]
        least = min(run.cost * (1 - _LEAST_GAIN), self._tables.cost_limit)
        records = np.flatnonzero(costs < np.minimum.accumulate(np.append(least, costs))[:-1])
        for row, following in zip(records.tolist(), [*records[1:], np.inf], strict=False):
            if following - row > (before + row) / 100 and (orders := self._orders(rows[row, None])):
                run.work["evaluations"] = before + row + 1
                run.offer(orders, float(costs[row]))
        run.work["evaluations"] = before + len(rows)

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


def scorer(instance: InstanceLike, *, layout: FamilyName | None = None) -> Scorer:
    """Make a fast, compiled cost function for a heuristic of your own.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    layout
        The layout family, in place of the instance's own.

    Returns
    -------
    Scorer
        It has a `length`, and the methods `costs(rows)` and `layout(row)`.

    Examples
    --------
    >>> scorer = flpcompare.scorer("n06a")
    >>> row = list(range(scorer.length))
    >>> cost = flpcompare.evaluate("n06a", scorer.layout(row)).cost
    >>> round(cost, 6) == round(float(scorer.costs([row])[0]), 6)
    True
    """
    loaded = require_support("the scorer", ROW_TAKES, load(instance, layout=layout))
    load_units(units_of("scorer"), loaded.layout.family)
    return Scorer(loaded)


def cost_one_row(run: Run) -> None:
    """Call what a heuristic of the user's own may call."""
    trial = Scorer(run.instance)
    trial.layout(np.arange(trial.length))
