"""The penalties and the violations of the pairs that have a rule on their walls."""

import math

from flpcompare.moves.free.state import BOX, FreeState
from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.free.tables import Box
from flpcompare.solving.free.walls import (
    SLACK,
    contact,
    distance_between,
    gaps_between,
    shortfall,
    wall_violation,
)

_ON_TWO_FLOORS = 0.7  # the violation of a pair that must share a wall


@inner
def changes_at_walls(state: FreeState, moved: int) -> tuple[float, float]:
    """The changes in penalties and in violation, of the move that was tried."""
    walls, penalties, violations = state.free.walls, 0.0, 0.0
    for department in state.moved[:moved]:
        for entry in range(walls.rule_start[department], walls.rule_start[department + 1]):
            rule = walls.rule[entry]
            share = state.share[walls.ends[rule, 0] + walls.ends[rule, 1] - int(department)]
            penalty, violation = _cost_of_rule(state, rule)
            penalties += share * (penalty - state.wall_costs[rule, 0])
            violations += share * (violation - state.wall_costs[rule, 1])
    return penalties, violations


@inner
def keep_walls(state: FreeState, department: int) -> None:
    """Store the costs of the rules of a department whose move is kept."""
    walls = state.free.walls
    for entry in range(walls.rule_start[department], walls.rule_start[department + 1]):
        rule = walls.rule[entry]
        state.wall_costs[rule, 0], state.wall_costs[rule, 1] = _cost_of_rule(state, rule)


@inner
def _box_of(state: FreeState, department: int) -> Box:
    own = state.room[department]
    return own[BOX], own[BOX + 1], own[BOX + 2], own[BOX + 3]


@subroutine
def _cost_of_rule(state: FreeState, rule: int) -> tuple[float, float]:
    free, walls = state.free, state.free.walls
    one, other, penalty = walls.ends[rule, 0], walls.ends[rule, 1], walls.penalty[rule]
    floor, here, there = state.floor_of[one], _box_of(state, one), _box_of(state, other)
    if floor != state.floor_of[other]:
        return (0.0, _ON_TWO_FLOORS) if penalty == math.inf else (penalty, 0.0)
    if walls.gap[rule]:
        across, down = gaps_between(here, there)
        return 0.0, shortfall(max(across, down, 0.0), walls.gap[rule])
    distance, shared = distance_between(here, there), 0.0
    if distance <= SLACK and one >= len(free.area):  # both are fixed
        shared = -min(gaps_between(here, there))
    elif distance <= SLACK:
        shared = contact(free, floor, here, there, other < len(free.area))
    violation = wall_violation(free, floor, distance, shared)
    return (0.0, violation) if penalty == math.inf else (penalty * (violation > 0), 0.0)
