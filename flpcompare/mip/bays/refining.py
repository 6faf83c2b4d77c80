"""More directions for Euclidean distances, so that the model is exact on one more layout."""

import math

import numpy as np

from flpcompare.mip.bays.data import BayData, Offset
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.solving.orders import layout_of
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Orders, numbered_names

_NEAREST_ANGLES = 1e-5  # between two directions; a length between them is then right to 1e-10


def refined(run: Run, data: BayData, orders: Orders) -> BayData | None:
    """The data with the directions of this layout's offsets, or None if it has them all."""
    tables = run.tables
    try:
        positions = run.family.positions(layout_of(run.instance, orders))
    except BrokenRuleError:
        return None
    centroids = [positions[name].centroid for name in numbered_names(run.instance)]
    elevators = np.array([tables.elevator_x, tables.elevator_y]).T[::-1]
    points = np.vstack([np.array(centroids) / tables.length_unit, elevators])
    offsets: list[Offset] = list(
        zip(tables.pairs.first.tolist(), tables.pairs.second.tolist(), strict=True)
    )
    if len(tables.capacity) > 1:
        offsets += [(one, -1 - n) for one in range(tables.movable) for n in range(len(elevators))]
    added = {}
    for one, other in offsets if tables.euclidean else ():
        across, down = points[one] - points[other]
        angle = math.atan2(down, across) % math.tau
        known = [*data.angles_of((one, other)), math.tau]
        if min(abs(angle - each) for each in known) > _NEAREST_ANGLES:
            added[one, other] = (*data.angles.get((one, other), ()), angle)
    return data._replace(angles={**data.angles, **added}) if added else None
