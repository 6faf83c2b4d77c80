"""What several questions of a report use, each computed once, and the study's main question."""

from functools import cached_property
from typing import Literal

from flpcompare.reporting.data import StudyData
from flpcompare.reporting.groups import groups_of
from flpcompare.reporting.questions.differences import contests
from flpcompare.reporting.questions.families import Plant, plants_in_families
from flpcompare.reporting.questions.frontier import frontier_series
from flpcompare.reporting.questions.parameters import parameter_studies, with_leading_settings
from flpcompare.reporting.questions.three_losses import ThreeLosses
from flpcompare.reporting.questions.two_stages import swept_plants, two_stage_losses

Topic = Literal["three losses", "parameters", "frontier", "two stages", "heuristics", "methods"]

_LEAST_SHARE_CROSSED = 0.9  # of the instances, for a study to be about layout families
_MANY_HEURISTICS = 5


class Analysis:
    """A study's data and what follows from it. In `rivals`, a heuristic has its best setting."""

    def __init__(self, data: StudyData) -> None:
        self.data = data
        self.groups = groups_of(data)
        self.studies = parameter_studies(data)
        self.rivals = with_leading_settings(data, self.studies)
        self.contests = contests(self.rivals)
        self.frontier = frontier_series(data)
        self.losses = two_stage_losses(data)
        self.plants = plants_in_families(data)
        self.sweep = swept_plants(data, self.losses) if len(self.losses) else None

    @property
    def crossed_plants(self) -> list[Plant]:
        """The plants in several layout families, if the study has hardly any other instance."""
        crossed = sum(map(len, self.plants))
        return self.plants if crossed >= _LEAST_SHARE_CROSSED * len(self.data.cases) else []

    @cached_property
    def three_losses(self) -> ThreeLosses | None:
        has_all = self.crossed_plants and len(self.losses) and len(self.data.heuristics) == 1
        return ThreeLosses(self.data, self.plants, self.losses) if has_all else None

    @property
    def topic(self) -> Topic:
        """The question that the study's design asks."""
        topics: dict[Topic, object] = {
            "three losses": self.three_losses,
            "parameters": self.studies,
            "frontier": self.frontier,
            "two stages": self.sweep is not None and not self.data.heuristics,
            "heuristics": len(self.data.heuristics) >= _MANY_HEURISTICS,
        }
        return next((topic for topic, is_asked in topics.items() if is_asked), "methods")
