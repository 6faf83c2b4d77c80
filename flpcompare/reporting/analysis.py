"""What several parts of a report use, each computed once."""

from functools import cached_property
from typing import Literal

import pandas as pd

from flpcompare.reporting.data import StudyData
from flpcompare.reporting.document import Table
from flpcompare.reporting.family_costs import Plant, plants_in_families
from flpcompare.reporting.frontier import frontier_series
from flpcompare.reporting.groups import Group, groups_of
from flpcompare.reporting.paired_tests import paired_table
from flpcompare.reporting.parameters.analysis import parameter_studies, with_leading_settings
from flpcompare.reporting.three_losses import ThreeLosses
from flpcompare.reporting.two_stages.floor_choices import floor_choices
from flpcompare.reporting.two_stages.losses import two_stage_losses
from flpcompare.reporting.two_stages.sweep import swept_plants

Topic = Literal["three losses", "parameters", "frontier", "two stages", "heuristics", "methods"]

_CROSSED, _MANY_HEURISTICS = 0.9, 5


class Analysis:
    """A study's data and what follows from it. In `rivals`, a heuristic has its best setting."""

    def __init__(self, data: StudyData) -> None:
        self.data, self.studies = data, parameter_studies(data)
        self.rivals = with_leading_settings(data, self.studies)
        self.frontier, self.losses = frontier_series(data), two_stage_losses(data)
        self.plants = plants_in_families(data)
        self.sweep = swept_plants(data, self.losses) if len(self.losses) else None

    @cached_property
    def groups(self) -> list[Group]:
        return groups_of(self.data)

    @property
    def crossed_plants(self) -> list[Plant]:
        """The plants in several layout families, if the study has hardly any other instance."""
        return self.plants if sum(map(len, self.plants)) >= _CROSSED * len(self.data.cases) else []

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

    @cached_property
    def floor_choices(self) -> pd.DataFrame:
        return floor_choices(self.data)

    @cached_property
    def paired_tests(self) -> Table | None:
        return paired_table(self.rivals)
