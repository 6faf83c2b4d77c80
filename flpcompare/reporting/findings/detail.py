"""All the findings of a study, each with its evidence."""

from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.family_costs import family_sentences
from flpcompare.reporting.findings import scope
from flpcompare.reporting.findings.advice import advice
from flpcompare.reporting.findings.effort import effort_findings
from flpcompare.reporting.findings.outcomes import outcomes
from flpcompare.reporting.findings.parameters import parameter_findings
from flpcompare.reporting.findings.two_stages import loss_finding, tie_findings


def findings(analysis: Analysis) -> list[str]:
    """Each item is a few sentences on one method, or on one question."""
    data, studies = analysis.rivals, analysis.studies
    sentences = [scope.references(data), scope.layout_scope(data)]
    sentences += family_sentences(data, analysis.plants)
    sentences += [each for study in studies for each in parameter_findings(study)]
    sentences += [*outcomes(data, analysis.frontier, analysis.groups), *effort_findings(data)]
    sentences += [loss_finding(analysis), *tie_findings(analysis)]
    sentences += [*advice(data, analysis.paired_tests), scope.small_sample(data)]
    return list(filter(None, sentences))
