"""A layout, and the cells that it gives to each department."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from flpcompare.problem.errors import InputError, listing, suggest
from flpcompare.problem.grid import Cells
from flpcompare.problem.instance import Instance

Layout = tuple[tuple[str, ...], ...]
"""For each floor, the departments that are not fixed, in their order along its curve."""

LayoutLike = Iterable[Iterable[str]]


class Region(NamedTuple):
    floor: int  # counted from 0
    cells: Cells


Plan = Mapping[str, Region]
"""The cells of every department, fixed ones too. They need not follow the curves."""


def check_layout(instance: Instance, candidate: object) -> Layout:
    """`candidate` as a Layout of this instance, or InputError."""
    layout = tuple(tuple(map(str, _items(floor))) for floor in _items(candidate))
    if len(layout) != len(instance.floors):
        raise InputError(
            f"layout: it has {len(layout)} floors, and the building has {len(instance.floors)}. "
            "Give one list for each floor; an empty floor is []."
        )
    departments = {department.name: department for department in instance.departments}
    unplaced = dict(instance.cells)
    for number, (order, capacity) in enumerate(zip(layout, instance.capacities, strict=True), 1):
        place = f"layout, floor {number}"
        for name in order:
            if name not in departments:
                raise InputError(f"{place}: unknown department {name!r}. {suggest(name, unplaced)}")
            if departments[name].at:
                raise InputError(f"{place}: {name!r} is fixed. Leave it out of the layout.")
            if unplaced.pop(name, None) is None:
                raise InputError(f"{place}: {name!r} is repeated. List it once.")
            if (pin := departments[name].floor) not in (None, number):
                raise InputError(f"{place}: {name!r} is pinned to floor {pin}. Move it there.")
        if (needed := sum(instance.cells[name] for name in order)) > capacity:
            raise InputError(
                f"{place}: its departments need {needed} cells, and it has {capacity}. "
                "Move one to another floor."
            )
    if unplaced:
        raise InputError(f"layout: it leaves out {listing(map(repr, unplaced))}. Place them all.")
    return layout


def _items(value: object) -> Iterable[object]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(
            f"layout: found {repr(value)[:40]} where a list belongs. Give a list of names for each "
            'floor, such as [["Saw"], ["Paint"]].'
        )
    return value


def plan_of(instance: Instance, layout: Layout) -> Plan:
    """Pour each floor's departments along its curve."""
    plan = {}
    for floor, (grid, order) in enumerate(zip(instance.grids, layout, strict=True)):
        plan.update({name: Region(floor, cells) for name, cells in grid.fixed.items()})
        start = 0
        for name in order:
            end = start + instance.cells[name]
            plan[name] = Region(floor, grid.curve[start:end])
            start = end
    return plan


def pieces(cells: Cells) -> list[Cells]:
    """The parts of a region that hang together by cell sides."""
    columns, rows = (cells - cells.min(axis=0)).T
    mask = np.zeros((columns.max() + 1, rows.max() + 1), dtype=bool)
    mask[columns, rows] = True
    labels, count = ndimage.label(mask)
    return [cells[labels[columns, rows] == label] for label in range(1, count + 1)]


def split_warnings(plan: Plan) -> tuple[str, ...]:
    """A warning for each department that is in several pieces."""
    return tuple(
        f"Department {name!r} is in {count} pieces on floor {region.floor + 1}."
        for name, region in plan.items()
        if (count := len(pieces(region.cells))) > 1
    )
