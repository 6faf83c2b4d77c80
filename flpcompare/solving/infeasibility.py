"""Messages for rules that are proved to allow no layout."""

from flpcompare.problem.errors import listing
from flpcompare.problem.rules import describe_apart
from flpcompare.solving.run import InfeasibleError, Run


def distances_cannot_be_kept(run: Run) -> InfeasibleError:
    """For a search that ended with no layout, although some assignment to floors is possible."""
    instance = run.instance
    rules = [describe_apart(instance, n) for n, rule in enumerate(instance.apart) if rule.distance]
    if len(rules) == 1:
        return InfeasibleError(f"no layout keeps the rule {rules[0]}. Lower its distance.")
    return InfeasibleError(
        f"no layout keeps all of these rules: {listing(rules, most=4)}. Lower some distances."
    )
