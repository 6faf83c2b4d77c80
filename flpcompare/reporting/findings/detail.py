"""All the findings of a study, each with its evidence."""

from flpcompare.reporting.data import StudyData
from flpcompare.reporting.findings import scope
from flpcompare.reporting.findings.advice import advice
from flpcompare.reporting.findings.effort import effort_findings
from flpcompare.reporting.findings.outcomes import outcomes
from flpcompare.reporting.findings.parameters import parameter_findings
from flpcompare.reporting.findings.two_stages import loss_finding, tie_findings
from flpcompare.reporting.parameters.analysis import parameter_studies, with_leading_settings


def findings(data: StudyData) -> list[str]:
    """Each item is a few sentences on one method, or on one question."""
    studies = parameter_studies(data)
    data = with_leading_settings(data, studies)
    sentences = [scope.references(data), scope.layout_scope(data)]
    sentences += [each for study in studies for each in parameter_findings(study)]
    sentences += [*outcomes(data), *effort_findings(data), loss_finding(data), *tie_findings(data)]
    sentences += [*(each.in_full for each in advice(data)), scope.small_sample(data)]
    return list(filter(None, sentences))
