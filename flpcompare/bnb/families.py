"""Level 2 for each layout family."""

from flpcompare.bnb.bays.level_two import BayLevelTwo
from flpcompare.bnb.curve.level_two import CurveLevelTwo
from flpcompare.bnb.floor_solver import LevelTwo
from flpcompare.problem.parts import FamilyName
from flpcompare.solving.run import Run

_LEVEL_TWO: dict[FamilyName, type[LevelTwo]] = {"curve": CurveLevelTwo, "bays": BayLevelTwo}


def level_two_of(run: Run) -> type[LevelTwo]:
    """The class for the family of a run's instance."""
    return _LEVEL_TWO[run.instance.layout.family]
