"""The first assignment to floors, which is handed to a solver, or a proof that none fits."""

import numpy as np

from flpcompare.methods.rule_packing import floors_with_rules
from flpcompare.problem.packing import UNPINNED, pack, room_after_pins
from flpcompare.solving.clock import off_the_clock
from flpcompare.solving.orders import assignment_of
from flpcompare.solving.run import InfeasibleError, Run
from flpcompare.solving.tables import Ints, without_rules


def feasible_floors(run: Run) -> Ints | None:
    """A floor for each department, or None if time runs out. Raises InfeasibleError on a proof.

    It keeps all rules, except that its layouts may break a distance, or a limit of their bays.
    """
    if start := run.start_orders:
        return assignment_of(run.tables, start)
    floor_of = _fitting_floors(run)
    if cause := run.family.impossible_limit():
        raise InfeasibleError(" ".join([cause, *run.family.building_warnings()]))
    return floors_with_rules(run) if run.tables.has_rules and floor_of is not None else floor_of


def _fitting_floors(run: Run) -> Ints | None:
    """This is bin packing. Greedy methods solve nearly every case, and a MIP solves the rest."""
    tables = run.tables
    if tables.has_rules:  # they come later, so that a message can name the one at fault
        tables = without_rules(run.instance, tables)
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
    with off_the_clock():
        from flpcompare.mip.assignment import exact_packing  # Pyomo is slow to import
    return exact_packing(run, tables)


def offer_first_layout(run: Run, floor_of: Ints) -> bool:
    """Offer the run a layout with these floors. Returns whether a better one could exist."""
    run.offer_first_layout(floor_of)
    return run.tables.movable > 0 and run.cost > 0


def heuristic_start(run: Run) -> Ints | None:
    """The assignment from which a heuristic starts, or None if it has nothing to search."""
    floor_of = feasible_floors(run)
    return floor_of if floor_of is not None and offer_first_layout(run, floor_of) else None
