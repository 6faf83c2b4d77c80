"""A linear program with choices, which a small branch and bound makes only where it must.

It is far quicker than a MIP solver on programs of a few rooms, most of which end at their root.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from flpcompare.problem.linear_program import LinearProgram, Terms

_HOLDS, _NEARLY_HOLDS = 1e-7, 1e-4
_CONSTANT = -1  # in place of a column

Sum = Terms
"""A linear expression. As a row, it is at least 0."""


def constant(value: float) -> Sum:
    """An expression with no variable."""
    return {_CONSTANT: float(value)}


def plus(*parts: tuple[float, Sum], offset: float = 0.0) -> Sum:
    """A sum of multiples of expressions."""
    total = {_CONSTANT: offset}
    for factor, part in parts:
        for column, value in part.items():
            total[column] = total.get(column, 0.0) + factor * value
    return total


class Choice(NamedTuple):
    """Rows that must all hold, and a cost of taking them."""

    rows: Sequence[Sum]
    cost: float = 0.0


class Solution(NamedTuple):
    """Its last value is 1, for the constants."""

    cost: float
    values: list[float]

    def of(self, expression: Sum) -> float:
        return sum(self.values[column] * value for column, value in expression.items())

    def shortfall(self, choice: Choice) -> float:
        return max([0.0, *(-self.of(row) for row in choice.rows)])


class DisjunctiveProgram:
    """Each disjunction needs one of its choices. `cuts` gives any convex rows that are missing."""

    def __init__(self, cuts: Callable[[Solution], list[Sum]]) -> None:
        self._program, self._cuts = LinearProgram(), cuts
        self._open: list[list[Choice]] = []
        self._rows_of: dict[int, list[tuple[int, float]]] = {}
        self.columns, self.fixed_cost, self.is_undecided = 0, 0.0, False

    def column(self, low: float = 0.0, high: float = math.inf, cost: float = 0.0) -> Sum:
        self.columns += 1
        return {self._program.column(low, high, cost): 1.0}

    def require(self, row: Sum) -> tuple[int, float]:
        terms = {column: value for column, value in row.items() if column != _CONSTANT and value}
        low = -row.get(_CONSTANT, 0.0)
        return self._program.row(terms, low), low

    def require_one_of(self, choices: list[Choice]) -> None:
        if len(choices) > 1:
            self._open.append(choices)
            return
        self.fixed_cost += choices[0].cost if choices else math.inf
        for row in (row for each in choices for row in each.rows):
            self.require(row)

    def follow(self, guide: Solution) -> None:
        """Make every choice as a known solution does."""

        def misfit(choice: Choice) -> tuple[float, ...]:
            shortfall = guide.shortfall(choice)
            return max(shortfall, _NEARLY_HOLDS), choice.cost, shortfall

        for choices in self._open:
            self.require_one_of([min(choices, key=misfit)])
        self._open = []

    def solutions(self, cutoff: Callable[[], float]) -> Iterator[Solution]:
        """Each best solution of a branch that is under the cutoff, which may fall meanwhile."""
        return self._branch(self._open, self.fixed_cost, cutoff)

    def _branch(
        self, undecided: list[list[Choice]], cost: float, cutoff: Callable[[], float]
    ) -> Iterator[Solution]:
        while (solution := self._solve(cost, cutoff())) is not None:
            shortfalls = [
                min((solution.shortfall(e) for e in choices if not e.cost), default=math.inf)
                for choices in undecided
            ]
            if (worst := max(shortfalls, default=0.0)) > _HOLDS:
                choices = undecided[shortfalls.index(worst)]
                others = [each for each in undecided if each is not choices]
                for choice in sorted(choices, key=lambda e: (e.cost, solution.shortfall(e))):
                    self._take(choice, is_taken=True)
                    yield from self._branch(others, cost + choice.cost, cutoff)
                    self._take(choice, is_taken=False)
                return
            if not (cuts := self._cuts(solution)):
                yield solution
                return
            for row in cuts:
                self.require(row)

    def _solve(self, cost: float, cutoff: float) -> Solution | None:
        if cost >= cutoff:
            return None
        if (solved := self._program.solve(math.inf)) is None:
            self.is_undecided |= not self._program.is_infeasible()
            return None
        is_under = cost + solved[0] < cutoff
        return Solution(cost + solved[0], [*solved[1].tolist(), 1.0]) if is_under else None

    def _take(self, choice: Choice, *, is_taken: bool) -> None:
        if id(choice) not in self._rows_of:
            self._rows_of[id(choice)] = list(map(self.require, choice.rows))
            return
        for row, low in self._rows_of[id(choice)]:
            self._program.bound_row(row, low if is_taken else -math.inf)
