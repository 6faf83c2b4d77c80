"""A sweep has the same generated plants at several cost ratios, so nothing else differs."""

import pandas as pd

from flpcompare.reporting.data import StudyData
from flpcompare.reporting.instance_families import family_names

PLANT, PLANT_FAMILY, RATIO = "plant", "plant family", "cost ratio"


def swept_plants(data: StudyData, rows: pd.DataFrame) -> pd.DataFrame | None:
    """The rows of the plants that are at every cost ratio. None unless those are most rows."""
    entries = {case.name: case.entry for case in data.cases}
    recipes = {name: recipe for name in rows["instance"] if (recipe := entries[name].recipe)}
    plants = {name: each.model_copy(update={"cost_ratio": 1}) for name, each in recipes.items()}
    alike = [entries[name].model_copy(update={"recipe": each}) for name, each in plants.items()]
    sweep = rows[rows["instance"].isin(recipes)].copy()
    sweep[PLANT] = [each.name for each in plants.values()]
    sweep[PLANT_FAMILY] = family_names(alike, without={"cost_ratio"})
    sweep["departments"] = [each.departments for each in recipes.values()]
    sweep[RATIO] = [each.cost_ratio for each in recipes.values()]
    ratios = sweep[RATIO].nunique()
    sweep = sweep[sweep.groupby(PLANT)[RATIO].transform("size") == ratios]
    is_sweep = ratios > 1 and 2 * len(sweep) > len(rows)
    return sweep.sort_values(RATIO, kind="stable") if is_sweep else None
