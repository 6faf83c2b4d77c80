"""What the solver needs from a formulation, and the formulation of each layout family."""

from collections.abc import Callable, Container, Sequence
from typing import Any, Protocol

from flpcompare.mip.bays.formulation import bay_formulation
from flpcompare.mip.curve.formulation import curve_formulation
from flpcompare.mip.free.formulation import free_formulation
from flpcompare.mip.model import Expression, Model, Wanted
from flpcompare.mip.split_pool import Splits
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import FamilyName
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Solution, Tables


class Formulation(Protocol):
    """How one family's layouts become variables and constraints, on top of the floors."""

    @property
    def name(self) -> str: ...

    @property
    def is_exact(self) -> bool:
        """Otherwise its lengths are continuous, and it is a relaxation that may be `refined`."""

    @property
    def tolerance(self) -> float:
        """The share by which a layout that it calls optimal may be above the optimum."""

    def nonzeros(self, tables: Tables) -> float:
        """An estimate without the floors. It errs on the high side."""

    def least_distances(self, run: Run) -> Floats:
        """[pair, floor of first, floor of second]: lower bounds."""

    def new_model(self, tables: Tables, splits: Sequence[Splits]) -> Model:
        """An empty model of the kind that the other methods take."""

    def add_layout(self, model: Any, /) -> Expression:
        """Add the variables and constraints, and return the horizontal cost."""

    def lengths(self, model: Any, room: int, /) -> dict[str, Expression]:
        """The x and y of a movable department's centroid, and any other length that it has."""

    def encode(self, instance: Instance, layout: Any, /) -> Sequence[Container[int]]:
        """A layout, in the form that `write` takes. Each item holds a floor's departments."""

    def read(self, model: Any, /) -> Solution:
        """The layout that the variables hold."""

    def write(self, model: Any, encoded: Any, /) -> list[Expression]:
        """Give the variables that decide a layout the values of this one, and return them."""

    def mended(self, run: Run, solution: Any, /) -> Solution | None:
        """A layout near one that misses its limits only because the model is rough, or None."""

    def refined(self, run: Run, solution: Any, /) -> "Formulation | None":
        """One that is exact on this layout too, or None if there is nothing to add."""

    def units(self, tables: Tables) -> str:
        """A sentence for the reader of an exported model."""


_FORMULATIONS: dict[FamilyName, Callable[[Instance, Wanted], Formulation]] = {
    "curve": curve_formulation,
    "bays": bay_formulation,
    "free": free_formulation,
}


def formulation_for(instance: Instance, wanted: Wanted) -> Formulation:
    return _FORMULATIONS[instance.layout.family](instance, wanted)
