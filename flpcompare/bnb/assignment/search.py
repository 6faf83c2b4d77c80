"""What the searches of level 1 have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from flpcompare.bnb.assignment.lanes import Lanes
from flpcompare.bnb.incumbent import Incumbent


class AssignmentSearch(ABC):
    """A search of level 1. No layout has a value under `bound`."""

    name: str

    def __init__(self, lanes: Lanes, incumbent: Incumbent) -> None:
        self._run, self._lanes, self._incumbent = lanes.run, lanes, incumbent
        lanes.aim_at(incumbent)
        self.bound = 0.0

    @property
    def work(self) -> int:
        return self._lanes.work

    @property
    def ended(self) -> bool:
        return self.bound >= self._incumbent.threshold

    @abstractmethod
    def steps(self) -> Iterator[None]:
        """Search to the end, and yield at pauses. The caller may stop at any of them."""
