"""A department's least share of a floor's cost in bays (bound 9 of models/bnb-partition.md)."""

import numpy as np

from flpcompare.bnb.floor_solver import StarCosts
from flpcompare.solving.bays.clearances import Clearances
from flpcompare.solving.distances import fixed_surcharges, weighted
from flpcompare.solving.tables import Tables, link_owners


def star_costs(tables: Tables, clearances: Clearances, floor: int, empty_cost: float) -> StarCosts:
    """Each department has one place, which is its whole box. There are no multipliers."""
    links, legs = tables.links, clearances.legs[:, floor]
    is_fixed = links.other >= tables.movable
    detour = np.where(is_fixed[:, None], fixed_surcharges(tables)[links.other], 0.0)
    parted = weighted(links.horizontal, (legs[link_owners(tables)] + detour).min(axis=1))
    together = weighted(links.horizontal, clearances.least[links.pair, floor, floor])
    to_fixed = is_fixed & tables.allowed[links.other, floor]
    together[~to_fixed] /= 2
    # The empty floor's cost has the fixed end's way to the elevator, which it then does not go.
    together[to_fixed] -= links.horizontal[to_fixed] * legs[links.other[to_fixed]].min(axis=1)
    alone = np.where(tables.allowed[:, floor], 0.0, np.inf)
    floor_term = np.full(tables.capacity[floor] + 1, empty_cost)
    return StarCosts(alone[:, None], together[:, None], parted[:, None], floor_term)
