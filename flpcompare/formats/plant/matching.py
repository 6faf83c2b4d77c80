"""Matching the labels of the flows with those of the areas."""

import difflib
import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from flpcompare.formats.plant.reading import Area, Entry, Label, PairTable, Reading
from flpcompare.formats.plant.vocabulary import plain_words
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing

_MOST_COMPARED = 200  # labels; each is compared with all the others


class Matched(NamedTuple):
    """The departments, by name, and the name that each label stands for."""

    name_of: dict[str, str]  # by a label's key
    departments: dict[str, Area]


def match(
    table: PairTable, areas: list[Area], default_area: float | None, reading: Reading
) -> Matched:
    """One department for each label. Only letter case and spacing may differ between its uses."""
    in_flows = _first_uses(table.labels)
    limits.check_items(len(in_flows), "departments")
    if not in_flows:
        raise InputError("the flows name no department. Check the sheet and the range.")
    sized = _by_label(table, list(in_flows.values()), areas, reading)
    if table.is_numbered and areas and in_flows.keys().isdisjoint(sized):
        _check_count(areas, len(in_flows), table)
        reading.notes.append(
            "The chart has no labels, so it was taken to follow the order of the areas."
        )
        return _named(dict(zip(in_flows, sized.values(), strict=True)))

    unsized = [label for key, label in in_flows.items() if key not in sized]
    idle = [label for key, (label, _) in sized.items() if key not in in_flows]
    if idle and len(unsized) == len(in_flows):  # a default area would hide this
        raise InputError(
            f"{unsized[0].where}: {unsized[0].text!r} has no area, and no label of the flows is "
            f"among those of the areas, such as {idle[0].text!r} in {idle[0].where}. Use the same "
            "labels in both, or add a column to the areas with the labels of the flows."
        )
    if unsized and default_area is None:
        raise _no_area(unsized, idle, bool(areas))
    sized |= {label.key: (label, Area(label, default_area or 0.0)) for label in unsized}
    labels = {key: label for key, (label, _) in sized.items()}
    if unsized:
        given_to = listing(repr(label.text) for label in unsized)
        _note_possible_typos(unsized, labels, reading)
        reading.notes.append(f"The default area of {default_area:g} was given to {given_to}.")
        reading.used_flags.add("--default-area")
    if idle:
        reading.notes.append(
            f"These have an area and no flow: {listing(repr(e.text) for e in idle)}."
        )
    _note_spellings(table.labels, labels, reading)
    return _named(sized)


def in_order_of(table: PairTable, main: PairTable, reading: Reading) -> PairTable:
    """A second chart that has no labels, with those of the main chart."""
    own, labels = _first_uses(table.labels), _first_uses(main.labels)
    if not table.is_numbered or own.keys() == labels.keys():
        return table
    if not main.is_chart or len(own) != len(labels):
        raise InputError(
            f"{table.sheet}: the chart has no labels, and it cannot follow the order of the flows. "
            "Add the departments' names to it."
        )
    reading.notes.append(f"{table.sheet}: it has no labels, so it follows the order of the flows.")
    label_of = dict(zip(own, labels.values(), strict=True))
    entries = [Entry(label_of[e.source.key], label_of[e.target.key], e.spot) for e in table.entries]
    return replace(table, labels=list(labels.values()), entries=entries)


def _named(sized: dict[str, tuple[Label, Area]]) -> Matched:
    matched = Matched({}, {})
    for key, (label, area) in sized.items():
        name = area.name or label
        if not name.text:
            raise name.sheet.error(name.spot, f"department {label.text!r} has no name. Add one.")
        if matched.departments.setdefault(name.text, area) is not area:
            raise name.sheet.error(name.spot, f"the name {name.text!r} is repeated. Rename one.")
        matched.name_of[key] = name.text
    return matched


def _first_uses(labels: list[Label]) -> dict[str, Label]:
    first: dict[str, Label] = {}
    for label in labels:
        first.setdefault(label.key, label)
    return first


def _by_label(
    table: PairTable, in_flows: list[Label], areas: list[Area], reading: Reading
) -> dict[str, tuple[Label, Area]]:
    if areas and areas[0].label is None:
        if not table.is_chart and all(label.text.isdecimal() for label in in_flows):
            in_flows = sorted(in_flows, key=lambda label: (len(label.text), label.text))
        elif not table.is_chart:
            raise InputError(
                "the areas have no names, and the flows have no order. Add a column of names."
            )
        _check_count(areas, len(in_flows), table)
        reading.notes.append(
            "The areas have no names, so they were taken to be in the departments' order."
        )
        return {label.key: (label, each) for label, each in zip(in_flows, areas, strict=True)}
    limits.check_items(len(areas), "departments")
    sized: dict[str, tuple[Label, Area]] = {}
    for area in areas:
        label = area.label
        if label and label.key in sized:
            first = sized[label.key][0].where
            raise InputError(
                f"{label.where}: {label.text!r} already has an area, in {first}. Keep one."
            )
        if label and area.area:
            sized[label.key] = label, area
    return sized


def _check_count(areas: list[Area], departments: int, table: PairTable) -> None:
    if len(areas) != departments:
        raise InputError(
            f"{table.labels[0].sheet}: it has {departments} departments, and there are "
            f"{len(areas)} areas. Give one area for each, in the same order, or use the same "
            "labels in both."
        )


def _no_area(unsized: list[Label], idle: list[Label], has_areas: bool) -> InputError:
    first = unsized[0]
    if not has_areas:
        return InputError(
            f"{first.sheet}: it has flows but no areas, for "
            f"{listing((repr(e.text) for e in unsized), 12)}. Give --areas FILE, with a name and "
            "an area in each row, or --areas-range if they are on this sheet. If there are none, "
            "give --default-area NUMBER."
        )
    others = (
        f" These have none either: {listing(repr(each.text) for each in unsized[1:])}."
        if unsized[1:]
        else ""
    )
    spare = {label.key: label for label in idle}
    advice = "Add a row to the areas, spelled as in the flows, or give --default-area NUMBER."
    for key in difflib.get_close_matches(first.key, spare, n=1, cutoff=0.6):
        advice = (
            f"Is it {spare[key].text!r}, in {spare[key].where}? Spell both the same, "
            "or add its area."
        )
    return InputError(f"{first.where}: {first.text!r} has no area.{others} {advice}")


def _note_possible_typos(unsized: list[Label], labels: dict[str, Label], reading: Reading) -> None:
    """With a default area, a misspelled label would become a department of its own unnoticed."""
    for label in unsized[:_MOST_COMPARED]:
        letters = re.sub(r"\d", "", label.key)  # "Lathe 1" and "Lathe 2" are meant to differ
        others = [key for key in labels if re.sub(r"\d", "", key) != letters]
        for key in difflib.get_close_matches(label.key, others, n=1, cutoff=0.85):
            _note_near_match([labels[each] for each in sorted((label.key, key))], reading)


def _note_near_match(group: list[Label], reading: Reading) -> None:
    cited = " and ".join(f"{label.text!r} ({label.where})" for label in group[:3])
    reading.notes.append(f"{cited} nearly match, and were kept as separate departments.")


def _note_spellings(uses: list[Label], labels: dict[str, Label], reading: Reading) -> None:
    other_spellings = {
        use.text: labels[use.key].text for use in uses if use.text != labels[use.key].text
    }
    if other_spellings:
        pairs = listing(f"{text!r} as {name!r}" for text, name in other_spellings.items())
        reading.notes.append(f"Letter case was ignored, to read {pairs}.")
    alike = defaultdict(list)
    for label in labels.values():
        letters = plain_words(label.text.replace("(", " ").replace("[", " ").casefold())
        alike[letters.replace(" ", "")].append(label)
    for group in alike.values():
        if len(group) > 1:
            _note_near_match(sorted(group, key=lambda label: label.key), reading)
