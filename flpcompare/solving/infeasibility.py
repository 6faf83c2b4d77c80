"""Messages for runs that end with no valid layout, although the departments fit."""

from flpcompare.problem.errors import listing
from flpcompare.problem.rules import describe_apart
from flpcompare.solving.run import InfeasibleError, Run


class NoValidOrderError(InfeasibleError):
    """Some assignment to floors is possible, but it is proved that none has a valid layout."""


def no_valid_order(run: Run) -> NoValidOrderError:
    """For an exact search that ended with no layout."""
    instance = run.instance
    rules = [describe_apart(instance, n) for n, rule in enumerate(instance.apart) if rule.distance]
    if instance.layout.family == "bays":
        also = " and the rules" if instance.has_rules else ""
        return NoValidOrderError(
            f"no layout in bays fits, and keeps the shape limits{also}.{_causes(run)}"
        )
    if len(rules) == 1:
        return NoValidOrderError(f"no layout keeps the rule {rules[0]}. Lower its distance.")
    return NoValidOrderError(
        f"no layout keeps all of these rules: {listing(rules, most=4)}. Lower some distances."
    )


def none_was_found(run: Run, cause: str) -> str:
    """For a run that stopped first. `cause` says what stopped it."""
    if run.instance.layout.family == "bays":
        return f"{cause} before a valid layout in bays was found.{_causes(run)}"
    wanted = "a layout that keeps the rules" if run.instance.apart else "a layout"
    return f"{cause} before {wanted} was found.{_causes(run)}"


def _causes(run: Run) -> str:
    causes = list(run.family.building_warnings())
    if run.nearest_miss:
        causes += ["The nearest layout that was found shows what to relax:", run.nearest_miss]
    return "".join(f" {each}" for each in causes)
