"""How large a model would be, worked out before anything is built."""

import numpy as np

from flpcompare.mip.bays.data import FIRST_DIRECTIONS
from flpcompare.mip.formulations import Formulation
from flpcompare.solving.curve.placements import possible_starts
from flpcompare.solving.run import UnsupportedError
from flpcompare.solving.tables import Tables, floors_separate

# Pyomo and HiGHS together take about a gigabyte at this size.
MOST_NONZEROS = 2_500_000


def floors_nonzeros(tables: Tables) -> float:
    """An estimate for the model that only assigns floors."""
    choices = tables.allowed.sum(axis=1)
    pairs = tables.pairs
    return float(3 * (choices[pairs.first] * choices[pairs.second]).sum() + 2 * choices.sum())


def layout_nonzeros(tables: Tables, formulation: Formulation) -> float:
    """An estimate for a model of the whole problem. It errs on the high side."""
    if formulation == "bays":
        count, floors = tables.movable, len(tables.capacity)
        directions = FIRST_DIRECTIONS if tables.euclidean else 4
        lengths = len(tables.pairs.first) + count * len(tables.elevator_x)
        bays = 7 * count**3 + (40 + 6 * floors) * count**2
        return (
            floors_nonzeros(tables) + bays + (5 * directions + 4 * len(tables.elevator_x)) * lengths
        )
    places = np.zeros((len(tables.size), len(tables.capacity)))
    for floor, capacity in enumerate(tables.capacity):
        fitting = np.searchsorted(possible_starts(tables, floor), capacity - tables.size, "right")
        places[:, floor] = tables.allowed[:, floor] * np.where(tables.size > 0, fitting, 1)
    has_weight = tables.pairs.horizontal > 0
    first, second = places[tables.pairs.first[has_weight]], places[tables.pairs.second[has_weight]]
    elevators = len(tables.elevator_x)
    if formulation == "compact":
        per_pair = 20 + (14 + 2 * elevators) * len(tables.capacity)
        distances = (2 + elevators) * places.sum() + per_pair * has_weight.sum()
    elif floors_separate(tables):
        distances = 3 * (first * second).sum() + 2 * (first + second).sum()
    else:
        distances = 3 * (first.sum(axis=1) * second.sum(axis=1)).sum() + (first + second).sum()
    ruled = (tables.pairs.apart > 0) & np.isfinite(tables.pairs.apart)
    rules = (places[tables.pairs.first[ruled]] * places[tables.pairs.second[ruled]]).sum()
    return floors_nonzeros(tables) + float(3 * places.sum() + distances + rules)


def refuse_if_large(nonzeros: float, model: str) -> None:
    """Raise UnsupportedError for a model that would take too much memory."""
    if nonzeros > MOST_NONZEROS:
        raise UnsupportedError(
            f"the {model} model would have about {nonzeros:,.0f} nonzeros, and the limit is "
            f"{MOST_NONZEROS:,}. Use the method sa-joint, or on curves, larger cells."
        )
