"""Matching the labels of the flows with those of the areas."""

import difflib
import math
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from flpcompare.formats.spreadsheets.sheet import Cell
from flpcompare.importer.tables.reading import (
    Area,
    MisfitError,
    PairTable,
    Question,
    Reading,
    typed,
)
from flpcompare.importer.tables.vocabulary import is_only_a_total, mentions_a_total, plain_words
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing, located

_MOST_COMPARED = 200  # labels; each is compared with all the others
_STALE_TOTAL = 0.9  # the least share of the areas that a total has if it is out of date


def match(table: PairTable, areas: list[Area], reading: Reading) -> dict[str, Area]:
    """The departments by their names. It also fills `reading.name_of`."""
    in_flows = _first_uses(table.labels)
    with located(table.sheet):
        limits.check_items(max(len(in_flows), len(areas)), "departments")
    areas = [area for area in areas if not (area.label and reading.has("--total", area.label.text))]
    default_area, sized = reading.flags.get("--default-area"), dict[str, Area]()
    for area in areas:
        key, whose = (area.label.key, repr(area.label.text)) if area.label else ("", "the row")
        if not area.area and not (default_area and key in in_flows):
            raise area.cell.error(f"{whose} has no area. Give a positive one.")
        if area.label and area.area and sized.setdefault(key, area) is not area:
            raise area.label.error(
                f"{whose} already has an area, in {sized[key].cell.where}. Keep one. If they are "
                "the rooms of one department, put its rows next to each other."
            )
    is_shifted = ("0" in sized) != ("0" in in_flows)  # one counts from 0, and one from 1
    is_unmatched = table.is_numbered and (is_shifted or in_flows.keys().isdisjoint(sized))
    if areas and (is_unmatched or not areas[0].label):
        return _named(_by_position(table, in_flows, areas, reading), in_flows, reading)

    unsized = [label for key, label in in_flows.items() if key not in sized]
    idle = [area.label for key, area in sized.items() if area.label and key not in in_flows]
    _refuse_totals(unsized, idle, sized, reading)
    has_none, spare = len(unsized) == len(in_flows), [label.key for label in idle]
    # With a default area, a misspelled label would become a department of its own.
    bare = set(map(_bare, spare))
    misspelled = (
        _bare(label.key) in bare or _near(label.key, spare) for label in unsized[:_MOST_COMPARED]
    )
    if unsized and (default_area is None or (idle and has_none) or any(misspelled)):
        raise _no_area(unsized, idle, has_none)
    if unsized:
        given_to = listing(repr(label.text) for label in unsized)
        reading.used_flags.add("--default-area")
        reading.notes.append(f"The default area of {default_area:g} was given to {given_to}.")
    if names := listing(repr(label.text) for label in idle):
        reading.notes.append(f"These have an area and no flow: {names}.")
    sized |= {label.key: Area(label, default_area or 0.0, label) for label in unsized}
    labels = {key: area.label or in_flows[key] for key, area in sized.items()}
    _note_spellings(table.labels, labels, unsized, reading)
    return _named(sized, labels, reading)


def _by_position(
    table: PairTable, in_flows: dict[str, Cell], areas: list[Area], reading: Reading
) -> dict[str, Area]:
    """Where the flows or the areas have no labels, both must be in one order."""
    keys = list(in_flows)
    if not table.is_chart:
        if not all(map(str.isdecimal, keys)):
            raise InputError("the areas have no names, and the flows have no order. Add the names.")
        keys.sort(key=float)
    ids = [area.label.key if area.label else "" for area in areas]
    if "0" in (*keys, *ids) and all(map(str.isdecimal, ids)):
        areas = [areas[ids.index(key)] for key in sorted(ids, key=float)]
    if len(areas) != len(keys):
        raise MisfitError(
            f"{table.sheet}: it has {len(keys)} departments, and there are {len(areas)} areas. "
            "Give one area for each, in the same order, or use the same labels in both."
        )
    reading.notes.append("No labels join the areas to the flows, so both were taken in one order.")
    return dict(zip(keys, areas, strict=True))


def in_order_of(table: PairTable, main: PairTable, reading: Reading) -> PairTable:
    """A second chart that has no labels, with those of the main chart."""
    positions, labels = _first_uses(table.labels), _first_uses(main.labels)
    if not table.is_numbered or positions.keys() == labels.keys():
        return table
    if not main.is_chart or len(positions) != len(labels):
        raise InputError(
            f"{table.sheet}: the chart has no labels, and it cannot follow the order of the flows. "
            "Add the departments' names to it."
        )
    reading.note(table.sheet, "it has no labels, so it follows the order of the flows.")
    label_of = dict(zip(positions, labels.values(), strict=True))
    entries = [
        entry._replace(source=label_of[entry.source.key], target=label_of[entry.target.key])
        for entry in table.entries
    ]
    return replace(table, labels=list(labels.values()), entries=entries)


def _named(sized: dict[str, Area], labels: dict[str, Cell], reading: Reading) -> dict[str, Area]:
    departments: dict[str, Area] = {}
    for key, area in sized.items():
        name = area.name or area.label or labels[key]
        if not name.text or departments.setdefault(name.text, area) is not area:
            raise name.error(f"the name {name.text!r} is empty or repeated. Give it its own.")
        reading.name_of[key] = name.text
    return departments


def _refuse_totals(
    unsized: list[Cell], idle: list[Cell], sized: dict[str, Area], reading: Reading
) -> None:
    """A total that was not found would be a department with no area, or a huge one with no flow."""
    unsized = [label for label in unsized if not reading.has("--keep", label.text)]
    sums = [label for label in unsized if label.key in reading.suspects]
    for label in sums or (label for label in unsized if is_only_a_total(label.text)):
        question = Question.on_total(label, "it has no area")
        if sums and "--default-area" not in reading.flags:
            question.answers = [{f"--total {label.text}": True for label in sums}]
        raise question
    whole, last = math.fsum(area.area for area in sized.values()), list(sized)[-1:]
    for label in (label for label in idle if not reading.has("--keep", label.text)):
        rest = whole - sized[label.key].area
        is_last = label.key in last and len(sized) > 3 and not unsized
        is_huge = sized[label.key].area >= _STALE_TOTAL * rest
        if (is_huge and (is_last or mentions_a_total(label.text))) or is_only_a_total(label.text):
            reason = f"it has no flow, and the other areas add up to {rest:g}"
            raise Question.on_total(label, reason)


def _near(key: str, keys: Collection[str]) -> list[str]:
    """The label that this one may misspell. "Lathe 1" and "Lathe 2" are meant to differ."""
    others = [other for other in keys if re.sub(r"\d", "", other) != re.sub(r"\d", "", key)]
    return difflib.get_close_matches(key, others, 1, cutoff=0.85)


def _bare(key: str) -> str:
    """Without punctuation, spaces and accents."""
    return plain_words(re.sub(r"[\W_]", "", key))


def _first_uses(labels: list[Cell]) -> dict[str, Cell]:
    first: dict[str, Cell] = {}
    for label in labels:
        first.setdefault(label.key, label)
    return first


def _no_area(unsized: list[Cell], idle: list[Cell], has_none: bool) -> InputError:
    first, names = unsized[0], [repr(label.text) for label in unsized]
    if has_none and idle:  # a default area would hide this
        return MisfitError(
            f"{first.where}: {first.text!r} has no area, and no label of the flows is among those "
            f"of the areas, such as {idle[0].text!r} in {idle[0].where}. Use the same labels in "
            "both, or add a column to the areas with the labels of the flows."
        )
    if has_none:
        return MisfitError(
            f"{first.sheet}: it has flows but no areas, for {listing(names, 12)}. Give --areas "
            "FILE, or --areas-sheet and --areas-range if they are in this file. If these are the "
            "departments, and you have no areas, give --default-area NUMBER."
        )
    others = f" These have none either: {listing(names[1:])}." if names[1:] else ""
    advice = (
        "If it is a department, add a row to the areas, spelled as in the flows, or give "
        f"--default-area NUMBER. If it is a total, give {typed({'--total': first.text})}."
    )
    spare = {label.key: label for label in idle}
    for close in map(spare.__getitem__, difflib.get_close_matches(first.key, spare, n=1)):
        advice = f"Is it {close.text!r}, in {close.where}? Spell both the same, or add its area."
    return first.error(f"{first.text!r} has no area.{others} {advice}")


def _note_spellings(
    uses: list[Cell], labels: dict[str, Cell], unsized: list[Cell], reading: Reading
) -> None:
    read_as = {use.text: labels[use.key].text for use in uses}
    if cases := {text: name for text, name in read_as.items() if text != name}:
        pairs = listing(f"{text!r} as {name!r}" for text, name in cases.items())
        reading.notes.append(f"Letter case was ignored, to read {pairs}.")
    alike = defaultdict(list)
    for key in labels:
        alike[_bare(key)].append(key)
    groups = list(alike.values())
    groups += [[label.key, *_near(label.key, labels)] for label in unsized[:_MOST_COMPARED]]
    for keys in (sorted(group)[:3] for group in groups if len(group) > 1):
        both = " and ".join(f"{labels[key].text!r} ({labels[key].where})" for key in keys)
        reading.notes.append(f"{both} nearly match, and were kept as separate departments.")
