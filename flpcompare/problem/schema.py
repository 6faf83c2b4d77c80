"""The keys of an instance file, and what must hold among them."""

import math
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import combinations
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    SerializerFunctionWrapHandler,
    StrictBool,
    StrictStr,
    Tag,
    TypeAdapter,
    ValidationError,
    model_serializer,
    model_validator,
)

from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located, suggest
from flpcompare.problem.record import Count, NonNegative, Number, Positive, Record, Whole
from flpcompare.problem.tolerances import GEOMETRY_TOLERANCE, ROUNDING


def _as_text(value: object) -> object:
    if isinstance(value, str) and not value.isascii():
        try:
            value.encode()
        except UnicodeEncodeError:
            raise InputError(f"{value!r} holds half a Unicode character. Retype it.") from None
    return str(value) if type(value) is int else value


def _as_name(value: object) -> object:
    if isinstance(value, str) and not value.strip():
        raise InputError("the name is empty. Give one.")
    # macOS may save an accent as a character of its own.
    return _as_text(unicodedata.normalize("NFC", value) if isinstance(value, str) else value)


Text = Annotated[StrictStr, BeforeValidator(_as_text)]
Name = Annotated[StrictStr, BeforeValidator(_as_name)]
Metric = Literal["rectilinear", "euclidean"]
TravelName = Literal["corridors", "straight"]
LengthUnit = Literal["m", "cm", "mm", "ft", "in"]
CurveName = Literal["hilbert", "serpentine"]
Corner = Literal["top-left", "top-right", "bottom-left", "bottom-right"]
FamilyName = Literal["curve", "bays", "free"]
DEFAULT_FAMILY: FamilyName = "curve"
Wall = Literal["left", "right", "top", "bottom"]
Aspect = Annotated[Positive, Field(ge=1)]
Point = tuple[Number, Number]
Names = Collection[str]
Cell = tuple[Whole, Whole]
Rectangle = tuple[NonNegative, NonNegative, Positive, Positive]
_SIZE = TypeAdapter(tuple[Positive, Positive])

# Tagged, so that an error speaks of the form that was written and not of every form.
_ONE_OR_MANY = Discriminator(lambda value: "many" if isinstance(value, list | tuple) else "one")
_Curve = Annotated[
    Annotated[CurveName, Tag("one")] | Annotated[tuple[Cell, ...], Tag("many")], _ONE_OR_MANY
]
_UnitLoad = Annotated[
    Annotated[Positive, Tag("one")] | Annotated[tuple[Positive, ...], Tag("many")], _ONE_OR_MANY
]


class Place(Record):
    """Where a department stands today. With one floor, that may be left out."""

    floor: Count | None = None
    at: Rectangle


class Department(Record):
    """Pinned when it has a `floor`, and fixed when it has `at`. `floors` lists those allowed."""

    name: Name
    area: Positive
    floor: Count | None = None
    at: Rectangle | None = None
    floors: Annotated[tuple[Count, ...], Field(min_length=1)] | None = None
    max_aspect: Aspect | None = None  # for its room, these two replace those of LayoutSettings
    min_side: NonNegative | None = None
    size: tuple[Positive, Positive] | None = None  # the room's exact sides, either way round
    outer_wall: StrictBool = False
    today: Place | None = None
    move_cost: NonNegative | None = None

    @model_validator(mode="before")
    @classmethod
    def _take_area_from_size(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("size") is None or "area" in data:
            return data
        try:
            return data | {"area": math.prod(_SIZE.validate_python(data["size"]))}
        except ValidationError:
            return data | {"area": 1}  # so that the error is about the size

    @model_validator(mode="after")
    def _check_floors(self) -> Self:
        if self.floors and (self.floor or self.at):
            raise InputError(
                "floors does not go with floor or at. Keep only floor, or only floors."
            )
        if self.size and self.at:
            raise InputError("size does not go with at, which has the sides too. Remove size.")
        return self

    @property
    def room_area(self) -> float:
        """The area that its room needs, which a `size` overrides."""
        return math.prod(self.size) if self.size else self.area

    def may_take(self, floor: int) -> bool:
        """Whether the department is allowed on this floor, which is counted from 1."""
        if self.floor or self.at:
            return floor == (self.floor or 1)
        return self.floors is None or floor in self.floors


class Apart(Record):
    """A rule: these departments are on different floors, or far enough from each other.

    A `distance` is between centroids, and a `gap` is from wall to wall.
    """

    departments: tuple[Name, ...] = Field(min_length=2, max_length=100)
    distance: Positive | None = None
    gap: Positive | None = None

    @model_validator(mode="after")
    def _check_distinct(self) -> Self:
        if len(set(self.departments)) < len(self.departments):
            raise InputError("a department cannot be apart from itself. List each one once.")
        if self.distance and self.gap:
            raise InputError("a rule has a distance or a gap, and not both. Write two rules.")
        return self

    def __str__(self) -> str:
        *others, last = map(repr, self.departments)
        distance = f", or at least {self.distance:g} apart" if self.distance else ""
        gap = f", or have a gap of at least {self.gap:g}" if self.gap else ""
        return f"{', '.join(others)} and {last} must be on different floors{distance}{gap}"


class NextTo(Record):
    """Two departments share a wall. With a `penalty` they need not, but that is then a cost."""

    departments: tuple[Name, Name]
    penalty: NonNegative | None = None

    @model_validator(mode="after")
    def _check_distinct(self) -> Self:
        if len(set(self.departments)) < 2:
            raise InputError("a department cannot be next to itself. Name two different ones.")
        return self

    def __str__(self) -> str:
        return "{!r} and {!r} must share a wall".format(*self.departments)


class Flow(Record):
    """Material that moves one way. Its unit costs, if given, replace the instance's."""

    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    amount: NonNegative
    horizontal: NonNegative | None = None
    vertical: NonNegative | None = None


class Route(Record):
    """A product's path. Each leg is a flow of volume / unit_load."""

    product: Text = ""
    path: tuple[Name, ...] = Field(min_length=2)
    volume: NonNegative
    unit_load: _UnitLoad = 1.0


class Closeness(Record):
    """How close two departments should be.

    A `weight` is costed like a flow of that amount, but it makes no trips and is no money.
    """

    departments: tuple[Name, Name]
    rating: Name
    weight: NonNegative = 0.0


class Elevator(Record):
    """Where it stands, the only floors that it serves, and the most trips that it can make.

    In a file, one with no limits is just its x and y.
    """

    at: Point
    floors: Annotated[tuple[Count, ...], Field(min_length=2)] | None = None
    capacity: NonNegative | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_point(cls, data: Any) -> Any:
        return data if isinstance(data, dict | Elevator) else {"at": data}

    @model_serializer(mode="wrap")
    def _as_in_a_file(self, dump: SerializerFunctionWrapHandler) -> Any:
        keys = {key: value for key, value in dump(self).items() if value is not None}
        return keys if self.has_limits else keys["at"]

    @property
    def has_limits(self) -> bool:
        return self.floors is not None or self.capacity is not None

    def serves(self, floor: int) -> bool:
        """Whether it stops at this floor, which is counted from 1."""
        return self.floors is None or floor in self.floors


class Building(Record):
    """What all floors share: the unit, the cell size, the height and the elevators."""

    length_unit: LengthUnit | None = None  # only for drawings: nothing is converted
    cell_size: Positive = 1.0
    floor_height: NonNegative | None = None
    shafts: tuple[Elevator, ...] = Field(default=(), alias="elevators")

    @property
    def elevators(self) -> tuple[Point, ...]:
        """Where each of the `shafts` stands."""
        return tuple(shaft.at for shaft in self.shafts)

    @property
    def elevator_limits(self) -> tuple[Elevator, ...]:
        """The `shafts`, or nothing if none of them has a limit."""
        return self.shafts if any(shaft.has_limits for shaft in self.shafts) else ()

    @property
    def has_capacities(self) -> bool:
        return any(shaft.capacity is not None for shaft in self.shafts)


class Costs(Record):
    """The cost of moving one unit of flow over one unit of length."""

    horizontal: NonNegative = 1.0
    vertical: NonNegative = 1.0
    metric: Metric = "rectilinear"
    travel: TravelName = "corridors"  # on a floor that has some
    currency: Name | None = None  # only for text, such as "EUR": nothing is converted


class LayoutSettings(Record):
    """The layout family, and its settings. family_facts.py says which family takes which."""

    family: FamilyName = DEFAULT_FAMILY
    max_aspect: Aspect = 4.0
    min_side: NonNegative | None = None
    aisle: NonNegative = 0.0
    wrap: StrictBool = True  # whether a free rectangle may cover obstacles
    door: Positive = 1.0  # the least length of a wall that counts as shared


class Floor(Record):
    """A rectangular floor, with its blocked areas, its corridors and its curve."""

    width: Positive
    depth: Positive
    blocked: tuple[Rectangle, ...] = ()
    curve: _Curve = "hilbert"
    start: Corner | None = None
    corridors: tuple[Rectangle, ...] = ()
    outside: tuple[Rectangle, ...] = ()  # not a part of the building
    columns: Annotated[tuple[Rectangle, ...], Field(max_length=limits.COLUMNS)] = ()  # only drawn

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        if self.start and not isinstance(self.curve, str):
            raise InputError("a listed curve starts at its first cell. Remove the key start.")
        return self

    @property
    def kept_clear(self) -> tuple[Rectangle, ...]:
        """What no department can have."""
        return self.blocked + self.outside + self.corridors

    @cached_property
    def whole_corridors(self) -> tuple[Rectangle, ...]:
        """Pieces that are in line, equally wide, and meet are one corridor."""
        slack = GEOMETRY_TOLERANCE * max(self.width, self.depth)
        runs = [run for axis in range(2) for run in _runs_along(axis, self.corridors, slack)]
        joined = [whole for whole, pieces in runs if len(pieces) > 1]
        in_a_run = {piece for _, pieces in runs if len(pieces) > 1 for piece in pieces}
        return tuple(
            # Rounding must not make a square deeper than wide, which would turn its centre line.
            (x, y, width, width if math.isclose(width, depth, rel_tol=ROUNDING) else depth)
            for x, y, width, depth in (*(p for p in self.corridors if p not in in_a_run), *joined)
        )


def _runs_along(
    axis: int, pieces: Sequence[Rectangle], slack: float
) -> list[tuple[Rectangle, list[Rectangle]]]:
    """Each run of pieces that continue each other on an axis, after the rectangle that it fills."""
    runs: list[tuple[list[float], list[Rectangle]]] = []
    for piece in sorted(pieces, key=lambda piece: piece[axis]):
        for whole, members in runs:
            is_in_line = all(abs(whole[at] - piece[at]) <= slack for at in (1 - axis, 3 - axis))
            if is_in_line and piece[axis] <= whole[axis] + whole[axis + 2] + slack:
                whole[axis + 2] = max(whole[axis + 2], piece[axis] + piece[axis + 2] - whole[axis])
                members.append(piece)
                break
        else:
            runs.append((list(piece), [piece]))
    return [((x, y, width, depth), members) for (x, y, width, depth), members in runs]


def check_building(building: Building, floors: int) -> None:
    """Raise InputError unless each two floors have an elevator that serves both."""
    elevators = building.shafts
    with located("building.elevators"):
        limits.check(len(elevators), limits.ELEVATORS, "elevators", "List fewer.")
        if floors > 1 and not elevators:
            raise InputError("several floors need an elevator. Add elevators = [[x, y]].")
    if floors > 1 and building.floor_height is None:
        raise InputError("building.floor_height: several floors need a height. Add one.")
    for number, elevator in enumerate(elevators, 1):
        _check_floor(max(elevator.floors or [1]), floors, f"building.elevators[{number}].floors")
    levels = range(1, floors + 1) if building.elevator_limits and floors > 1 else ()
    served_by = {
        floor: {n for n, shaft in enumerate(elevators) if shaft.serves(floor)} for floor in levels
    }
    for floor in (floor for floor in levels if not served_by[floor]):
        raise InputError(
            f"building.elevators: no elevator serves floor {floor}. Add it to the floors of one."
        )
    for one, other in combinations(levels, 2):
        if not served_by[one] & served_by[other]:
            raise InputError(
                f"building.elevators: no elevator serves both floor {one} and floor {other}, and a "
                "flow does not change elevators. Let one serve both."
            )


def check_departments(departments: Sequence[Department], floors: int) -> None:
    """Raise InputError unless their names differ, and their floors exist."""
    seen = set()
    for number, department in enumerate(departments, 1):
        place = f"departments[{number}] ({department.name!r})"
        if department.name in seen:
            raise InputError(f"{place}.name: the name is repeated. Rename one of the two.")
        seen.add(department.name)
        if department.at and department.floor is None and floors > 1:
            raise InputError(f"{place}.floor: a fixed department needs its floor. Add it.")
        key = "floors" if department.floors else "floor"
        _check_floor(max(department.floors or [department.floor or 1]), floors, f"{place}.{key}")
        if department.today and department.today.floor is None and floors > 1:
            raise InputError(f"{place}.today.floor: the building has several floors. Add it.")
        if department.today:
            _check_floor(department.today.floor or 1, floors, f"{place}.today.floor")


def check_references(names: Names, flows: Sequence[Flow], routes: Sequence[Route]) -> None:
    """Raise InputError unless flows and routes name departments, and each leg has a load."""
    for number, flow in enumerate(flows, 1):
        if flow.source not in names or flow.target not in names:
            _check_names([flow.source], names, f"flows[{number}].from")
            _check_names([flow.target], names, f"flows[{number}].to")
    for number, route in enumerate(routes, 1):
        _check_names(route.path, names, f"routes[{number}].path")
        legs = len(route.path) - 1
        if isinstance(route.unit_load, tuple) and len(route.unit_load) != legs:
            raise InputError(
                f"routes[{number}].unit_load: {len(route.unit_load)} numbers for {legs} legs. "
                "Give one number, or one for each leg."
            )


def check_pairs(
    names: Names, apart: Sequence[Apart], next_to: Sequence[NextTo], closeness: Sequence[Closeness]
) -> None:
    """Raise InputError unless rules and ratings name departments, and no two rules conflict."""
    groups: dict[str, Sequence[Apart | NextTo | Closeness]] = {"apart": apart, "next_to": next_to}
    for key, items in (groups | {"closeness": closeness}).items():
        for number, item in enumerate(items, 1):
            _check_names(item.departments, names, f"{key}[{number}].departments")
    with located("apart"):
        pairs = sum(math.comb(len(rule.departments), 2) for rule in apart)
        limits.check(pairs, limits.APART_PAIRS, "pairs", "Keep fewer departments apart.")
    parted_by = {
        frozenset(pair): number
        for number, rule in enumerate(apart if next_to else (), 1)
        for pair in combinations(rule.departments, 2)
    }
    for number, rule in enumerate(next_to, 1):
        if other := parted_by.get(frozenset(rule.departments)):
            one, another = rule.departments
            raise InputError(
                f"next_to[{number}]: {one!r} and {another!r} are to be next to each other, and "
                f"apart[{other}] keeps them apart. Remove one of the two rules."
            )


def _check_floor(floor: int, floors: int, place: str) -> None:
    if floor > floors:
        raise InputError(f"{place}: there is no floor {floor}. Use 1 to {floors}.")


def _check_names(given: Iterable[str], names: Names, place: str) -> None:
    for name in given:
        if name not in names:
            raise InputError(f"{place}: unknown department {name!r}. {suggest(name, names)}")
