"""A floor in numbers: a slicing tree in postfix order, with its departments as the leaves.

A mark is negative, and has a side: left, right, top or bottom.

A *cut* follows two subtrees, and gives the first of them that side of its box. It divides the free
area as they need it. With its flag, it moves to the nearest side of an obstacle.

A *margin* follows one subtree, and leaves a strip empty on that side. The margins of a floor share
its spare area, by their weights. With its flag, the area goes into the subtree's rooms instead.
"""

LEFT, RIGHT, TOP, BOTTOM = range(4)
SIDE, FLAG = 3, 4  # masks of a mark's code
WEIGHT_SHIFT = 3  # a cut has a weight of 0
WHOLE_WEIGHT = 1 << 30  # of a floor's margins together, at first


def mark(side: int, weight: int) -> int:
    """The mark of a cut, or with a weight, of a margin. `side` may include the flag."""
    return ~(weight << WEIGHT_SHIFT | side)
