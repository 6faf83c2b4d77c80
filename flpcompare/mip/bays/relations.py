"""Which departments share a bay, and in what order they and their bays come."""

from itertools import combinations, groupby, permutations

import pyomo.environ as pyo

from flpcompare.mip.bays.data import BayModel
from flpcompare.mip.model import Expression, Rows, ends
from flpcompare.solving.bays.orders import BREAK, FIRST_WALL, order_of_bays
from flpcompare.solving.tables import Orders


def add_relations(model: BayModel) -> None:
    """Add the binary variables of the bays, and the constraints that make them consistent."""
    pyomo, ordered = model.pyomo, list(permutations(range(model.tables.movable), 2))
    pyomo.wall = pyo.Var(range(len(model.tables.capacity)), model.bays.walls, domain=pyo.Binary)
    pyomo.nearer = pyo.Var(ordered, domain=pyo.Binary)
    pyomo.earlier = pyo.Var(ordered, domain=pyo.Binary)
    for family in (one_wall, one_relation, bays_in_order, no_cycle):
        model.add(family)


def same_bay(model: BayModel, one: int, other: int) -> Expression:
    """1 when two departments are in one bay."""
    return model.pyomo.earlier[one, other] + model.pyomo.earlier[other, one]


def other_bay(model: BayModel, one: int, other: int) -> Expression:
    """1 when two departments are in different bays of one floor."""
    return model.pyomo.nearer[one, other] + model.pyomo.nearer[other, one]


def one_wall(model: BayModel) -> Rows:
    """Each floor's bays start at one wall."""
    for floor in range(len(model.tables.capacity)):
        yield (floor,), sum(model.pyomo.wall[floor, wall] for wall in model.bays.walls) == 1


def one_relation(model: BayModel) -> Rows:
    """Two departments have one of the four relations if they share a floor, and else none."""

    def on_floor(department: int, floor: int) -> Expression:
        return model.pyomo.on_floor[department, floor] if floor in model.floors[department] else 0

    for one, other in combinations(range(model.tables.movable), 2):
        related = same_bay(model, one, other) + other_bay(model, one, other)
        for floor in model.floors[one]:
            here, there = on_floor(one, floor), on_floor(other, floor)
            yield (one, other, floor, 0), related >= here + there - 1
            yield (one, other, floor, 1), related <= 1 - here + there


def bays_in_order(model: BayModel) -> Rows:
    """A bay that is nearer than one department's is nearer than that bay, and than all later."""
    nearer = model.pyomo.nearer
    for one, other, third in permutations(range(model.tables.movable), 3):
        not_later = nearer[other, third] + same_bay(model, other, third)
        yield (one, other, third), nearer[one, other] + not_later - 1 <= nearer[one, third]


def no_cycle(model: BayModel) -> Rows:
    """No three departments each come before the next."""
    nearer, earlier = model.pyomo.nearer, model.pyomo.earlier
    for one, *others in combinations(range(model.tables.movable), 3):
        for other, third in ends(*others):
            steps = (one, other), (other, third), (third, one)
            yield (one, other, third), sum(nearer[step] + earlier[step] for step in steps) <= 2


def read_orders(model: BayModel) -> Orders:
    """The layout that the variables hold."""
    pyomo, departments = model.pyomo, range(model.tables.movable)

    def place(department: int) -> tuple[int, int]:
        others = [(other, department) for other in departments if other != department]
        nearer, earlier = (
            sum(round(own[pair].value) for pair in others) for own in (pyomo.nearer, pyomo.earlier)
        )
        return nearer, earlier

    orders = []
    for floor in range(len(model.tables.capacity)):
        here = [each for each in departments if floor in model.floors[each]]
        here = sorted((each for each in here if pyomo.on_floor[each, floor].value > 0.5), key=place)
        bays = [list(bay) for _, bay in groupby(here, lambda each: place(each)[0])]
        wall = max(model.bays.walls, key=lambda each: pyomo.wall[floor, each].value)
        orders.append(order_of_bays(wall, bays))
    return orders


def write_orders(model: BayModel, orders: Orders) -> list[Expression]:
    """Give the binary variables of the floors and the bays a layout's values, and return them."""
    pyomo, place = model.pyomo, {}
    for floor, order in enumerate(orders):
        for position, department in enumerate(order):
            place[department] = floor, list(order[:position]).count(BREAK), position
    for (floor, wall), variable in pyomo.wall.items():
        variable.value = int(orders[floor][0] == FIRST_WALL + wall)
    for (department, floor), variable in pyomo.on_floor.items():
        variable.value = int(place[department][0] == floor)
    for pair in pyomo.nearer:
        (floor, bay, position), (other_floor, its_bay, other_position) = map(
            place.__getitem__, pair
        )
        comes_first = floor == other_floor and position < other_position
        pyomo.nearer[pair].value = int(comes_first and bay != its_bay)
        pyomo.earlier[pair].value = int(comes_first and bay == its_bay)
    variables = pyomo.wall, pyomo.on_floor, pyomo.nearer, pyomo.earlier
    return [variable for each in variables for variable in each.values()]
