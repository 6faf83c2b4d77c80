"""Products whose names may be mistyped.

Where each step has a row, only the product's name joins the steps. A slip in it splits a route in
two, and the leg between the parts is lost. docs/importing.md states the rule.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import islice, pairwise, permutations
from statistics import mode

from flpcompare.formats.spreadsheets.sheet import Cell
from flpcompare.importer.tables.numbers import is_blank, readings
from flpcompare.importer.tables.reading import Question, Reading, Step
from flpcompare.problem.errors import listing

_MOST_STRAYS = 1 / 3  # with more stray blocks per row, the rows are not sorted by product

_Routes = dict[str, list[Step]]  # by the key of a product


def refuse_split_routes(steps: list[Step], demand: Collection[str], reading: Reading) -> None:
    """Ask about steps that may belong to another product. `demand` has the keys that have one."""
    routes: _Routes = defaultdict(list)
    for step in steps:
        routes[step.product.key].append(step)
    doubts: dict[frozenset[str], tuple[Cell, Cell]] = {}
    for part, other in sorted(_candidates(steps, routes), key=lambda pair: len(pair[0])):
        name = part[0].product
        are_known = name.key in demand and other in demand and part == routes[name.key]
        if name.key != other and not are_known and _fits(part, routes[other]):
            doubts.setdefault(frozenset((name.key, other)), (name, routes[other][0].product))
    if pairs := [pair for pair in doubts.values() if not reading.has("--keep", pair[0].text)]:
        told = (f"{one.text!r} ({one.name}) may be a mistyped {to.text!r}" for one, to in pairs)
        raise Question(
            f"{pairs[0][0].sheet}: {listing(told)}. A route would then lose a leg. Correct each "
            "name that is wrong, and keep the others.",
            [{f"--keep {name.text}": True for name, _ in pairs}],
            may_assume=False,
        )


def refuse_lost_demand(idle: Collection[str], routed: Collection[str], reading: Reading) -> None:
    """Ask about demand with no route, if its name nearly matches that of a product with one."""
    for name, other in _near_matches({*idle, *routed}):
        if name in idle and other in routed and not reading.has("--keep", name):
            raise Question(
                f"{name!r} has demand and no route. If it is a mistyped {other!r}, correct it.",
                [{f"--keep {name}": True}],
                may_assume=False,
            )


def _candidates(steps: list[Step], routes: _Routes) -> Iterator[tuple[list[Step], str]]:
    """Steps, each with a product to which their name or their place suggests that they belong."""
    for name, other in _near_matches(routes):
        yield routes[name], other
    if len({step.product for step in steps}) == len(routes) < len(steps):
        return  # each name is written once, beside its first step
    numbers = [step.number for step in steps if step.number is not None]
    # Numbers that run through the whole sheet do not show where a route starts.
    restart = bool(numbers) and (len(set(numbers)) < len(numbers) or len(routes) < 3)
    blocks = _blocks(steps)
    is_sorted = len(blocks) - len(routes) < _MOST_STRAYS * len(steps)
    for above, block, below in zip([[], *blocks], blocks, [*blocks[1:], []], strict=False):
        route = routes[block[0].product.key]
        is_within = bool(above and below) and above[0].product.key == below[0].product.key
        for beside, edge in ((above, above[-1:] + block[:1]), (below, block[-1:] + below[:1])):
            if not beside or not (is_sorted or block == route):
                continue
            if len(route) == 1 or is_within or (restart and _rises(*edge)):
                yield block, beside[0].product.key
    if restart:  # sorting may have moved a mistyped row anywhere
        first = mode(min(step.number or 0 for step in route) for route in routes.values())
        late = [r for r in routes.values() if len(r) == 1 and (r[0].number or 0) > first]
        for lone in late:
            yield from islice(((lone, key) for key in routes if _fits(lone, routes[key])), 1)


def _blocks(steps: list[Step]) -> list[list[Step]]:
    """Runs of rows that have one name, and whose numbers do not fall."""
    blocks = [steps[:1]]
    for above, step in pairwise(steps):
        if step.product.key != above.product.key or _rises(step, above):
            blocks.append([])
        blocks[-1].append(step)
    return blocks


def _rises(one: Step, other: Step) -> bool:
    return one.number is not None and other.number is not None and one.number < other.number


def _fits(part: list[Step], route: list[Step]) -> bool:
    """Whether the two could be one route with a leg: no step is in both, and the volumes agree."""
    if {step.number for step in part} & {step.number for step in route} - {None}:
        return False
    ours, theirs = _volumes(part), _volumes(route)
    has_leg = len({step.stop.key for step in (*part, *route)}) > 1
    return has_leg and (not ours or not theirs or not ours.isdisjoint(theirs))


def _volumes(steps: list[Step]) -> set[float]:
    given = (step.volume for step in steps if not is_blank(step.volume))
    return {number for volume in given for number in readings(volume).values()}


def _near_matches(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Names that differ only in punctuation, or by one slip in a word of four or more letters.

    "Gear 1" and "Gear 2", or "Door L" and "Door R", are meant to differ.
    """
    alike = defaultdict(list)
    for name in sorted(names):
        words = re.finditer(r"[^\W\d_]{4,}", name[:100])
        shorter = (name[:at] + name[at + 1 :] for word in words for at in range(*word.span()))
        for form in dict.fromkeys(re.sub(r"[\W_]", "", text) for text in (name, *shorter)):
            alike[form].append(name)
    return (pair for group in alike.values() for pair in permutations(group, 2))
