"""Small compiled functions that the kernels of several solvers use."""

from numpy.random import Generator

from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.tables import Floats, Tables


@inner
def random_index(count: int, random: Generator) -> int:
    """A uniform whole number below `count`. In numba this is much faster than `integers`."""
    return int(random.random() * count)


@inner
def row_argmin(values: Floats, row: int, count: int) -> int:
    """The position of the least of a row's first `count` values. On a tie it is the first."""
    best = 0
    for column in range(1, count):
        if values[row, column] < values[row, best]:
            best = column
    return best


@inner
def random_partner(tables: Tables, department: int, random: Generator) -> int:
    """A department that this one has a flow with, or itself if it has none."""
    first = tables.links.start[department]
    degree = int(tables.links.start[department + 1] - first)
    return int(tables.links.other[first + random_index(degree, random)]) if degree else department
