"""The shape limits that a table of areas gives its departments."""

import re
from collections.abc import Mapping
from typing import TypeVar

from flpcompare.formats.plant.numbers import is_blank, read_numbers
from flpcompare.formats.plant.reading import Reading
from flpcompare.formats.sheets import Sheet, Spot

LIMIT_ROLES = ("max-aspect", "min-side")

Key = TypeVar("Key")

_RATIO = re.compile(r"(\d+(?:\.\d+)?) ?: ?(\d+(?:\.\d+)?)")  # such as 3:1


def read_limits(
    cells: Mapping[Key, Mapping[str, Spot]], sheet: Sheet, reading: Reading
) -> dict[Key, tuple[tuple[str, float], ...]]:
    """For each department, the keys that its cells give. An empty cell gives none."""
    filled = {
        key: {
            role: sheet.anchor(spot)
            for role, spot in own.items()
            if not is_blank(sheet[sheet.anchor(spot)])
        }
        for key, own in cells.items()
    }
    aspects = [own["max-aspect"] for own in filled.values() if "max-aspect" in own]
    values = {spot: ratio for spot in aspects if (ratio := _ratio_in(sheet.text(spot)))}
    spots = [spot for own in filled.values() for spot in own.values() if spot not in values]
    values |= read_numbers(sheet, spots, reading)
    for spot in (spot for spot in aspects if values[spot] < 1):
        raise sheet.error(
            spot,
            f"an aspect is the longer side over the shorter one, so {sheet.text(spot)} is not "
            "allowed. Give 1 or more, or leave the cell empty for the default.",
        )
    return {
        key: tuple((role.replace("-", "_"), values[spot]) for role, spot in own.items())
        for key, own in filled.items()
    }


def _ratio_in(text: str) -> float | None:
    match = _RATIO.fullmatch(text)
    shorter, longer = sorted(map(float, match.groups())) if match else (0, 0)
    return longer / shorter if shorter else None
