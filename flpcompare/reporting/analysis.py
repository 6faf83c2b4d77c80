"""What several parts of a report use, each computed once."""

from functools import cached_property

import pandas as pd

from flpcompare.reporting.data import StudyData
from flpcompare.reporting.document import Table
from flpcompare.reporting.family_costs import plants_in_families
from flpcompare.reporting.findings.advice import Advice, advice
from flpcompare.reporting.frontier import frontier_series
from flpcompare.reporting.paired_tests import paired_table
from flpcompare.reporting.parameters.analysis import parameter_studies, with_leading_settings
from flpcompare.reporting.two_stages.floor_choices import floor_choices
from flpcompare.reporting.two_stages.losses import two_stage_losses
from flpcompare.reporting.two_stages.sweep import swept_plants


class Analysis:
    """A study's data and what follows from it. In `rivals`, a heuristic has its best setting."""

    def __init__(self, data: StudyData) -> None:
        self.data, self.studies = data, parameter_studies(data)
        self.rivals = with_leading_settings(data, self.studies)
        self.frontier, self.losses = frontier_series(data), two_stage_losses(data)
        self.plants = plants_in_families(data)
        self.sweep = swept_plants(data, self.losses) if len(self.losses) else None

    @cached_property
    def floor_choices(self) -> pd.DataFrame:
        return floor_choices(self.data)

    @cached_property
    def paired_tests(self) -> Table | None:
        return paired_table(self.rivals)

    @cached_property
    def advice(self) -> list[Advice]:
        return advice(self.rivals, self.paired_tests)
