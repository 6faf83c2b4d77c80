"""The parts of an instance, each as its file states it."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, StrictStr, Tag, model_validator

from flpcompare.problem.errors import InputError
from flpcompare.problem.schema import Count, NonNegative, Number, Positive, Record, Whole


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
    return _as_text(value)


Text = Annotated[StrictStr, BeforeValidator(_as_text)]
Name = Annotated[StrictStr, BeforeValidator(_as_name)]
Metric = Literal["rectilinear", "euclidean"]
CurveName = Literal["hilbert", "serpentine"]
Corner = Literal["top-left", "top-right", "bottom-left", "bottom-right"]
FamilyName = Literal["curve", "bays"]
SCOPES: dict[FamilyName, str] = {"curve": "along the curves", "bays": "in bays"}
"""The words that name a family in a sentence, as in "the best layout in bays"."""
Wall = Literal["left", "right", "top", "bottom"]
Aspect = Annotated[Positive, Field(ge=1)]
Point = tuple[Number, Number]
Cell = tuple[Whole, Whole]
Rectangle = tuple[NonNegative, NonNegative, Positive, Positive]

# Tagged, so that an error speaks of the form that was written and not of every form.
_ONE_OR_MANY = Discriminator(lambda value: "many" if isinstance(value, list | tuple) else "one")
Curve = Annotated[
    Annotated[CurveName, Tag("one")] | Annotated[tuple[Cell, ...], Tag("many")], _ONE_OR_MANY
]
UnitLoad = Annotated[
    Annotated[Positive, Tag("one")] | Annotated[tuple[Positive, ...], Tag("many")], _ONE_OR_MANY
]


class Department(Record):
    """Pinned when it has a `floor`, and fixed when it has `at`. `floors` lists those allowed."""

    name: Name
    area: Positive
    floor: Count | None = None
    at: Rectangle | None = None
    floors: Annotated[tuple[Count, ...], Field(min_length=1)] | None = None
    max_aspect: Aspect | None = None  # in bays, these two replace those of LayoutSettings
    min_side: NonNegative | None = None

    @model_validator(mode="after")
    def _check_floors(self) -> Self:
        if self.floors and (self.floor or self.at):
            raise InputError(
                "floors does not go with floor or at. Keep only floor, or only floors."
            )
        return self

    def may_take(self, floor: int) -> bool:
        """Whether the department is allowed on this floor, which is counted from 1."""
        if self.floor or self.at:
            return floor == (self.floor or 1)
        return self.floors is None or floor in self.floors


class Apart(Record):
    """A rule: these departments are on different floors, or at least `distance` from each other."""

    departments: tuple[Name, ...] = Field(min_length=2, max_length=100)
    distance: Positive | None = None

    @model_validator(mode="after")
    def _check_distinct(self) -> Self:
        if len(set(self.departments)) < len(self.departments):
            raise InputError("a department cannot be apart from itself. List each one once.")
        return self

    def __str__(self) -> str:
        *others, last = map(repr, self.departments)
        distance = f", or at least {self.distance:g} apart" if self.distance else ""
        return f"{', '.join(others)} and {last} must be on different floors{distance}"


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
    unit_load: UnitLoad = 1.0


class Closeness(Record):
    """A rating of how close two departments should be. It is reported, and has no cost itself."""

    departments: tuple[Name, Name]
    rating: Name


class Building(Record):
    """What all floors share: the cell size, the height and the elevators."""

    cell_size: Positive = 1.0
    floor_height: NonNegative | None = None
    elevators: tuple[Point, ...] = ()


class Costs(Record):
    """The cost of moving one unit of flow over one unit of length."""

    horizontal: NonNegative = 1.0
    vertical: NonNegative = 1.0
    metric: Metric = "rectilinear"


class LayoutSettings(Record):
    """The layout family. Only bays use the other keys."""

    family: FamilyName = "curve"
    max_aspect: Aspect = 4.0
    min_side: NonNegative | None = None
    aisle: NonNegative = 0.0


class Floor(Record):
    """A rectangular floor, with its blocked areas and its curve."""

    width: Positive
    depth: Positive
    blocked: tuple[Rectangle, ...] = ()
    curve: Curve = "hilbert"
    start: Corner | None = None

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        if self.start and not isinstance(self.curve, str):
            raise InputError("a listed curve starts at its first cell. Remove the key start.")
        return self
