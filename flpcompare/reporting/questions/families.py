"""What does each layout family cost beside the others, on plants that were solved in several?"""

import json
from collections import defaultdict
from statistics import fmean

import pandas as pd

from flpcompare.formats.wording import cost, percent
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName
from flpcompare.reporting import statistics
from flpcompare.reporting.data import Case, StudyData
from flpcompare.reporting.document import Table

_NO_PLAN = "a curve has no limit on shape, so its cost is no plan's cost"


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


def family_table(plants: list[Plant]) -> Table | None:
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
    if not all(FAMILY_FACTS[family].has_rooms for family in families):
        caption += f" {_NO_PLAN.capitalize()}."
    formats = {f"{family} above {base}": percent for family in others} | dict.fromkeys(
        families, cost
    )
    return Table("layout-families", caption, pd.DataFrame(rows), formats)


def family_sentences(data: StudyData, plants: list[Plant]) -> list[str]:
    """How much more each family costs than the freest, in one sentence with its caveats."""
    if not plants:
        return []
    *others, base = families_of(plants)
    sentences = []
    for family in reversed(others):
        if both := [plant for plant in plants if family in plant and base in plant]:
            proofs, is_proved = _proofs(both, family, base)
            caveats = [] if is_proved else [proofs]
            if _has_aisles(data, [plant[name] for plant in both for name in (family, base)]):
                caveats.append("only bays leave room for the aisles")
            caveats += [_NO_PLAN] * (not FAMILY_FACTS[family].has_rooms)
            text = _comparison(both, family, base) + f" ({proofs})" * is_proved
            sentences.append(f"{text}, but {', and '.join(caveats)}." if caveats else f"{text}.")
    return sentences


def _has_aisles(data: StudyData, cases: list[Case]) -> bool:
    """Only bays take aisles, but an older release solved such a plant in any family."""
    return any(
        data.store.read_instance(case.entry.digest).layout.aisle
        for case in cases
        if "layout.aisle" in FAMILY_FACTS[case.entry.layout].checks
    )


def _comparison(plants: list[Plant], family: FamilyName, base: FamilyName) -> str:
    gaps = [_excess(plant, family, base) or 0.0 for plant in plants]
    mean, opening = fmean(gaps), f"The best layout {SCOPES[family]} cost"
    amount = f"{percent(abs(mean))} {'more' if mean > 0 else 'less'} than" if mean else "as much as"
    ends = percent(min(gaps)), percent(max(gaps))
    spread = f", as a mean of {len(plants)} plants that range from {ends[0]} to {ends[1]}"
    return f"{opening} {amount} the best {SCOPES[base]}{spread * (len(plants) > 1)}"


def _proofs(plants: list[Plant], *families: FamilyName) -> tuple[str, bool]:
    """Which costs are proved, and whether all are."""
    counts = {SCOPES[name]: sum(plant[name].proved for plant in plants) for name in families}
    is_one = len(plants) == 1
    if min(counts.values()) == len(plants):
        return f"{'both' if is_one else 'all'} proved", True
    if not (some := {scope: count for scope, count in counts.items() if count}):
        return f"{'neither' if is_one else 'no'} cost is proved", False
    if is_one:
        return f"only the cost {joined(some)} is proved", False
    return f"the proofs cover only {joined(f'{n} {scope}' for scope, n in some.items())}", False
