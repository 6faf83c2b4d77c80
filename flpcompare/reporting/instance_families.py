"""Names for instance families: generated instances that differ only in size and seed."""

from collections.abc import Callable, Sequence, Set
from typing import Any

from flpcompare.problem.generator import GeneratorSettings
from flpcompare.problem.schema import DEFAULT_FAMILY
from flpcompare.study.records import StudyInstance

_SETTINGS: dict[str, Callable[[Any], str]] = {
    "layout": str,
    "plant": lambda plant: "plant-like" if plant else "plain",
    "density": "density {:g}".format,
    "cost_ratio": "cost ratio {:g}".format,
    "floors": "{} floors".format,
    "elevators": lambda count: f"{count} elevator{'s' * (count > 1)}",
    "spare": "spare {:g}".format,
    "metric": str,
}


def family_names(instances: Sequence[StudyInstance], without: Set[str] = frozenset()) -> list[str]:
    """For each instance, the settings that tell its family from the study's others."""
    families = [each.family for each in instances]
    recipes = set(filter(None, families))
    varying = {key for key in _SETTINGS if len({getattr(each, key) for each in recipes}) > 1}
    is_mixed = len({each.layout for each in instances}) > 1

    def describe(family: GeneratorSettings) -> str:
        keys = {*(varying or ["density", "cost_ratio"])} - {"layout", *without}
        keys |= {"plant"} if family.plant else set()
        keys |= {"layout"} if is_mixed or family.layout != DEFAULT_FAMILY else set()
        named = [name(getattr(family, key)) for key, name in _SETTINGS.items() if key in keys]
        return ", ".join(named) or family.layout

    return [
        describe(family) if family else "listed instances" + f", {each.layout}" * is_mixed
        for each, family in zip(instances, families, strict=True)
    ]
