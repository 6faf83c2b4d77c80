"""The dual simplex method for small linear programs, compiled. See models/bnb-free.md.

It keeps the dense inverse of the tight rows, and stores no other row: its caller finds a row that
the point breaks, and makes it enter. Every variable is at least 0, and has a cost of at least 0.

The inverse gathers rounding errors, so no bound is read from it. Each bound, and each claim that
there is no solution, is computed again from the tight rows themselves.
"""

import math
from collections.abc import Iterable
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.problem.tolerances import SUM_ROUNDING
from flpcompare.runtime.jit.decorators import inner, subroutine
from flpcompare.search.primitives import non_negative
from flpcompare.search.tables import Floats, Indices, zeroed

# A row says that a sum of terms is at least its limit. It has the number of each term's variable,
# then each coefficient, and then the limit. An unused term has a coefficient of 0.
TERMS = 4
LIMIT = 2 * TERMS
ROW_LENGTH = LIMIT + 1
Row = tuple[float, ...]
Term = tuple[int, float]  # a variable, and its coefficient

POINT, _MULTIPLIERS = -2, -1  # the last two lines of a basis

_LEAST_PIVOT = 1e-9
_DUAL_SLACK = 1e-12  # of the largest cost, so that the ratio test can choose among near ties
_NOISE = 1e-13  # an entry of the inverse that is smaller than this is 0


class Bases(NamedTuple):
    """Some bases of one program, each in a slot, and the arrays that a pivot works in."""

    lines: Floats  # [slot, line, tight row]: the inverse by variable, the point, the multipliers
    tight: Floats  # [slot, tight row, ROW_LENGTH]
    objective: Annotated[Floats, "slot"]  # an estimate, which `safe_bound` has to confirm
    cost: Floats  # by variable
    scale: float  # the largest cost, or 1 if there is none
    upper: float  # no variable needs to be larger
    entering: Annotated[Floats, ROW_LENGTH]
    alpha: Annotated[Floats, "variable"]  # the entering row, in terms of the tight ones
    columns: Annotated[Indices, "entry"]  # where `alpha` is not 0. A pivot visits only these few.
    changed: Annotated[Indices, "entry"]  # the variables that a pivot moves
    residual: Annotated[Floats, "variable"]


def basis_size(variables: int) -> int:
    """The numbers that one slot takes."""
    return variables * (variables + 2 + ROW_LENGTH)


def new_bases(cost: Floats, noise: Floats, upper: float, slots: int, memory: Floats) -> Bases:
    """The slots are laid out in `memory`, so that many small programs can use the same pages.

    In the first, each variable is at 0. The noise in the costs keeps the method from cycling.
    """
    count, variables, scale = len(cost), np.arange(len(cost)), float(cost.max()) or 1.0
    split, end = slots * (count + 2) * count, slots * basis_size(count)
    lines = memory[:split].reshape(slots, count + 2, count)
    tight = memory[split:end].reshape(slots, count, ROW_LENGTH)
    lines[0], tight[0] = 0.0, 0.0
    lines[0, variables, variables], lines[0, _MULTIPLIERS] = 1.0, cost + noise
    tight[0, :, 0], tight[0, :, TERMS] = variables, 1.0
    axes = {"slot": slots, "variable": count, "entry": count + 1}
    return zeroed(Bases, axes, lines=lines, tight=tight, cost=cost, scale=scale, upper=upper)


@inner
def copy_basis(bases: Bases, source: int, target: int) -> None:
    _copy(bases.lines[source], bases.lines[target])
    _copy(bases.tight[source], bases.tight[target])
    bases.objective[target] = bases.objective[source]


@inner
def _copy(source: Floats, target: Floats) -> None:
    numbers, copies = source.flat, target.flat
    for position in range(source.size):
        copies[position] = numbers[position]


def row_of(terms: Iterable[Term], limit: float) -> Row:
    variables, coefficients = zip(*[*terms, *[(0, 0.0)] * TERMS][:TERMS], strict=True)
    return (*variables, *coefficients, limit)


@inner
def write_row(
    row: Floats,
    variables: tuple[int, int, int, int],
    coefficients: tuple[float, float, float, float],
    limit: float,
) -> None:
    row[0], row[1], row[2], row[3] = variables
    row[4], row[5], row[6], row[7] = coefficients
    row[LIMIT] = limit


@inner
def copy_row(source: Floats, target: Floats) -> None:
    for field in range(ROW_LENGTH):
        target[field] = source[field]


@inner
def violation(row: Floats, point: Floats) -> float:
    """By how much the point falls short of the row's limit."""
    short = row[LIMIT]
    for term in range(TERMS):
        short -= row[TERMS + term] * point[np.uint32(row[term])]
    return float(short)


@subroutine
def pivot(bases: Bases, slot: int, violated_by: float) -> bool:
    """Make the entering row tight. Returns False if no row can leave for it."""
    variables, lines, alpha = len(bases.cost), bases.lines[slot], bases.alpha
    point, multipliers = lines[POINT], lines[_MULTIPLIERS]
    count, columns = _express_entering_row(bases, lines), bases.columns
    leaving = _ratio_test(bases, count, multipliers)
    if leaving < 0:
        return False
    inverse_pivot = 1 / alpha[leaving]
    step = max(multipliers[leaving], 0.0) * inverse_pivot
    for entry in range(count):
        multipliers[columns[entry]] -= step * alpha[columns[entry]]
    multipliers[leaving] = step
    bases.objective[slot] += step * violated_by
    for variable in bases.changed[: _list_nonzeros(lines[:variables, leaving], bases.changed)]:
        line = lines[variable]
        factor = line[leaving] * inverse_pivot
        point[variable] += factor * violated_by
        for entry in range(count):
            line[columns[entry]] -= factor * alpha[columns[entry]]
        line[leaving] = factor
    copy_row(bases.entering, bases.tight[slot, leaving])
    return True


@inner
def _express_entering_row(bases: Bases, lines: Floats) -> int:
    """Fill `alpha`, and list its columns that are not 0. Returns how many there are."""
    row, alpha = bases.entering, bases.alpha
    first, second = lines[np.uint32(row[0])], lines[np.uint32(row[1])]
    third, fourth = lines[np.uint32(row[2])], lines[np.uint32(row[3])]
    a, b, c, d = row[4], row[5], row[6], row[7]
    for column in range(len(alpha)):
        alpha[column] = (
            a * first[column] + b * second[column] + c * third[column] + d * fourth[column]
        )
    return _list_nonzeros(alpha, bases.columns)


@inner
def _list_nonzeros(numbers: Floats, positions: Indices) -> int:
    """Returns how many there are. It has no branch, since the processor could not predict one."""
    count = 0
    for position in range(len(numbers)):
        positions[count] = position
        count = non_negative(count + (abs(numbers[position]) > _NOISE))
    return count


@inner
def _ratio_test(bases: Bases, count: int, multipliers: Floats) -> int:
    """Harris's two passes: the longest step that is nearly feasible, and its largest pivot."""
    alpha, longest = bases.alpha, math.inf
    for column in bases.columns[:count]:
        ratio = (max(multipliers[column], 0.0) + _DUAL_SLACK * bases.scale) / alpha[column]
        longest = min(longest, ratio if alpha[column] > _LEAST_PIVOT else math.inf)
    leaving, largest = -1, _LEAST_PIVOT
    for column in bases.columns[:count]:
        if (alpha[column] > largest) & (multipliers[column] <= longest * alpha[column]):
            leaving, largest = column, alpha[column]
    return leaving


@inner
def safe_bound(bases: Bases, slot: int) -> float:
    """A lower bound on the cost, whatever errors the multipliers have."""
    for variable in range(len(bases.cost)):
        bases.residual[variable] = bases.cost[variable]
    return max(_lagrangian(bases, slot, bases.lines[slot, _MULTIPLIERS], 0.0), 0.0)


@inner
def is_infeasible(bases: Bases, slot: int) -> bool:
    """After a pivot that failed: whether its ray really proves that there is no solution."""
    row = bases.entering
    for variable in range(len(bases.cost)):
        bases.residual[variable], bases.alpha[variable] = 0.0, -bases.alpha[variable]
    for term in range(TERMS):
        bases.residual[np.uint32(row[term])] -= row[TERMS + term]
    return _lagrangian(bases, slot, bases.alpha, row[LIMIT]) > 0


@subroutine
def _lagrangian(bases: Bases, slot: int, multipliers: Floats, constant: float) -> float:
    """The least of `residual` times the variables plus the constant, by weak duality.

    What the tight rows leave of a variable's cost is charged against that variable's range.
    """
    total, magnitude = constant, abs(constant)
    for column in range(len(bases.cost)):
        multiplier, row = max(multipliers[column], 0.0), bases.tight[slot, column]
        total += multiplier * row[LIMIT]
        magnitude += multiplier * (abs(row[LIMIT]) + TERMS * bases.upper)
        for term in range(TERMS):
            bases.residual[np.uint32(row[term])] -= multiplier * row[TERMS + term]
    for variable in range(len(bases.cost)):
        total += min(bases.residual[variable], 0.0) * bases.upper
    return float(total - SUM_ROUNDING * magnitude)
