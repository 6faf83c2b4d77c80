"""Every tolerance that two parts of the package must agree on.

The solvers' tolerances are all tighter than the evaluator's, so it accepts what they return.
"""

# Of the evaluator. Each is a share of the value that it is about.

AGREEMENT = 1e-6
"""Two costs are the same if they differ by at most this share, which a MIP solver can resolve."""

ROUNDING = 1e-9
"""Two sides, areas, loads or costs that were computed in different ways are the same."""

GEOMETRY_TOLERANCE = 1e-6
"""In free rectangles: of a limit on a room, and for contact and overlap, of the floor's side."""

ASPECT_TOLERANCE = 2e-5
"""Of a plain rectangle's aspect. That of its perimeter alone would let a square be 0.3% off."""

SURVEY_TOLERANCE = 0.02
"""A room that stands today has its area if it is this near, since surveys are rounded."""

PROOF_TOLERANCE = 1e-4
"""A proof in free rectangles holds to this share of the cost, since areas are not linear."""

# Of the solvers. These are shares too.

SUM_ROUNDING = 1e-13
"""The most that rounding adds to a sum, as a share of the sum of its terms' sizes."""

PRUNING_GAP = 1e-10
"""A branch is closed when its bound is within this share of the best cost."""

EASING = 2e-7
"""A linear program lets a room miss its limits by this share, so that an exact fit is found."""

# Of the solvers, as lengths. With rooms, solvers scale each plant so that its longest floor has
# about UNITS_ON_A_SIDE units. So these mean the same in millimetres and in miles.

UNITS_ON_A_SIDE = 32

SAME_LENGTH = 1e-11
"""A room that changes by less has not changed, and is not costed again."""

SLIVER = 1e-9
"""A thinner strip of floor comes from rounding alone."""

LP_TOLERANCE = 1e-7
"""A row of a linear program holds if it is broken by less."""

CONTACT_TOLERANCE = 1e-6
"""Two walls that a search has placed touch if they are this near."""

HAIRLINE = 1e-5
"""A thinner gap or overlap in a finished layout does not say which room is on which side."""

ROUGH_CONTACT_TOLERANCE = 1e-4
"""Two walls touch in a layout from elsewhere. This covers what the evaluator accepts."""
