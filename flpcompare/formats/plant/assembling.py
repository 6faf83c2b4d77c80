"""Reads a plant's tables, and assembles the keys of its instance."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from flpcompare.formats.plant import apart
from flpcompare.formats.plant.bay_building import (
    fine_cell_size,
    propose_bay_building,
    propose_layout,
)
from flpcompare.formats.plant.building import BuildingOptions, propose_building, propose_costs
from flpcompare.formats.plant.cell_size import Demand
from flpcompare.formats.plant.choosing import Chooser
from flpcompare.formats.plant.closeness import complete_scale
from flpcompare.formats.plant.matching import match
from flpcompare.formats.plant.pins import read_floors
from flpcompare.formats.plant.reading import AreaTable, PairTable, Reading
from flpcompare.formats.plant.relations import read_relations
from flpcompare.formats.plant.sources import FLAG_PREFIXES, Source
from flpcompare.formats.plant.weights import instance_keys, unwanted_pairs
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import NonNegative, Number, Positive, Record


class TableOptions(Record):
    """What the user said about the tables."""

    default_area: Positive | None
    closeness_scale: dict[str, Number]
    closeness_share: Annotated[NonNegative, Field(lt=1)] | None
    ignore: tuple[Literal["unit-costs", "closeness", "floors", "apart", "shape-limits"], ...]
    apart_distance: Positive | None


def read_plant(
    chooser: Chooser,
    sources: Mapping[str, Source],
    building: BuildingOptions,
    options: TableOptions,
    count_once: bool,
    reading: Reading,
) -> dict[str, Any]:
    """The keys of the instance, except for its name."""
    scale = complete_scale(options.closeness_scale)
    main, relations = read_relations(chooser, sources, building, scale, count_once, reading)
    reading.flow_labels = {label.key for label in main.labels}
    areas, unit = _read_areas(chooser, sources, main, reading)
    _refuse_unused_columns(reading)
    name_of, departments = match(main, areas, options.default_area, reading)
    limited = read_floors(departments, building.floors, reading)
    area_of = {name: each.area for name, each in departments.items()}
    any_floor = range(1, building.floors + 1)
    allowed = [[floor - 1 for floor in limited.get(name, any_floor)] for name in departments]
    demand = Demand(list(area_of.values()), allowed, building.floors, building.sides)
    unwanted = [] if "apart" in options.ignore else unwanted_pairs(relations, name_of)
    limits.check(len(unwanted), limits.APART_PAIRS, "pairs rated X", "Give --ignore apart.")
    in_bays = building.layout == "bays"
    if options.apart_distance is None:
        size = fine_cell_size(demand) if in_bays else building.cell_size
        demand = apart.on_different_floors(demand, list(area_of), unwanted, size)
    keys = {
        "departments": [
            {"name": name, "area": area}
            | _floor_keys(limited.get(name, []))
            | dict(departments[name].shape_limits)
            for name, area in area_of.items()
        ],
        **instance_keys(relations, name_of, building, options.closeness_share, reading),
        **(propose_bay_building if in_bays else propose_building)(
            demand, unit, building, reading.notes
        ),
        "layout": propose_layout(
            building, any(each.shape_limits for each in departments.values()), reading.notes
        ),
        "costs": propose_costs(building, relations.has_own_costs, reading.notes),
    }
    if demand.conflicts:
        keys["apart"] = apart.floor_rules(unwanted, reading.notes)
    elif unwanted and options.apart_distance:
        reading.used_flags.add("--apart-distance")
        keys["apart"] = apart.distance_rules(unwanted, options.apart_distance, reading.notes)
    elif unwanted:
        keys["apart"] = apart.proposed_rules(
            unwanted, Instance.from_dict(keys), demand, reading.notes
        )
    return keys


def _floor_keys(floors: list[int]) -> dict[str, Any]:
    return {"floor": floors[0]} if len(floors) == 1 else {"floors": floors or None}


def _read_areas(
    chooser: Chooser, sources: Mapping[str, Source], main: PairTable, reading: Reading
) -> AreaTable:
    if "areas" in sources:
        if main.areas:
            reading.notes.append(
                f"{main.sheet}: its own areas were not used, since you named others."
            )
        return chooser.named_areas(sources["areas"])
    whole_file = Source(FLAG_PREFIXES["areas"], (sources.get("flows") or sources["closeness"]).path)
    return main.areas or chooser.areas_beside(whole_file) or AreaTable([])


def _refuse_unused_columns(reading: Reading) -> None:
    for role, header in sorted(reading.columns.items()):
        flag = f"--{role}-column"
        if role not in reading.seen_columns:
            raise InputError(f"{flag}: no header is {header!r}. Check its spelling.")
        if flag not in reading.used_flags:
            raise InputError(
                f"{flag}: the column {header!r} was found, but the table that was read has no use "
                f"for a {role} column. Leave the flag out, or choose another table."
            )
