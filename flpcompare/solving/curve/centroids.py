"""The centroid of a department on a curve, compiled."""

from flpcompare.solving.compiled import inner
from flpcompare.solving.tables import Tables


@inner
def centroid(tables: Tables, department: int, floor: int, start: int) -> tuple[float, float]:
    """The centroid of a movable department that starts at this slot."""
    end = start + tables.size[department]
    cells = tables.size[department] * tables.slot_cells
    return (
        (tables.sum_x[floor, end] - tables.sum_x[floor, start]) / cells,
        (tables.sum_y[floor, end] - tables.sum_y[floor, start]) / cells,
    )
