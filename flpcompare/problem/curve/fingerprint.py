"""A record of the curves that a layout was made for, and how an instance differs from it."""

import hashlib
from collections.abc import Iterator

from flpcompare.problem.cells import FloorGrid
from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import Corner
from flpcompare.problem.schema import Record


class FloorGeometry(Record):
    """One floor's curve. The digest covers its cells, in their order."""

    curve: str  # its name, or "listed"
    start: Corner | None
    columns: int
    rows: int
    digest: str


class Geometry(Record):
    """What turns a layout into cells. The same layout on other curves is another floor plan."""

    cell_size: float
    floors: tuple[FloorGeometry, ...]


def geometry_of(instance: Instance) -> Geometry:
    """The record of an instance's curves."""
    floors = [
        FloorGeometry(
            curve=floor.curve if isinstance(floor.curve, str) else "listed",
            start=grid.start,
            columns=grid.columns,
            rows=grid.rows,
            digest=_digest(grid),
        )
        for floor, grid in zip(instance.floors, instance.grids, strict=True)
    ]
    return Geometry(cell_size=instance.building.cell_size, floors=tuple(floors))


def _digest(grid: FloorGrid) -> str:
    return hashlib.sha256(grid.curve.astype("<i8").tobytes()).hexdigest()[:16]


def geometry_warnings(instance: Instance, made_for: Geometry) -> tuple[str, ...]:
    """A warning if the instance's curves are not those that a layout was made for."""
    if changes := list(_changes(geometry_of(instance), made_for)):
        return (changed_curves_warning(changes),)
    return ()


def changed_curves_warning(changes: list[str]) -> str:
    """The warning that opens with what follows from these changes."""
    return (
        "The curves of this instance are not those that the layout was made for. So its "
        "departments are in other places, and this cost is that of another plan. "
        f"{' '.join(changes)}"
    )


def start_advice(floors: str, start: Corner) -> str:
    """How to bring the start of some floors' curves back."""
    return (
        "Unless a floor has the key start, its curve starts at the corner nearest the first "
        f'elevator. To get the plan back, write start = "{start}" under {floors}.'
    )


def _changes(now: Geometry, then: Geometry) -> Iterator[str]:
    if now.cell_size != then.cell_size:
        yield f"The cell size was {then.cell_size:g}, and is now {now.cell_size:g}."
        return
    floors_by_change: dict[tuple[str, Corner | None], list[str]] = {}
    for number, (new, old) in enumerate(zip(now.floors, then.floors, strict=False), 1):
        if new.digest != old.digest:
            floors_by_change.setdefault(_change(new, old), []).append(str(number))
    for (change, start), numbers in floors_by_change.items():
        floors = f"floor{'s' if len(numbers) > 1 else ''} {', '.join(numbers)}"
        yield f"On {floors}, {change}."
        yield from [start_advice(floors, start)] if start else []


def _change(new: FloorGeometry, old: FloorGeometry) -> tuple[str, Corner | None]:
    """What changed, and the start that would undo it."""
    if (new.columns, new.rows) != (old.columns, old.rows):
        sizes = (f"{each.columns} by {each.rows}" for each in (old, new))
        return "the size in cells was {}, and is now {}".format(*sizes), None
    if new.curve != old.curve:
        return f"the curve was {old.curve}, and is now {new.curve}", None
    if new.start != old.start:
        return f"the curve started {old.start}, and now starts {new.start}", old.start
    return "the free cells, or their order, have changed", None
