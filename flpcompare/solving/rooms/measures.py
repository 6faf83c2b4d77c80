"""The units of a family with rooms, and its departments and floors in whole slots.

Areas are rounded down, so whatever truly fits also fits in slots. The reverse need not hold.
"""

import math

import numpy as np

from flpcompare.problem.instance import Instance
from flpcompare.problem.mesh import ROUNDING
from flpcompare.problem.rooms.shape_limits import shape_limits
from flpcompare.solving.tables import Measures, numbered_names

_SLOTS = 2**16  # of the largest floor
_UNITS_ON_A_SIDE = 32


def length_unit(instance: Instance) -> float:
    """A power of two, so that scaling is exact, and tolerances mean the same in any unit."""
    longest = max(max(floor.width, floor.depth) for floor in instance.floors)
    return 2.0 ** round(math.log2(longest / _UNITS_ON_A_SIDE))


def room_measures(instance: Instance) -> Measures:
    """The sizes, floors and fixed points of an instance."""
    limits, unit, spaces = shape_limits(instance), length_unit(instance), instance.free_spaces
    whole = np.array([floor.width * floor.depth for floor in instance.floors])
    slot, names = whole.max() / _SLOTS, numbered_names(instance)
    size = np.array([int(limits[name].area / slot) if name in limits else 0 for name in names])
    # Only a fixed department has no size. The floors make room for those that are rounded up.
    is_tiny = (size == 0) & (np.arange(len(names)) < len(limits))
    free = np.array([space.area for space in spaces]) + len(limits) * ROUNDING * whole
    at = {each.name: each.at or (0, 0, 0, 0) for each in instance.departments}
    x, y, width, depth = np.array([at[name] for name in names]).T / unit
    return Measures(
        length_unit=unit,
        size=size + is_tiny,
        shapes=list(map(limits.get, names)),
        capacity=(free / slot).astype(np.int64) + is_tiny.sum(),
        outlines=[
            (*(lines.tobytes() for lines in space.mesh), space.is_free.tobytes())
            for space in spaces
        ],
        fixed=np.array([x + width / 2, y + depth / 2]),
        slot_cells=0,
        sums=np.zeros((2, len(spaces), 0)),
    )
