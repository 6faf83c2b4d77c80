"""Prices for the departments, fitted to the sets that are costed so far.

Any prices give a valid bound. The best ones solve the dual of a linear program, but its vertices
leave many sets tied for the least. A smooth maximum finds prices near the centre instead.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from flpcompare.solving.tables import Floats

_MOST_STEPS = 60


class Columns(NamedTuple):
    """The known sets of one floor."""

    members: Floats  # [set, department]: 1 or 0
    cost: Floats


def least_reduced_costs(floors: list[Columns], prices: Floats) -> list[float]:
    """By floor: the least, over its known sets, of the cost less the members' prices."""
    return [float((cost - members @ prices).min(initial=np.inf)) for members, cost in floors]


def fit_prices(floors: list[Columns], centre: Floats, softness: float, reach: float) -> Floats:
    """Prices that raise the bound over the known sets, and stay within about `reach` of the centre.

    Sets within about `softness` of a floor's least reduced cost count as tied with it.
    """
    reduced = [(cost - members @ centre) / softness for members, cost in floors]

    def loss(change: Floats) -> tuple[float, Floats]:
        pull = change * softness / reach
        value, slope = change @ pull / 2 - change.sum(), pull - 1
        for (members, _), before in zip(floors, reduced, strict=True):
            gains = members @ change - before
            weights = np.exp(gains - (highest := gains.max()))
            value += highest + np.log(weights.sum())
            slope += weights @ members / weights.sum()
        return value, slope

    found = minimize(
        loss, np.zeros_like(centre), jac=True, method="L-BFGS-B", options={"maxiter": _MOST_STEPS}
    )
    return np.asarray(centre + softness * found.x)
