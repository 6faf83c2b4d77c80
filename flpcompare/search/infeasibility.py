"""Messages for runs that end with no valid layout, although the departments fit."""

from flpcompare.problem.errors import listing
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.features import WALLS
from flpcompare.problem.rules import describe_apart, describe_capacities
from flpcompare.search.run import InfeasibleError, Run
from flpcompare.search.tables import orders_may_fail


class NoValidOrderError(InfeasibleError):
    """Some assignment to floors is possible, but it is proved that none has a valid layout."""


def no_valid_order(run: Run) -> NoValidOrderError:
    """The error of an exact search that ended with no layout."""
    instance = run.instance
    rules = [describe_apart(instance, n) for n, rule in enumerate(instance.apart) if rule.distance]
    if run.tables.has_shape_limits:
        also = " and the rules" if instance.has_rules or instance.features & WALLS else ""
        also += f", within {describe_capacities(instance)}" * instance.building.has_capacities
        return NoValidOrderError(
            f"no layout {SCOPES[instance.layout.family]} fits, and keeps the shape limits{also}."
            + _causes(run)
        )
    if instance.building.has_capacities:
        also = " and the rules" * instance.has_rules
        return NoValidOrderError(
            f"no layout keeps {describe_capacities(instance)}{also}. Raise a capacity, or add an "
            "elevator."
        )
    if len(rules) == 1:
        return NoValidOrderError(f"no layout keeps the rule {rules[0]}. Lower its distance.")
    return NoValidOrderError(
        f"no layout keeps all of these rules: {listing(rules, most=4)}. Lower some distances."
    )


def none_was_found(run: Run, cause: str) -> str:
    """The message of a run that stopped before it had a layout. `cause` says what stopped it."""
    if (facts := FAMILY_FACTS[run.instance.layout.family]).has_rooms:
        return f"{cause} before a valid layout {facts.scope} was found.{_causes(run)}"
    has_rules = orders_may_fail(run.tables) or run.instance.apart
    wanted = "a layout that keeps the rules" if has_rules else "a layout"
    return f"{cause} before {wanted} was found.{_causes(run)}"


def _causes(run: Run) -> str:
    causes = list(run.family.building_warnings())
    if run.nearest_miss:
        causes += ["The nearest layout that was found shows what to relax:", run.nearest_miss]
    return "".join(f" {cause}" for cause in causes)
