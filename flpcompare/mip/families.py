"""The formulation of each layout family."""

from collections.abc import Callable

from flpcompare.mip.bays import bay_formulation
from flpcompare.mip.curve import curve_formulation
from flpcompare.mip.free.formulation import free_formulation
from flpcompare.mip.model import Formulation, Wanted
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import FamilyName

_FORMULATIONS: dict[FamilyName, Callable[[Instance, Wanted], Formulation]] = {
    "curve": curve_formulation,
    "bays": bay_formulation,
    "free": free_formulation,
}


def formulation_for(instance: Instance, wanted: Wanted) -> Formulation:
    return _FORMULATIONS[instance.layout.family](instance, wanted)
