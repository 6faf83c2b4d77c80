"""Small compiled functions that the kernels of several solvers use."""

import numpy as np
from numpy.random import Generator

from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.tables import Floats, Tables


@inner
def non_negative(index: int) -> int:
    """An index that is never negative, in a form from which the compiler can see that.

    numba tests a signed index at each use, in case it counts from the end. That costs an anneal a
    tenth of its time. So hot functions clamp their indices once, and hot loops use `index_range`.
    """
    return max(index, 0)


@inner
def index_range(first: int, end: int) -> range:
    """A range of unsigned numbers. Use them only as indices, since their differences wrap."""
    return range(np.uint64(non_negative(first)), np.uint64(non_negative(end)))


@inner
def random_index(count: int, random: Generator) -> int:
    """A uniform whole number below `count`. In numba this is much faster than `integers`."""
    return non_negative(int(random.random() * count))


@inner
def row_argmin(values: Floats, row: int, count: int) -> int:
    """The position of the least of a row's first `count` values. On a tie it is the first."""
    best, least = 0, values[row, 0]
    for column in range(count):
        if values[row, column] < least:
            best, least = column, values[row, column]
    return non_negative(best)


@inner
def random_partner(tables: Tables, department: int, random: Generator) -> int:
    """A department that this one has a flow with, or itself if it has none."""
    first = tables.links.start[department]
    degree = int(tables.links.start[department + 1] - first)
    return int(tables.links.other[first + random_index(degree, random)]) if degree else department
