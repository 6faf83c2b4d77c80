"""Reading all that a plant's files say about pairs of departments."""

from collections.abc import Mapping
from dataclasses import replace

from flpcompare.formats.plant.building import BuildingOptions
from flpcompare.formats.plant.choosing import Chooser
from flpcompare.formats.plant.closeness import read_ratings
from flpcompare.formats.plant.flows import legs_of, merged, read_movements
from flpcompare.formats.plant.matching import in_order_of
from flpcompare.formats.plant.reading import PairTable, Reading
from flpcompare.formats.plant.sources import FLAG_PREFIXES, Source
from flpcompare.formats.plant.unit_costs import Direction, check_unit_costs, with_costs_from
from flpcompare.formats.plant.vocabulary import Content
from flpcompare.formats.plant.weights import Relations
from flpcompare.problem.errors import InputError

_COSTS: dict[Content, Direction] = {"cost": "horizontal", "vertical-cost": "vertical"}


def read_relations(
    chooser: Chooser,
    sources: Mapping[str, Source],
    options: BuildingOptions,
    scale: Mapping[str, float],
    count_once: bool,
    reading: Reading,
) -> tuple[PairTable, Relations]:
    """The main table, with the labels of all tables, and what they say.

    `sources` has the places that the user gave, by their content.
    """
    relations = Relations()
    if "flows" in sources:
        main, content = chooser.main_table(sources["flows"])
    else:
        main, content = chooser.named_table(sources["closeness"], "closeness"), "closeness"
    if content == "closeness":
        _refuse_flags_for_flows(main, sources, count_once)
        relations.ratings = read_ratings(main.sheet, main.entries, scale, reading)
        return main, relations

    relations.movements, relations.routings = read_movements(main, reading), main.routings
    _add_unit_costs(relations, main, chooser, sources, options, reading)
    relations.movements = merged(relations.movements, count_once, reading)
    if "closeness" in sources:
        rated = in_order_of(chooser.named_table(sources["closeness"], "closeness"), main, reading)
        relations.ratings = read_ratings(rated.sheet, rated.cells_of("closeness"), scale, reading)
        return replace(main, labels=main.labels + rated.labels), relations
    if "closeness" in main.columns:
        relations.ratings = read_ratings(main.sheet, main.cells_of("closeness"), scale, reading)
    elif "closeness" not in reading.ignored:
        chooser.note_closeness(sources["flows"])
    return main, relations


def _refuse_flags_for_flows(
    main: PairTable, sources: Mapping[str, Source], count_once: bool
) -> None:
    unusable = [f"--{FLAG_PREFIXES[each][:-1]}" for each in _COSTS if each in sources]
    unusable += ["--closeness"] if {"flows", "closeness"} <= sources.keys() else []
    unusable += ["--count-once"] if count_once else []
    if unusable:
        raise InputError(
            f"{main.sheet}: it holds closeness ratings, and {unusable[0]} goes with flows. Leave "
            "that flag out."
        )


def _add_unit_costs(
    relations: Relations,
    main: PairTable,
    chooser: Chooser,
    sources: Mapping[str, Source],
    options: BuildingOptions,
    reading: Reading,
) -> None:
    """Unit costs come from a table that the user named, or a column, or a table with that title."""
    for content, direction in _COSTS.items():
        prefix = FLAG_PREFIXES[content]
        in_a_column = content in main.columns or any(
            getattr(route, direction) is not None for route in main.routings
        )
        table = None
        if content in sources:
            table = chooser.named_table(sources[content], content)
        elif not in_a_column and content not in reading.ignored:
            table = chooser.titled_costs(Source(prefix, sources["flows"].path), content)
        if table and in_a_column:
            raise InputError(
                f"{main.sheet}: it has a column of {direction} unit costs, and --{prefix[:-1]} "
                "gives them too. To use only the second, add --ignore unit-costs."
            )
        if not table and not in_a_column:
            continue
        if relations.routings:
            relations.movements, relations.routings = legs_of(main), []
            reading.notes.append("Each leg of a route became a flow, to have its own unit cost.")
        if table:
            table = in_order_of(table, main, reading)
            relations.movements = with_costs_from(table, direction, relations.movements, reading)
        default = options.horizontal_cost if direction == "horizontal" else options.vertical_cost
        check_unit_costs(relations.movements, direction, default, reading)
