"""The order in which a search of level 1 decides the departments."""

import numpy as np

from flpcompare.solving.tables import Floats


def most_linked_first(priority: Floats, weight_between: Floats, count: int) -> list[int]:
    """Take the highest priority, `count` times. Each one taken adds its weights to the others."""
    priority, order = priority.copy(), list[int]()
    for _ in range(count):
        order.append(chosen := int(priority.argmax()))
        priority += weight_between[chosen]
        priority[chosen] = -np.inf
    return order
