"""What today's layout breaks that is a reason to move: a room that must grow, or a hard rule."""

from collections.abc import Iterator
from typing import NamedTuple

from flpcompare.problem.free.family import FreeFamily, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Position, Positions
from flpcompare.problem.rules import broken_rules
from flpcompare.problem.today import new_departments, places_today
from flpcompare.problem.tolerances import SURVEY_TOLERANCE


class Requirement(NamedTuple):
    """It binds, and so is mended, as soon as one of its departments moves."""

    fault: str
    departments: frozenset[str]  # the movable ones. If there is none, no move can mend it.


def broken_today(instance: Instance) -> list[Requirement]:
    """Today's layout must have no overlap. A limit on a room's shape is no reason to move."""
    family, layout = FreeFamily(instance), as_layout(instance, places_today(instance))
    found = []
    for floor, placed in enumerate(layout):
        for name, room in family.free_rooms(floor, placed).items():
            faults, needed = [], family.limits[name].area
            if room.area < needed * (1 - SURVEY_TOLERANCE):
                faults.append(f"{name!r} has an area of {room.area:.7g}, and needs {needed:.7g}.")
            if (pin := instance.by_name[name].floor) not in (None, floor + 1):
                faults.append(f"{name!r} is pinned to floor {pin}, and it is on floor {floor + 1}.")
            found += [Requirement(fault, frozenset([name])) for fault in faults]
    return [*found, *_broken_rules(instance, family.positions(layout))]


def _broken_rules(instance: Instance, positions: Positions) -> Iterator[Requirement]:
    """A rule on a new department binds anyway, so that department may stand anywhere here."""
    new, old = new_departments(instance), list(places_today(instance))
    positions = {**positions, **dict.fromkeys(new, Position.in_rectangle(0, (0, 0, 1, 1)))}
    of_new = set(broken_rules(instance, positions, new))
    if faults := [fault for fault in broken_rules(instance, positions) if fault not in of_new]:
        by_name = {name: set(broken_rules(instance, positions, [name])) for name in old}
        for fault in faults:
            yield Requirement(fault, frozenset(name for name in old if fault in by_name[name]))
