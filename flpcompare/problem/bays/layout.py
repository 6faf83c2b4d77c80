"""A layout in bays, as results store it."""

from typing import Annotated

from pydantic import Field

from flpcompare.problem.parts import Name, Wall
from flpcompare.problem.schema import Record


class FloorBays(Record):
    """One floor. The first bay lies along the wall, and each lists its departments in order."""

    wall: Wall
    bays: tuple[Annotated[tuple[Name, ...], Field(min_length=1)], ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for bay in self.bays for name in bay)


BayLayout = tuple[FloorBays, ...]
