"""What stands in the way of any layout in bays, as far as that shows without a search."""

from collections.abc import Iterator

import numpy as np

from flpcompare.problem.bays.rooms import view_from
from flpcompare.problem.instance import Instance
from flpcompare.problem.pieces import label_pieces
from flpcompare.problem.rooms.free_space import FreeSpace
from flpcompare.problem.rooms.shape_limits import ShapeLimits, shape_limits

_SLACK = 1 + 1e-6  # so that rounding never makes a possible shape look impossible


def cut_floor_warnings(instance: Instance) -> Iterator[str]:
    """A sentence on each floor whose free space is in several parts."""
    for number, space in enumerate(instance.free_spaces, 1):
        if (parts := label_pieces(space.is_free)[1]) > 1:
            yield (
                f"Obstacles cut floor {number} into {parts} parts. A room must be one piece, so "
                "few layouts in bays are valid there, or none. If a blocked strip is a corridor, "
                "remove it, and set layout.aisle to leave a corridor between the bays."
            )


def impossible_limit(instance: Instance) -> str | None:
    """A sentence on a department whose limits no bay can keep, if there is one."""
    limits = shape_limits(instance)
    departments = [each for each in instance.departments if not each.at]
    spaces = []
    for number, space in enumerate(instance.free_spaces, 1):
        allowed = [limits[each.name] for each in departments if each.may_take(number)]
        spaces.append((number, _Bays(space, allowed)))
    for department in departments:
        own, name = limits[department.name], department.name
        floors = [bays for number, bays in spaces if department.may_take(number)]
        if any(bays.could_hold(own) for bays in floors):
            continue
        side_alone = own._replace(max_aspect=1e12)
        if not any(bays.could_hold(side_alone) for bays in floors):
            advice = f"min_side of {own.min_side:g}. Lower it"
        elif any(bays.could_hold(own._replace(min_side=0)) for bays in floors):
            advice = (
                f"min_side of {own.min_side:g} and its max_aspect of {own.max_aspect:g}. Relax one"
            )
        else:
            advice = f"max_aspect of {own.max_aspect:g}. Raise it"
        return (
            f"no bay can give department {name!r}, whose area is {own.area:g}, a room that keeps "
            f"its {advice}, or change the floors."
        )
    return None


class _Bays:
    """The widths that a bay of one floor could have, given who may be in it."""

    def __init__(self, space: FreeSpace, allowed: list[ShapeLimits]) -> None:
        self._is_plain = not space.obstacles
        self._views = [view_from(space, wall) for wall in ("left", "top")]
        self._area = np.array([each.area for each in allowed])
        sides = [each.sides(is_rectangle=self._is_plain) for each in allowed]
        self._narrowest, self._widest = np.reshape(sides, (-1, 2)).T
        self._limits = set(allowed)

    def could_hold(self, own: ShapeLimits) -> bool:
        """A bay is as wide as the room, and others that suit that width must fill its length."""
        narrowest, widest = own.sides(is_rectangle=self._is_plain)
        for across, along, is_free in self._views:
            least, most = max(narrowest, own.area / along[-1]), min(widest, across[-1])
            widths = np.array([least, *self._narrowest[self._narrowest > least]])
            length = (is_free @ np.diff(along)).min()
            for width in widths[widths <= most * _SLACK]:
                suits = (self._narrowest <= width * _SLACK) & (width <= self._widest * _SLACK)
                others = self._area[suits | (not self._is_plain)].sum()
                if (others + own.area * (own not in self._limits)) * _SLACK >= width * length:
                    return True
        return False
