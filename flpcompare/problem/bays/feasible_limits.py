"""Shape limits under which an instance is known to have a layout in bays."""

import math
import random
from collections.abc import Iterator, Sequence

from flpcompare.problem.bays.rooms import rooms_of
from flpcompare.problem.bays.simple_bays import simple_bays
from flpcompare.problem.instance import Instance
from flpcompare.problem.packing import UNPINNED, pack
from flpcompare.problem.rooms.shape_limits import shape_limits

_MOST_ORDERS = 30  # for each floor


def in_feasible_bays(instance: Instance) -> Instance:
    """A generated instance in bays. A department gets a higher `max_aspect` if it may need one.

    What this produces is part of the generator's output, and must never change.
    """
    instance = instance.model_copy(update={"layout": {"family": "bays"}})
    limits, cells, needed = shape_limits(instance), instance.cells, {}
    floor_of = pack(list(cells.values()), [UNPINNED] * len(cells), instance.capacities)
    assert floor_of is not None
    draw = random.Random(0)
    for floor, space in enumerate(instance.free_spaces):
        names = [name for name, own in zip(cells, floor_of, strict=True) if own == floor]
        bays = simple_bays(space, _orders(sorted(names, key=limits.__getitem__), draw), limits, 0)
        for name, room in rooms_of(space, bays, limits, 0).items():
            if sum(room.sides) > limits[name].half_perimeter:
                needed[name] = math.ceil(limits[name].aspect_of(*room.sides))
    departments = [
        each.model_copy(update={"max_aspect": needed.get(each.name)})
        for each in instance.departments
    ]
    return instance.model_copy(update={"departments": departments})


def _orders(by_area: list[str], draw: random.Random) -> Iterator[Sequence[str]]:
    yield by_area
    for _ in range(_MOST_ORDERS - 1):
        yield sorted(by_area, key=lambda _: draw.random())
