"""The formulations for curves, as the solver sees them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flpcompare.mip.curve import compact, pairwise, starts
from flpcompare.mip.curve.love_wong import LoveWongFormulation, love_wong_formulation
from flpcompare.mip.curve.starts import CurveModel
from flpcompare.mip.model import Expression, Wanted
from flpcompare.mip.split_pool import Splits
from flpcompare.problem.instance import Instance
from flpcompare.search.curve.pair_bounds import pair_bounds
from flpcompare.search.curve.placements import possible_starts
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Orders, Tables, floors_separate, numbers_of

_DISTANCES = {"compact": compact.add_distances, "pairwise": pairwise.add_distances}


@dataclass(frozen=True)
class CurveFormulation:
    """A Formulation whose every solution is a valid layout, at its true cost."""

    name: str
    is_exact, tolerance = True, 0.0
    encode = staticmethod(numbers_of)
    read = staticmethod(starts.read_orders)
    write = staticmethod(starts.write_orders)

    def new_model(self, tables: Tables, splits: Sequence[Splits]) -> CurveModel:
        return CurveModel(tables, splits)

    def add_layout(self, model: CurveModel) -> Expression:
        starts.add_curve(model)
        return _DISTANCES[self.name](model)

    def lengths(self, model: CurveModel, room: int) -> dict[str, Expression]:
        places = [(floor, model.placements[room, floor]) for floor in model.floors[room]]
        return {
            "x": sum(starts.at_placement(model, room, floor, own.x) for floor, own in places),
            "y": sum(starts.at_placement(model, room, floor, own.y) for floor, own in places),
        }

    def least_distances(self, run: Run) -> Floats:
        return pair_bounds(run).least

    def mended(self, run: Run, orders: Orders) -> None:
        return None

    def refined(self, run: Run, solution: Orders) -> None:
        return None

    def units(self, tables: Tables) -> str:
        return f"Floors and slots count from 0. Cells in a slot: {tables.slot_cells}."

    def nonzeros(self, tables: Tables) -> float:
        places, pairs = np.zeros((len(tables.size), len(tables.capacity))), tables.pairs
        for floor, capacity in enumerate(tables.capacity):
            fit = np.searchsorted(possible_starts(tables, floor), capacity - tables.size, "right")
            places[:, floor] = tables.allowed[:, floor] * np.where(tables.size > 0, fit, 1)
        has_weight, elevators = pairs.horizontal > 0, len(tables.elevator_x)
        first, second = places[pairs.first[has_weight]], places[pairs.second[has_weight]]
        if self.name == "compact":
            per_pair = 20 + (14 + 2 * elevators) * len(tables.capacity)
            distances = (2 + elevators) * places.sum() + per_pair * has_weight.sum()
        elif floors_separate(tables):
            distances = 3 * (first * second).sum() + 2 * (first + second).sum()
        else:
            distances = 3 * (first.sum(axis=1) * second.sum(axis=1)).sum() + (first + second).sum()
        ruled = (pairs.apart > 0) & np.isfinite(pairs.apart)
        rules = (places[pairs.first[ruled]] * places[pairs.second[ruled]]).sum()
        return float(3 * places.sum() + distances + rules)


def curve_formulation(instance: Instance, wanted: Wanted) -> CurveFormulation | LoveWongFormulation:
    """Of the two general ones, neither is always faster. The compact one stays smaller."""
    if wanted.name == "love-wong":
        return love_wong_formulation(instance, wanted.mirror)
    default = "pairwise" if instance.costs.metric == "euclidean" else "compact"
    return CurveFormulation(wanted.name or default)
