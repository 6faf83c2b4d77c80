"""The errors in blocked and fixed rectangles that every layout family reports."""

from flpcompare.problem.errors import InputError
from flpcompare.problem.parts import Department


def outside_error(width: float, depth: float) -> InputError:
    """For a rectangle that is not within a floor of this size."""
    return InputError(
        f"the rectangle reaches outside the floor, which is {width:g} by {depth:g}. Move or "
        "shrink it; its form is [x, y, width, depth]."
    )


def too_small_error(holds: float, department: Department) -> InputError:
    """For a fixed department whose rectangle holds only this area."""
    return InputError(
        f"the rectangle holds {holds:g}, less than the area of {department.area:g}. Enlarge it, or "
        "lower the area."
    )


def overlap_error(other: str) -> InputError:
    """For a fixed department that overlaps what `other` names."""
    return InputError(f"the rectangle overlaps {other}. Move one of the two.")
