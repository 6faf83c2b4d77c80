"""The first assignment to floors, which is handed to a solver, or a proof that none fits."""

import numpy as np

from flpcompare.problem.packing import UNPINNED, pack, room_after_pins
from flpcompare.solving.run import InfeasibleError, Run
from flpcompare.solving.tables import Ints, orders_by_number


def feasible_floors(run: Run) -> Ints | None:
    """A floor for each department, or None if time runs out. Raises InfeasibleError on a proof.

    This is bin packing. Quick rules solve nearly every case, and a MIP solves the rest.
    """
    tables = run.tables
    sizes, pins, capacities = tables.size.tolist(), tables.pin.tolist(), tables.capacity.tolist()
    room = room_after_pins(sizes, pins, capacities)
    if min(room) < 0:
        raise InfeasibleError(
            f"the departments pinned to floor {room.index(min(room)) + 1} do not fit on it. "
            "Enlarge the floor, or unpin one."
        )
    for name, size, pin in zip(run.instance.cells, sizes, pins, strict=False):
        if pin == UNPINNED and size > max(room):
            raise InfeasibleError(
                f"no floor has room for department {name!r}. Enlarge a floor, or split it."
            )
    if (floors := pack(sizes, pins, capacities)) is not None:
        return np.array(floors)
    with run.off_the_clock():
        from flpcompare.mip.assignment import exact_packing  # Pyomo is slow to import
    return exact_packing(run)


def offer_first_layout(run: Run, floor_of: Ints) -> bool:
    """Offer the run a layout with these floors. Returns whether a better one could exist."""
    run.offer(orders_by_number(run.tables, floor_of))
    return run.tables.movable > 0 and run.cost > 0


def heuristic_start(run: Run) -> Ints | None:
    """The assignment from which a heuristic starts, or None if it has nothing to search."""
    floor_of = feasible_floors(run)
    return floor_of if floor_of is not None and offer_first_layout(run, floor_of) else None
