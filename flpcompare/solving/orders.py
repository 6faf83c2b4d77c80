"""Layouts in numbers, as the searches keep them: a sequence for each floor.

It has the floor's departments, and any marks that the family needs. Marks are negative.
"""

from collections.abc import Iterable, Sequence

from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout
from flpcompare.solving.tables import Ints, Orders, Tables


def departments_in(order: Sequence[int]) -> list[int]:
    """One floor's departments, without the marks."""
    return [each for each in order if each >= 0]


def assignment_of(tables: Tables, orders: Orders) -> Ints:
    """The floor of each department."""
    floor_of = tables.pin.copy()
    for floor, order in enumerate(orders):
        floor_of[departments_in(order)] = floor
    return floor_of


def names_of(instance: Instance, orders: Orders) -> Layout:
    """The names of each floor's departments."""
    names = list(instance.cells)
    return tuple(tuple(names[each] for each in departments_in(order)) for order in orders)


def numbers_of(instance: Instance, layout: Iterable[Iterable[str]]) -> Orders:
    """The reverse of `names_of`."""
    number = {name: index for index, name in enumerate(instance.cells)}
    return [[number[name] for name in names] for names in layout]
