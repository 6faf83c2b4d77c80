"""From the relations to each department's exact centroid. A view is a floor with its wall."""

from collections.abc import Iterator

import pyomo.environ as pyo

from flpcompare.mip.bays.data import BayModel
from flpcompare.mip.bays.relations import same_bay
from flpcompare.mip.model import Expression, Rows
from flpcompare.problem.mesh import ROUNDING
from flpcompare.solving.bays.tables import BOTTOM, RIGHT, TOP

View = tuple[int, int, int]  # a department, a floor and a wall


def add_geometry(model: BayModel) -> None:
    """Add the widths, the lengths and the centroids."""
    pyomo, departments = model.pyomo, range(model.tables.movable)
    views = [view for department in departments for view in _views(model, department)]
    for name in ("in_view", "bay_area", "area_before", "along", "aisles"):
        pyomo.add_component(name, pyo.Var(views, domain=pyo.NonNegativeReals))
    pyomo.stretch = pyo.Var(departments, bounds=lambda _, each: stretch_range(model, each))
    pyomo.stretch_if_earlier = pyo.Var(list(pyomo.earlier), domain=pyo.NonNegativeReals)
    pyomo.centre = pyo.Var(departments, (0, 1))
    families = [one_view, view_of_wall, areas_of_bays, shape_limits, bays_fit]
    families += [stretch_product, bay_is_filled, place_along, centre_of_room]
    if model.bays.aisle:
        pyomo.opens_bay = pyo.Var(departments, bounds=(0, 1))
        pyomo.aisle_before = pyo.Var(list(pyomo.nearer), domain=pyo.NonNegativeReals)
        families += [first_in_bay, aisle_product, count_aisles]
    for family in families:
        model.add(family)


def stretch_range(model: BayModel, department: int) -> tuple[float, float]:
    """A stretch is the mean area over the area of the department's bay."""
    bays, lengths = model.bays, [_length(model, view) for view in _views(model, department)]
    largest = max(
        min(bays.widest[department] * max(lengths), bays.area.sum()), bays.area[department]
    )
    smallest = min(max(bays.narrowest[department] * min(lengths), bays.area[department]), largest)
    return float(bays.area.mean() / largest), float(bays.area.mean() / smallest)


def _views(model: BayModel, department: int) -> list[View]:
    return [
        (department, floor, wall) for floor in model.floors[department] for wall in model.bays.walls
    ]


def _length(model: BayModel, view: View) -> float:
    return model.bays.depth_and_length(*view[1:])[1]


def _total(model: BayModel, variables: Expression, department: int) -> Expression:
    return sum(variables[view] for view in _views(model, department))


def _with_others(model: BayModel) -> Iterator[tuple[int, list[int]]]:
    departments = range(model.tables.movable)
    return ((one, [other for other in departments if other != one]) for one in departments)


def one_view(model: BayModel) -> Rows:
    """A department is in one view of its floor."""
    for (department, floor), on_floor in model.pyomo.on_floor.items():
        views = (model.pyomo.in_view[department, floor, wall] for wall in model.bays.walls)
        yield (department, floor), sum(views) == on_floor


def view_of_wall(model: BayModel) -> Rows:
    """That view has the floor's wall. The department's place along its bay is 0 in the others."""
    for view, in_view in model.pyomo.in_view.items():
        yield (*view, 0), in_view <= model.pyomo.wall[view[1:]]
        yield (*view, 1), model.pyomo.along[view] <= in_view


def areas_of_bays(model: BayModel) -> Rows:
    """The area of a department's bay, and that of the bays before it."""
    pyomo, area = model.pyomo, model.bays.area.tolist()
    for one, others in _with_others(model):
        beside = sum(area[other] * same_bay(model, one, other) for other in others)
        yield (one, 0), _total(model, pyomo.bay_area, one) == area[one] + beside
        before = sum(area[other] * pyomo.nearer[other, one] for other in others)
        yield (one, 1), _total(model, pyomo.area_before, one) == before


def shape_limits(model: BayModel) -> Rows:
    """A bay's width suits each of its departments."""
    for view, in_view in model.pyomo.in_view.items():
        width = model.pyomo.bay_area[view] / _length(model, view)
        yield (*view, 0), width >= float(model.bays.narrowest[view[0]]) * in_view
        yield (*view, 1), width <= float(model.bays.widest[view[0]]) * in_view


def _across(model: BayModel, view: View, share_of_bay: float) -> Expression:
    """The distance from the wall to a line in the department's bay."""
    pyomo = model.pyomo
    area = pyomo.area_before[view] + share_of_bay * pyomo.bay_area[view]
    return area / _length(model, view) + model.bays.aisle * pyomo.aisles[view]


def bays_fit(model: BayModel) -> Rows:
    """Each department's bay ends before the far wall."""
    for view, in_view in model.pyomo.in_view.items():
        depth = model.bays.depth_and_length(*view[1:])[0] * (1 + ROUNDING)
        yield view, _across(model, view, 1) <= depth * in_view


def stretch_product(model: BayModel) -> Rows:
    """For a pair in one bay, this variable is the stretch of both. Otherwise it is 0."""
    pyomo = model.pyomo
    ranges = [stretch_range(model, each) for each in range(model.tables.movable)]
    for (one, other), product in pyomo.stretch_if_earlier.items():
        (low, high), (other_low, other_high), earlier = (
            ranges[one],
            ranges[other],
            pyomo.earlier[one, other],
        )
        yield (one, other, 0), product <= min(high, other_high) * earlier
        yield (one, other, 1), product >= max(low, other_low) * earlier
        # Both orders of the pair together, as seen from `one`.
        both, apart = (
            product + pyomo.stretch_if_earlier[other, one],
            1 - same_bay(model, one, other),
        )
        yield (one, other, 2), both <= pyomo.stretch[one] - low * apart
        yield (one, other, 3), both >= pyomo.stretch[one] - high * apart


def bay_is_filled(model: BayModel) -> Rows:
    """The shares of a bay's length add up to 1."""
    pyomo, weight = model.pyomo, (model.bays.area / model.bays.area.mean()).tolist()
    product = pyomo.stretch_if_earlier
    for one, others in _with_others(model):
        beside = sum(
            weight[other] * (product[one, other] + product[other, one]) for other in others
        )
        yield (one,), weight[one] * pyomo.stretch[one] + beside == 1


def place_along(model: BayModel) -> Rows:
    """A centroid follows the shares of the earlier departments, and half of its own."""
    pyomo, weight = model.pyomo, (model.bays.area / model.bays.area.mean()).tolist()
    for one, others in _with_others(model):
        before = sum(weight[other] * pyomo.stretch_if_earlier[other, one] for other in others)
        yield (
            (one,),
            _total(model, pyomo.along, one) == before + weight[one] * pyomo.stretch[one] / 2,
        )


def centre_of_room(model: BayModel) -> Rows:
    """Each view turns its places across and along the bays into x and y."""
    for department in range(model.tables.movable):
        points = []
        for view in _views(model, department):
            depth, length = model.bays.depth_and_length(*view[1:])
            across, along = _across(model, view, 0.5), length * model.pyomo.along[view]
            if view[2] in (RIGHT, BOTTOM):
                across = depth * model.pyomo.in_view[view] - across
            points.append((along, across) if view[2] >= TOP else (across, along))
        for axis, parts in enumerate(zip(*points, strict=True)):
            yield (department, axis), model.pyomo.centre[department, axis] == sum(parts)


def first_in_bay(model: BayModel) -> Rows:
    """A department opens its bay if none is earlier."""
    opens, earlier = model.pyomo.opens_bay, model.pyomo.earlier
    for one, others in _with_others(model):
        yield (one, one), opens[one] >= 1 - sum(earlier[other, one] for other in others)
        yield from (((one, other), opens[one] <= 1 - earlier[other, one]) for other in others)


def aisle_product(model: BayModel) -> Rows:
    """A department that opens a nearer bay puts one aisle before another."""
    for (one, other), aisle in model.pyomo.aisle_before.items():
        opens, nearer = model.pyomo.opens_bay[one], model.pyomo.nearer[one, other]
        yield (one, other, 0), aisle <= opens
        yield (one, other, 1), aisle <= nearer
        yield (one, other, 2), aisle >= opens + nearer - 1


def count_aisles(model: BayModel) -> Rows:
    """The aisles between the wall and a department's bay."""
    for one, others in _with_others(model):
        before = sum(model.pyomo.aisle_before[other, one] for other in others)
        yield (one,), _total(model, model.pyomo.aisles, one) == before
