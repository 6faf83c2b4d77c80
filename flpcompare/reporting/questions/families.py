"""What does each layout family cost beside the others, on plants that were solved in several?"""

import json
from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean

import pandas as pd

from flpcompare.formats.wording import cost, percent
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName
from flpcompare.reporting import statistics
from flpcompare.reporting.data import Case, StudyData
from flpcompare.reporting.document import Finding, Table, finding

NO_PLAN = "a curve has no limit on shape, so its layout may be impossible to build"


Plant = dict[FamilyName, Case]


def plants_in_families(data: StudyData) -> list[Plant]:
    """Each plant that has a layout in two families or more."""
    if len({case.entry.layout for case in data.cases}) < 2:
        return []
    plants: dict[object, Plant] = defaultdict(dict)
    for case in data.cases:
        if case.best:
            plants[_without_family(data, case)][case.entry.layout] = case
    ordered = ({name: plant[name] for name in SCOPES if name in plant} for plant in plants.values())
    return [plant for plant in ordered if len(plant) > 1]


def _without_family(data: StudyData, case: Case) -> object:
    if recipe := case.entry.recipe:
        return recipe.model_copy(update={"layout": DEFAULT_FAMILY})
    keys = data.store.read_instance(case.entry.digest).to_dict()
    keys["layout"] = keys.get("layout", {}) | {"family": None}
    return json.dumps(keys, sort_keys=True)


def families_of(plants: list[Plant]) -> list[FamilyName]:
    """The families of these plants. The last is the freest, which the others are measured from."""
    return [name for name in SCOPES if any(name in plant for plant in plants)]


def _excess(plant: Plant, family: FamilyName, base: FamilyName) -> float | None:
    if family in plant and base in plant:
        return statistics.gap(plant[family].reference, plant[base].reference)
    return None


def family_table(data: StudyData, plants: list[Plant]) -> Table | None:
    """One row for each plant."""
    if not plants:
        return None
    *others, base = families = families_of(plants)
    rows = []
    for plant in plants:
        case = next(iter(plant.values()))
        name = case.name.removesuffix(f" ({case.entry.layout})")
        rows.append(
            {"plant": name, "departments": case.entry.departments}
            | {family: plant[family].reference if family in plant else None for family in families}
            | {f"{family} above {base}": _excess(plant, family, base) for family in others}
            | {"proved": ", ".join(family for family in plant if plant[family].proved) or "none"}
        )
    caption = (
        "The least cost that was found in each layout family. It is the family's optimum only if "
        "the last column names the family."
    )
    if _has_aisles(data, plants):
        caption += " Only bays leave room for the aisles."
    if not all(FAMILY_FACTS[family].has_rooms for family in families):
        caption += f" {NO_PLAN.capitalize()}."
    shares = {f"{family} above {base}": percent for family in others}
    formats = shares | dict.fromkeys(families, cost)
    return Table("layout-families", caption, pd.DataFrame(rows), formats)


def _has_aisles(data: StudyData, plants: list[Plant]) -> bool:
    """Only bays take aisles, but an older release solved such a plant in any family."""
    return any(
        data.store.read_instance(case.entry.digest).layout.aisle
        for plant in plants
        for case in plant.values()
        if "layout.aisle" in FAMILY_FACTS[case.entry.layout].checks
    )


def family_findings(plants: list[Plant]) -> Iterator[Finding]:
    """How much more each family costs than the freest, as a mean over the plants."""
    *others, base = families_of(plants) or [DEFAULT_FAMILY]
    for family in reversed(others):
        if not (both := [plant for plant in plants if family in plant and base in plant]):
            continue
        mean = fmean(_excess(plant, family, base) or 0.0 for plant in both)
        is_proved = all(plant[name].proved for plant in both for name in (family, base))
        best = "the optimum" if is_proved else "the best layout found"
        amount = (
            f"{percent(abs(mean))} {'more' if mean > 0 else 'less'} than" if mean else "as much as"
        )
        sample = "On average over {instances} instances" if both[1:] else "On the one plant"
        template = f"{sample}, {best} {SCOPES[family]} cost {amount} that {SCOPES[base]}"
        if not FAMILY_FACTS[family].has_rooms:
            template += f", but {NO_PLAN}"
        facts = {"layouts": [family, base], "instances": len(both), "proved": is_proved}
        yield finding("family", f"{template}.", excess=mean, **facts)
