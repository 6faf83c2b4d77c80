"""How much it is worth that two departments share a wall."""

import re
from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean

from flpcompare.formats.plant.closeness import complete_scale
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance

Edge = tuple[int, int]  # two positions in the list of departments, the lower one first
Weights = dict[Edge, float]  # all above 0

_BETWEEN_RATINGS = re.compile(r"(?<=.)(?<![\d.]E)\+")  # not the sign in +2 or in 1E+06


def pair_weights(instance: Instance, scale: Mapping[str, float]) -> Weights:
    """From the closeness ratings, or if there are none, the amounts of the flows both ways."""
    number = {each.name: position for position, each in enumerate(instance.departments)}
    letters = complete_scale(scale) | {"X": 0.0}
    given = [(*each.departments, _score(each.rating, letters)) for each in instance.closeness]
    weights = defaultdict[Edge, float](float)
    for one, other, weight in given or [each[:3] for each in instance.priced_flows]:
        first, second = sorted((number[one], number[other]))
        weights[first, second] += weight
    return {edge: weight for edge, weight in weights.items() if weight > 0 and edge[0] != edge[1]}


def _score(rating: str, letters: Mapping[str, float]) -> float:
    """The importer writes two ratings of one pair as A+E."""
    try:
        texts = _BETWEEN_RATINGS.split(rating.upper().strip())
        parts = [letters[each] if each in letters else float(each) for each in texts]
    except ValueError:
        parts = []
    if not parts or not all(abs(each) < 1e30 for each in parts):
        raise InputError(
            f"closeness: {rating!r} is not a rating. Use A, E, I, O, U, X or a number."
        )
    return fmean(parts)
