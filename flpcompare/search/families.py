"""Each layout family in numbers: its measures, and the form in which solvers hold its layouts."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import FamilyName
from flpcompare.search.bays.tables import decode_bays, encode_bays
from flpcompare.search.curve.placements import curve_measures, with_unreachable_distances
from flpcompare.search.free.encoding import decode_free, encode_free
from flpcompare.search.rooms import room_measures
from flpcompare.search.tables import Measures, Orders, Solution, Tables, names_of, numbers_of


class Encoding(NamedTuple):
    measures: Callable[[Instance], Measures]
    decode: Callable[[Instance, Any], FamilyLayout]  # from a Solution
    encode: Callable[[Instance, FamilyLayout], Orders]
    annealing_effort: int  # the moves that a good layout takes, as a multiple of those on curves
    tighten: Callable[[Tables], Tables] = lambda tables: tables  # what only a search needs


_ENCODINGS: dict[FamilyName, Encoding] = {
    "curve": Encoding(curve_measures, names_of, numbers_of, 1, with_unreachable_distances),
    "bays": Encoding(room_measures, decode_bays, encode_bays, 5),
    "free": Encoding(room_measures, decode_free, encode_free, 20),
}


def encoding_of(instance: Instance) -> Encoding:
    return _ENCODINGS[instance.layout.family]


def layout_of(instance: Instance, solution: Solution) -> FamilyLayout:
    """A solver's layout, in the form of the instance's family. It is not checked yet."""
    return encoding_of(instance).decode(instance, solution)


def orders_of(instance: Instance, layout: FamilyLayout) -> Orders:
    return encoding_of(instance).encode(instance, layout)
