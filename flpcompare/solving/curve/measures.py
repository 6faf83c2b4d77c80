"""The curves as arrays. Lengths are in cells.

A slot is a run of as many cells as the greatest common divisor of the departments' cell counts.
"""

import math

import numpy as np

from flpcompare.problem.instance import Instance
from flpcompare.solving.tables import Measures, numbered_names


def curve_measures(instance: Instance) -> Measures:
    """The sizes and the curves of an instance."""
    names = numbered_names(instance)
    slot_cells = math.gcd(*instance.cells.values()) or 1
    size = np.array([instance.cells.get(name, 0) // slot_cells for name in names])
    capacity = np.minimum(np.array(instance.capacities) // slot_cells, size.sum())
    sums = np.zeros((2, len(capacity), capacity.max() + 1))
    fixed = np.zeros((2, len(names)))
    for floor, (grid, slots) in enumerate(zip(instance.grids, capacity, strict=True)):
        running = np.cumsum(grid.curve[: slots * slot_cells] + 0.5, axis=0)
        sums[:, floor, 1 : slots + 1] = running[slot_cells - 1 :: slot_cells].T
        for name, cells in grid.fixed.items():
            fixed[:, names.index(name)] = cells.mean(axis=0) + 0.5
    curves = [sums[:, floor].tobytes() for floor in range(len(capacity))]
    cell_size = instance.building.cell_size
    return Measures(cell_size, size, size.tolist(), capacity, curves, fixed, slot_cells, sums)
