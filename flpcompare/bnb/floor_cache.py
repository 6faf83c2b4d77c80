"""A bounded memory of floor tasks, from which the least recently used one is dropped."""

from collections import OrderedDict
from collections.abc import Iterator

import numpy as np

from flpcompare.bnb.floor_task import FloorCost, FloorTask, Restrictions
from flpcompare.solving.tables import Ints


class FloorCache:
    """What is known of each task. Floors of the same shape share their entries."""

    def __init__(self, shape_of: list[int], most_entries: int) -> None:
        """`shape_of` gives each floor the first floor on which every set costs the same."""
        self.shape_of, self._most_entries = shape_of, max(most_entries, 1)
        self._entries: OrderedDict[tuple[int, bytes, Restrictions], FloorCost] = OrderedDict()

    def of_task(self, task: FloorTask) -> FloorCost:
        packed = np.packbits(task.is_on_floor).tobytes()
        return self._entry((self.shape_of[task.floor], packed, task.restrictions))

    def of_assignments(self, assignments: Ints) -> Iterator[list[FloorCost]]:
        """For each assignment, what is known of its floors with no restrictions on elevators."""
        sets = [np.packbits(assignments == floor, axis=1) for floor in range(len(self.shape_of))]
        for row in range(len(assignments)):
            yield [
                self._entry((shape, each[row].tobytes(), ()))
                for shape, each in zip(self.shape_of, sets, strict=True)
            ]

    def _entry(self, key: tuple[int, bytes, Restrictions]) -> FloorCost:
        if known := self._entries.get(key):
            self._entries.move_to_end(key)
            return known
        if len(self._entries) >= self._most_entries:
            self._entries.popitem(last=False)
        known = self._entries[key] = FloorCost()
        return known
