"""The layouts that have been found. Each is valid with any new elevator, and prices every choice.

The prices only order the search. Every cost that is reported comes from the evaluator.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flpcompare.methods.elevators.sites import Choice, Sites
from flpcompare.problem.elevator_loads import crossings_of
from flpcompare.problem.family import FamilyLayout, family_of
from flpcompare.problem.layout import Positions
from flpcompare.solving.result import Result, layout_in
from flpcompare.solving.tables import Floats, Ints

_MOST_LAYOUTS = 20
_MOST_FLOWS = 500  # the lighter ones keep the cost that they had with the layout's own elevators


class PricedLayout(NamedTuple):
    """A layout, with the part of its cost that depends on the elevators set apart."""

    cost: float
    layout: FamilyLayout
    by_point: Floats  # [point, flow]: the flow's horizontal cost, if it takes that elevator
    rest: float

    def price(self, choice: Choice) -> float:
        return self.rest + float(self.by_point[list(choice)].min(axis=0).sum())

    def prices(self, choices: Ints) -> Floats:
        """Of many choices at once. Each is a row of points, in which one may be repeated."""
        return np.asarray(self.rest + self.by_point[choices].min(axis=1).sum(axis=1))

    def additions(self, choice: Choice, sites: Sites) -> list[tuple[float, Choice]]:
        """The choice with each other candidate added, and its price. The cheapest comes first."""
        others = [each for each in sites.candidates if each not in choice]
        before = self.by_point[list(choice)].min(axis=0, initial=np.inf)
        prices = self.rest + np.minimum(self.by_point[others], before).sum(axis=1)
        added = (tuple(sorted((*choice, each))) for each in others)
        return sorted(zip(prices.tolist(), added, strict=True))

    def exchanges(self, choice: Choice, sites: Sites) -> Iterator[tuple[float, Choice]]:
        """Each choice that has one site in the place of another, with its price."""
        for left_out in choice[len(sites.kept) :]:
            yield from self.additions(tuple(each for each in choice if each != left_out), sites)


class KnownLayouts:
    """The cheapest layouts so far, from which the runs of other choices start."""

    def __init__(self, sites: Sites) -> None:
        # A layout may overload the instance's own elevators, so it is checked with a new one.
        self._sites, self._family = sites, family_of(sites.instance_with(sites.candidates[:1]))
        self._cheapest: list[PricedLayout] = []

    def layout_of(self, result: Result) -> FamilyLayout:
        layout = layout_in(result)
        return layout if isinstance(layout, tuple) else self._family.check(layout)

    def positions(self, result: Result) -> Positions:
        return self._family.positions(self.layout_of(result))

    def priced(self, choice: Choice, result: Result) -> PricedLayout:
        """The layout of a result. Its cost is right for the choice that the result had."""
        crossings = crossings_of(self._sites.instance, self.positions(result), _MOST_FLOWS)
        by_point = np.array([crossings.weight * crossings.lengths(p) for p in self._sites.points])
        priced = PricedLayout(result.cost or 0.0, self.layout_of(result), by_point, 0.0)
        return priced._replace(rest=priced.cost - priced.price(choice))

    def add(self, choice: Choice, result: Result) -> None:
        if self.layout_of(result) in (each.layout for each in self._cheapest):
            return
        priced = self.priced(choice, result)
        self._cheapest = sorted([*self._cheapest, priced], key=lambda each: each.cost)
        del self._cheapest[_MOST_LAYOUTS:]

    def best_for(self, choice: Choice) -> PricedLayout | None:
        return min(self._cheapest, key=lambda each: each.price(choice), default=None)
