"""Level 2 for each layout family."""

from flpcompare.bnb.curve.level_two import CurveLevelTwo
from flpcompare.bnb.floor_solver import LevelTwo
from flpcompare.solving.run import Run


def level_two_of(run: Run) -> type[LevelTwo]:
    """The class for the family of a run's instance."""
    return CurveLevelTwo
