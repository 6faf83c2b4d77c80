"""Instance files, and the instances that come with the package."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from flpcompare.formats.files import PathLike, name_of_file, parse_document, read_text
from flpcompare.formats.output import write_outputs
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located, suggest, without_controls
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.features import FREE_SETTINGS
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import FamilyName

InstanceLike = Instance | PathLike

TRAVEL_WORDS = {"corridors": "along the corridors", "straight": "straight through the rooms"}

# A wheel has the instances beside this file. A checkout has them at its top level.
_IN_WHEEL = Path(__file__).parent / "bundled_instances"
_BUNDLED = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "instances"

_COMMENTS = {
    "departments": "floor = 2 pins one, floors = [1, 2] limits it, and at = [x, y, w, d] fixes it.",
    "flows": "Flows are directed, and repeats add up. Each may set horizontal and vertical.",
    "routes": "Each leg of a path is a flow of volume / unit_load.",
    "apart": "Each pair is on different floors or, with a distance or a gap, that far apart.",
    "next_to": "Each pair shares a wall. With a penalty it need not, but that is then a cost.",
    "corridors": "x, y, width, depth. Each room on the floor shares a wall with one.",
    "closeness": "A weight is costed like a flow, but it makes no trips and is not money.",
    "start": "the corner at which the curve starts",
    "cell_size": "the side of a cell; for curves, areas are rounded up to whole cells",
    "family": " or ".join(f'"{name}"' for name in SCOPES),
    "max_aspect": "a room's longer side over its shorter one, at most",
    "aisle": "between two bays",
    "wrap": "whether a free rectangle may cover obstacles",
    "door": "the least length of a wall that counts as shared",
    "elevators": "x, y from the top-left corner",
    "horizontal": "per unit of flow and of length",
    "metric": '"rectilinear" or "euclidean"',
    "width": "for curves, a multiple of cell_size, as is depth",
    "blocked": "x, y, width, depth",
    "outside": "x, y, width, depth. These are not a part of the building.",
    "columns": "x, y, width, depth. They are only drawn.",
    "travel": '"corridors" or "straight"',
}
_ITEMS_PER_LINE = 10


def list_instances() -> list[str]:
    """List the bundled instances.

    Returns
    -------
    list of str
        Their names, which every function takes in place of a path.

    Examples
    --------
    >>> "thesis40" in flpcompare.list_instances()
    True
    """
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def load(source: InstanceLike, *, layout: FamilyName | None = None) -> Instance:
    """Read an instance. Raises InputError if it is not valid.

    Parameters
    ----------
    source
        The path of a TOML or JSON file, or the name of a bundled instance. An Instance is returned
        as it is. If the file gives no name, the instance takes the file's name.
    layout
        The layout family, in place of the instance's own.

    Examples
    --------
    >>> flpcompare.load("thesis40")
    <Instance 'thesis40': 40 departments, 3 floors>
    """
    if isinstance(source, Instance):
        if layout in (None, source.layout.family):
            return source
        return source.model_copy(update=_in_family({"layout": source.layout.to_dict()}, layout))
    path = Path(source)
    with located(source):
        if str(source) in list_instances() and not path.is_file():
            path = _BUNDLED / f"{source}.toml"
        elif not path.suffix and len(str(path)) < 100 and not path.exists():
            advice = suggest(str(source), list_instances())
            raise InputError(f"there is no such file, and no such bundled instance. {advice}")
        _refuse_too_many(text := read_text(path))
        keys = {"name": name_of_file(path)} | parse_document(text, path)
        return Instance.from_dict(_in_family(keys, layout))


def _refuse_too_many(text: str) -> None:
    """By counting keys, since parsing megabytes of TOML takes many seconds."""
    for key, items in (("area", "departments"), ("amount", "flows")):
        count = len(re.findall(rf'{key}"? *[=:] *\d', text))
        # Comments and names may match too, so the exact count is left to the parsed file.
        if count > 1.5 * limits.ITEMS[items]:
            limits.check_items(count, items)


def _in_family(keys: dict[str, Any], family: FamilyName | None) -> dict[str, Any]:
    """This comes before the checks, since only curves need their lengths on cell borders."""
    if family is not None and family not in SCOPES:
        raise InputError(f"layout: there is no family {family!r}. {suggest(str(family), SCOPES)}")
    if family is None or not isinstance(settings := keys.get("layout", {}), dict):
        return keys
    return keys | {"layout": settings | {"family": family}}


def load_all(
    sources: InstanceLike | Sequence[InstanceLike], layout: FamilyName | None = None
) -> list[Instance]:
    """Read one instance, or each of several."""
    if isinstance(sources, str | os.PathLike | Instance):
        sources = [sources]
    return [load(source, layout=layout) for source in sources]


def save(
    instance: Instance, path: PathLike, *, notes: Sequence[str] = (), force: bool = False
) -> None:
    """Write an instance to a file.

    Parameters
    ----------
    instance
        What to write.
    path
        The file is JSON if this ends in .json, and TOML otherwise.
    notes
        Lines of text, which become comments at the top of a TOML file.
    force
        Whether to replace a file that has other content. Without it, that is an InputError.

    Examples
    --------
    >>> flpcompare.save(flpcompare.generate(8), "eight.toml")
    """
    is_json = Path(path).suffix.lower() == ".json"
    text = instance_json(instance) if is_json else instance_toml(instance, notes)
    write_outputs({Path(path): text.encode()}, None, force=force)


def stored_keys(instance: Instance) -> dict[str, Any]:
    """With corridors, a file states its travel, since the default has not always been the same."""
    keys = instance.to_dict()
    if "floors.corridors" in instance.features:
        keys["costs"] = keys.get("costs", {}) | {"travel": instance.travel}
    return keys


def instance_json(instance: Instance) -> str:
    return json.dumps({"name": instance.name} | stored_keys(instance)) + "\n"


def instance_toml(instance: Instance, notes: Sequence[str] = ()) -> str:
    """TOML that is easy to edit: one line for each department and flow, and comments."""
    data = {"format": instance.format, "name": instance.name, **stored_keys(instance)}
    plain = {key: value for key, value in data.items() if not isinstance(value, list | dict)}
    lines = [f"# {without_controls(note)}".rstrip() for note in notes]
    lines += [f"{key} = {_value(value)}" for key, value in plain.items()]
    for key in ("departments", "flows", "routes", "apart", "next_to", "closeness"):
        if key in data:
            rows = [f"  {_value(row)}," for row in data[key]]
            lines += ["", f"# {_COMMENTS[key]}", f"{key} = [", *rows, "]"]
    if "layout" in data:
        ignored = FAMILY_FACTS[instance.layout.family].ignores & FREE_SETTINGS
        settings = instance.layout.model_dump(mode="json", exclude_none=True)
        shown = {key: value for key, value in settings.items() if f"layout.{key}" not in ignored}
        lines += _table("[layout]", shown | data["layout"])
    lines += _table("[building]", instance.building.model_dump(mode="json", exclude_none=True))
    costs = instance.costs.model_dump(exclude={"travel"}, exclude_none=True)
    lines += _table("[costs]", costs | data.get("costs", {}))
    for floor in data["floors"]:
        lines += _table("[[floors]]", floor)
    return "\n".join(lines) + "\n"


def _table(header: str, table: Mapping[str, Any]) -> list[str]:
    comments = {key: f"  # {_COMMENTS[key]}" for key in table if key in _COMMENTS}
    return ["", header, *(f"{key} = {_value(table[key])}{comments.get(key, '')}" for key in table)]


def _value(value: object) -> str:
    """One value, inline. tomli_w does the quoting, but would give each number of a list a line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        items = [_value(item) for item in value]
        if len(items) <= _ITEMS_PER_LINE or not isinstance(value[0], list | dict):
            return f"[{', '.join(items)}]"
        starts = range(0, len(items), _ITEMS_PER_LINE)
        rows = "".join(f"  {', '.join(items[at : at + _ITEMS_PER_LINE])},\n" for at in starts)
        return f"[\n{rows}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
