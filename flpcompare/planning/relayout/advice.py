"""The plans of a re-layout, which of them matter, and the sentences and tables that say so."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile

from pydantic import Field

from flpcompare.formats import wording
from flpcompare.formats.wording import amount
from flpcompare.planning.answers import Tables
from flpcompare.problem.errors import joined, listing
from flpcompare.problem.features import WRAPPING
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout
from flpcompare.problem.record import Record
from flpcompare.problem.rooms.family import PlacedRectangle
from flpcompare.problem.schema import TravelName
from flpcompare.problem.today import new_departments
from flpcompare.problem.tolerances import AGREEMENT
from flpcompare.runtime.payback import money
from flpcompare.runtime.result import Status

_MOST_NAMED = 6
_MOST_QUOTED = 3  # of the sentences on what is broken
_SCORES = {"closeness_cost": "closeness ratings", "penalty_cost": "penalties"}


class Forecast(Record):
    """A layout's figures under other volumes. They are None if the elevators are overloaded."""

    handling_cost: float | None = None
    saving: float | None = None
    payback: float | None = None


class RelayoutOption(Record):
    """A layout with at most this many `moves`. docs/results.md has the keys."""

    moves: int
    moved: tuple[str, ...] = ()
    status: Status
    travel: TravelName = "straight"
    cost: float | None = None
    handling_cost: float | None = None
    penalty_cost: float | None = None
    closeness_cost: float | None = None
    saving: float | None = None
    moving_cost: float | None = None
    payback: float | None = None
    broken: tuple[str, ...] = ()
    forecast: dict[str, Forecast] = Field(default={}, repr=False)
    layout: Layout | None = Field(default=None, repr=False)
    rectangles: dict[str, PlacedRectangle] | None = Field(default=None, repr=False)


def _bill_then_handling(option: RelayoutOption) -> tuple[float, float, int]:
    """A key for sorting, in which a moving cost that is not known comes last."""
    bill = math.inf if option.moving_cost is None else option.moving_cost
    return bill, option.handling_cost or 0.0, option.moves


def frontier_of(options: Iterable[RelayoutOption]) -> tuple[RelayoutOption, ...]:
    """The options that no other beats in both handling and moving cost, by rising moving cost."""
    frontier, least = [], math.inf
    for option in sorted(options, key=_bill_then_handling):
        if (handling := option.handling_cost or 0.0) < least * (1 - AGREEMENT):
            frontier.append(option)
            least = handling
    return tuple(frontier)


def distinct(options: Iterable[RelayoutOption]) -> list[RelayoutOption]:
    """The first option with each layout."""
    first: dict[tuple[object, ...], RelayoutOption] = {}
    for option in options:
        if option.cost is not None:
            first.setdefault(_identity(option), option)
    return list(first.values())


def _identity(option: RelayoutOption) -> tuple[object, ...]:
    """Equal for options with the same layout, and quicker to compare than their rectangles."""
    return option.moved, option.cost, option.handling_cost, option.broken


def with_unit(title: str, unit: str | None) -> str:
    return f"{title} ({unit})" if unit else title


@dataclass(frozen=True)
class Advice:
    """The plans of a `Relayout`, which describes these attributes, and the words for them."""

    instance: Instance
    options: tuple[RelayoutOption, ...] = field(repr=False)
    frontier: tuple[RelayoutOption, ...] = field(repr=False)
    frontier_is_complete: bool
    period: str | None
    budget: float | None
    horizon: float | None
    _unmended: RelayoutOption | None = field(repr=False)  # it saves more than any plan that mends
    _broken_today: tuple[str, ...] = field(repr=False)

    @cached_property
    def plans(self) -> list[RelayoutOption]:
        """Each layout of the options and the frontier once, by rising moving cost."""
        found = *self.options, *self.frontier, *filter(None, [self._unmended])
        return sorted(
            distinct(found), key=lambda plan: (bool(plan.moved), _bill_then_handling(plan))
        )

    @property
    def recommends(self) -> bool:
        """Only the user knows what a move may cost, and how long it may take to pay."""
        return self.budget is not None or self.horizon is not None

    @cached_property
    def recommended(self) -> RelayoutOption | None:
        """The best option within the budget and over the horizon.

        With neither, it is the option that saves most, which may not be worth its moves.
        """
        if not (options := distinct(self.options)):
            return None
        if self.recommends:
            return options[-1]
        rivals = (option for option in options if set(option.broken) <= set(options[-1].broken))
        return min(rivals, key=lambda option: (-(option.saving or 0), option.cost))

    @cached_property
    def merits(self) -> dict[int, list[str]]:
        """By the number of each plan that the answer names, what it is best at."""
        merits: dict[int, list[str]] = {}
        for merit, option in self._winners().items():
            merits.setdefault(self.number(option), []).append(merit)
        return merits

    @property
    def featured(self) -> list[RelayoutOption]:
        """The plans that the page draws."""
        if self.recommends and self.recommended:
            return [self.recommended]
        return [self.plans[number] for number in self.merits]

    def number(self, option: RelayoutOption) -> int:
        """Its place among the plans. Today's layout is plan 0."""
        return self._numbers[_identity(option)]

    @property
    def money_per_period(self) -> str:
        return f"{self.instance.costs.currency or ''} per {self.period or 'period'}".strip()

    @property
    def findings(self) -> list[str]:
        return list(self._findings())

    def _findings(self) -> Iterator[str]:
        """What is broken, then the plans that matter, and then how sure that is."""
        if (best := self.recommended) is None:
            yield self._no_place(self.options[-1])
            return
        if best.broken:
            broken = _quoted(best.broken)
            yield f"No plan was found that mends everything{self._limits()}. Still broken: {broken}"
        elif self._broken_today:
            yield f"Today's layout must be mended. {_quoted(self._broken_today)}"
        yield from self._advice(best)
        if self._new:
            if lacking := [option for option in self.options if option.cost is None]:
                yield self._no_place(lacking[-1])
            yield "There is no saving to state, because today's plant lacks the new departments."
        if self._unmended:
            effect = (
                f"Its handling would cost {self._rate(self._unmended.handling_cost)}, which is less"
                if self._new
                else f"It would save {self._rate(self._unmended.saving)}, which is more"
            )
            yield (
                f"Plan {self.number(self._unmended)} leaves out the repair. {effect} than any plan "
                "with the repair."
            )
        if forecasts := list(self._forecasts()):
            yield " ".join(forecasts)
        if self._scores:
            yield (
                f"The {self._score_names} are scored apart, and a lower score is better. It is "
                "not money, so no saving or payback includes it."
            )
        if self.options[-1].moves or self._new:
            yield self._proofs()
        if not self.period and any(plan.payback is not None for plan in self.plans):
            yield "A period is that of the flows. If they are trips a day, the payback is in days."

    def tables(self) -> Tables:
        """The plans, and under a forecast their figures in each case."""
        tables = {}
        if rows := [self._row(plan) for plan in self.plans]:
            filled = [key for key in rows[0] if any(row[key] != wording.NONE for row in rows)]
            tables[""] = filled, [[row[key] for key in filled] for row in rows]
        if rows := [self._forecast_row(plan) for plan in self.plans if plan.forecast]:
            tables[self._forecast_caption()] = list(rows[0]), [list(row.values()) for row in rows]
        return tables

    def _row(self, plan: RelayoutOption) -> dict[str, str]:
        currency, rate = self.instance.costs.currency, self.money_per_period
        bill = "unknown" if plan.moving_cost is None else amount(plan.moving_cost)
        gain = self._gain(plan) if self.horizon and plan.saving is not None else None
        claim = "proved best" if self.horizon else "proved cheapest to run"
        terms = ["within the budget"] * (self.budget is not None)
        terms += ["repairs first"] * bool(self._broken_today)
        terms += [f"counting the {self._score_names}"] if self._scores else []
        claim += f" ({', '.join(terms)}) with" if terms else " with"
        nobody = "none" if self._new else "none (today's layout)"
        return {
            "plan": str(self.number(plan)),
            with_unit("moving cost", currency): bill,
            with_unit("handling", rate): amount(plan.handling_cost),
            with_unit("saving", rate): amount(plan.saving),
            with_unit("payback", f"{self.period or 'period'}s"): _duration(plan.payback),
            with_unit(f"gain in {self._periods(self.horizon)}", currency): amount(gain),
            **{f"score of {_SCORES[key]}": amount(getattr(plan, key)) for key in self._scores},
            "still broken": amount(len(plan.broken) if self._broken_today else None),
            claim: self._proved_moves(plan),
            "departments that move": listing(plan.moved, _MOST_NAMED) or nobody,
        }

    def _proved_moves(self, plan: RelayoutOption) -> str:
        """The numbers of moves for which it is the proved option. With none, there is no choice."""
        same = (option for option in self.options if _identity(option) == _identity(plan))
        proved = list(takewhile(lambda option: option.status == "optimal", same))
        if not proved or not (proved[-1].moves or self._new):
            return wording.NONE
        span = wording.span(proved[0].moves, proved[-1].moves)
        return f"{span} move{'s' * (span != '1')}"

    def _forecast_row(self, plan: RelayoutOption) -> dict[str, str]:
        """With new departments there is no saving, so it has the handling cost."""
        row = {"plan": str(self.number(plan))}
        for case, figures in plan.forecast.items():
            if self._new:
                row[f"handling, {case}"] = amount(figures.handling_cost)
            else:
                row[f"saving, {case}"] = amount(figures.saving)
                row[f"payback, {case}"] = _duration(figures.payback)
        return row

    def _forecast_caption(self) -> str:
        units = f"Amounts are {'in ' * bool(self.instance.costs.currency)}{self.money_per_period}."
        if not self._new:
            units += (
                " A saving is from what today's layout would cost with the same volumes. A payback "
                f"is in {self.period or 'period'}s, if those volumes last."
            )
        return f"The plans were chosen for the present volumes. {units}"

    @cached_property
    def _numbers(self) -> dict[tuple[object, ...], int]:
        return {_identity(plan): number for number, plan in enumerate(self.plans)}

    @cached_property
    def _new(self) -> list[str]:
        return new_departments(self.instance)

    @cached_property
    def _scores(self) -> list[str]:
        """The parts of the cost that are not money, if any plan has them."""
        return [key for key in _SCORES if any(getattr(plan, key) for plan in self.plans)]

    @property
    def _score_names(self) -> str:
        return joined(_SCORES[key] for key in self._scores)

    @property
    def _with_scores(self) -> str:
        return f" (counting the {self._score_names})" if self._scores else ""

    @property
    def _repair(self) -> RelayoutOption | None:
        """The cheapest plan that mends today's layout, if the frontier is made of such plans."""
        first = self.frontier[0] if self.frontier else None
        return first if first and len(first.broken) < len(self._broken_today) else None

    def _limits(self, moves: int | None = None) -> str:
        most = wording.counted(moves or self.options[-1].moves, "move")
        return f" with at most {most}{self._within_budget}"

    @property
    def _within_budget(self) -> str:
        return "" if self.budget is None else f" within the budget of {self._money(self.budget)}"

    def _money(self, value: float | None) -> str:
        return money(self.instance, value)

    def _rate(self, value: float | None) -> str:
        return f"{amount(value)} {self.money_per_period}"

    def _periods(self, value: float | None) -> str:
        count = f"{value:,.10g}" if value and value == self.horizon else _duration(value)
        return f"{count} {self.period or 'period'}{'s' * (count != '1')}"

    def _gain(self, option: RelayoutOption) -> float:
        return (self.horizon or 0) * (option.saving or 0) - (option.moving_cost or 0)

    def _winners(self) -> dict[str, RelayoutOption]:
        if not self.frontier:
            return {}
        winners, last = {}, distinct(self.options)[-1]
        saving = [option for option in self.frontier if (option.saving or 0) > 0]
        paying = [option for option in saving if option.payback is not None]
        if repair := self._repair:
            is_known = repair.moving_cost is not None
            winners["the least moving cost" if is_known else "the least handling cost"] = repair
        if paying:  # on a tie, the larger saving
            winners["the quickest payback"] = min(paying[::-1], key=lambda plan: plan.payback or 0)
        if saving and not self.horizon:
            winners["the largest saving"] = saving[-1]
        richest = max(paying, key=self._gain, default=last)
        if self.horizon and self._gain(richest) > max(self._gain(last), 0):
            winners["the largest gain in money"] = richest
        if not self.recommends and (self._scores or not winners) and (last.moved or self._new):
            winners[f"the least cost{self._with_scores}"] = last
        return winners

    def _advice(self, best: RelayoutOption) -> Iterator[str]:
        merits = dict(self.merits)
        if self.recommends and (best.moved or self._new):
            merits.pop(number := self.number(best), None)
            is_for_scores = self._scores and not (self._broken_today or self._new)
            caution = ""
            if self.horizon and self._gain(best) < 0 and is_for_scores:
                caution = f"This plan loses money, and is best only for the {self._score_names}. "
            moving = f"move {_names_of(best.moved) if best.moved else 'nothing else'}"
            order = f"Add {_names_of(self._new)}, and {moving}" if self._new else f"M{moving[1:]}"
            yield f"{order} (plan {number}). {caution}{' '.join(self._effects(best))}"
        elif self.recommends or not merits:
            yield self._no_move(best)
        among = " with the repair" * (self._repair is not None)
        for number, merit in merits.items():
            plan = self.plans[number]
            adding = f"adds {_names_of(self._new)}, and " if self._new else ""
            moving = f"It {adding}moves {_names_of(plan.moved) if plan.moved else 'nothing else'}."
            effects = " ".join(self._effects(plan))
            yield f"Plan {number} has {joined(merit)} of those found{among}. {moving} {effects}"
        if merits and not self.recommends and len(self.plans) > 1:
            yield (
                "No plan is recommended, because that depends on what you can spend, and on how "
                "soon it must pay back. For advice, give a budget or a horizon."
            )

    def _no_move(self, today: RelayoutOption) -> str:
        cost = f"Today's handling costs {self._rate(today.handling_cost)}."
        if not self.options[-1].moves:
            return cost
        order = "Move nothing. " * (self.recommends and not today.broken)
        if not self.horizon:
            return f"{order}No better layout was found{self._limits()}. {cost}"
        pays = f"pays for its moves in {self._periods(self.horizon)}{self._with_scores}"
        return f"{order}No plan was found{self._limits()} that {pays}. {cost}"

    def _effects(self, plan: RelayoutOption) -> Iterator[str]:
        today = self.options[0]
        if mended := [fault for fault in self._broken_today if fault not in plan.broken]:
            yield (
                f"That mends only this: {_quoted(mended)}"
                if plan.broken
                else "That mends today's layout."
            )
        if plan.moving_cost is None:
            yield "Its moving cost and its payback are not known."
        elif plan.moved:
            yield f"Moving costs {self._money(plan.moving_cost)}."
        if plan.saving is None:
            yield f"Handling then costs {self._rate(plan.handling_cost)}."
            return
        if plan.saving > 0:
            share = wording.percent(plan.saving / (today.handling_cost or 1))
            yield (
                f"It saves {self._rate(plan.saving)}, which is {share} of today's handling cost "
                f"of {self._money(today.handling_cost)}."
            )
        elif plan.saving < 0:
            yield f"Handling rises by {self._rate(-plan.saving)}, so it never pays back."
        else:
            yield "It saves nothing in handling, so it never pays back."
        if plan.payback is not None:
            yield f"It pays back in {self._periods(plan.payback)}."
        if self.horizon:
            gain = self._gain(plan)
            result = f"{'loses' if gain < 0 else 'gains'} {self._money(abs(gain))}"
            yield f"Over {self._periods(self.horizon)}, it {result} after paying for its moves."
        for key in self._scores:
            before, after = getattr(today, key), getattr(plan, key)
            change = f"{'improves' if after < before else 'worsens'} from {amount(before)} to"
            change = "stays at" if amount(before) == amount(after) else change
            yield f"The score of the {_SCORES[key]} {change} {amount(after)}."

    def _no_place(self, option: RelayoutOption) -> str:
        is_proved = option.status == "infeasible"
        verdict = "There is no valid place" if is_proved else "No place was found"
        terms = self._limits(option.moves) if option.moves else " if nothing moves"
        return f"{verdict} for {listing(self._new)}{terms}."

    def _forecasts(self) -> Iterator[str]:
        """How each featured plan does in its worst case, and where today's layout cannot cope."""
        for plan in distinct([self.options[0], *self.featured]):
            cases = plan.forecast
            subject = f"plan {self.number(plan)}" if plan.moved or self._new else "today's layout"
            if overloaded := [case for case in cases if cases[case].handling_cost is None]:
                yield f"In {subject}, the volumes of {joined(overloaded)} overload the elevators."
            savings = {name: case.saving for name, case in cases.items() if case.saving is not None}
            if not savings or not plan.moved:
                continue
            worst = min(savings, key=savings.__getitem__)
            saving, payback = savings[worst], cases[worst].payback
            effect = (
                f"saves {self._rate(saving)}" if saving >= 0 else f"loses {self._rate(-saving)}"
            )
            effect += f", and pays back in {self._periods(payback)}" * (payback is not None)
            rank = ", the forecast's worst case for it" * (len(savings) > 1)
            yield f"With the volumes of {worst}{rank}, {subject} {effect}."

    def _proofs(self) -> str:
        """With capacities, an option can be proved although one with fewer moves is not."""
        settled = takewhile(lambda option: option.status in ("optimal", "infeasible"), self.options)
        proved = [option.moves for option in settled if option.status == "optimal"]
        is_partial = self.options[-1].moves not in proved
        if is_partial and not any(proved):
            unproved = "These are the best layouts that were found. Better ones may exist."
            if self.instance.features & WRAPPING:
                unproved += (
                    " There is no proof, because a room that moves may wrap around obstacles here, "
                    "and the exact search tries only plain rectangles. If your rooms must be plain "
                    "rectangles, set wrap = false under [layout] in the instance."
                )
            return unproved
        cost = f"to move and to run for {self._periods(self.horizon)}" if self.horizon else "to run"
        first, last = proved[0], proved[-1]
        span = f"from {first} to {last}" if first else f"up to {last}"
        counts = f"each number of moves {span}" if first < last else wording.counted(last, "move")
        sentence = (
            f"For {counts}, one plan is proved: no layout with that many moves"
            f"{self._within_budget} costs less {cost}{self._with_scores}, to within 0.01%"
        )
        sentence += (
            ", unless it leaves out a repair that the plan makes." if self._broken_today else "."
        )
        if is_partial:
            sentence += " With more moves, better plans may exist."
        elif self.frontier_is_complete and len(self.frontier) > 1 and not self._broken_today:
            sentence += (
                f" For any other layout{self._limits()}, one of these plans is at least as cheap, "
                "both in handling and to move."
            )
        return sentence


def _duration(periods: float | None) -> str:
    if periods is None or periods >= 100:
        return amount(periods)
    return f"{periods:.1f}" if 1 <= periods < 10 else wording.significant(periods, 2)


def _quoted(sentences: Sequence[str]) -> str:
    rest = len(sentences[_MOST_QUOTED:])
    return " ".join(sentences[:_MOST_QUOTED]) + f" And {rest} more." * bool(rest)


def _names_of(moved: Sequence[str]) -> str:
    """The names for a sentence, in which a bare number would read as a count."""
    if len(moved) > _MOST_NAMED:
        return f"{len(moved)} departments"
    return f"department{'s' * (len(moved) > 1)} " * moved[0].isdigit() + joined(moved)
