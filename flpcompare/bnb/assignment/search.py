"""What the two searches of level 1 have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from flpcompare.bnb.assignment.completion import Completion
from flpcompare.bnb.floor_solver import FloorSolver
from flpcompare.bnb.incumbent import Incumbent
from flpcompare.solving.run import Run


class AssignmentSearch(ABC):
    """A search of level 1. No layout has a value under `bound`."""

    name: str

    def __init__(self, run: Run, floor_solver: FloorSolver, incumbent: Incumbent) -> None:
        self._run, self._floors, self._incumbent = run, floor_solver, incumbent
        self._completion = Completion(run, floor_solver, incumbent)
        self._own_work = 0
        self.bound = 0.0

    @property
    def work(self) -> int:
        return self._own_work + self._floors.work

    @property
    def ended(self) -> bool:
        return self.bound >= self._incumbent.threshold

    @abstractmethod
    def steps(self) -> Iterator[None]:
        """Search to the end, and yield at pauses. The caller may stop at any of them."""
