"""The moves on slicing trees, as edits of the order of one floor or two.

A subtree is named by the position of its root, which is its last.
"""

from typing import NamedTuple

from flpcompare.moves.free.state import FreeState
from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.free.tokens import TOP, WEIGHT_SHIFT

NOTHING, EXCHANGE, GRAFT, TURN, REPLACE, INSERT = range(6)
MIRROR_X, MIRROR_Y, TRANSPOSE = 1, 2, 4  # a turn is any sum of these
NO_TOKEN = 1 << 62


class Move(NamedTuple):
    """An edit of a node and of one other.

    EXCHANGE  the two subtrees. `token` and `other_token` are their turns.
    GRAFT     the first subtree, whose parent is a cut, beside the other.
              `token` is its turn, and `other_token` the new cut.
    TURN      the subtree by `token`.
    REPLACE   the two marks by these tokens.
    INSERT    `other_token` after the other node, and replace the first mark by `token`.
    """

    edit: int
    floor: int
    node: int
    other_floor: int
    other_node: int
    token: int
    other_token: int


@inner
def no_move() -> Move:
    """For a draw that gave no possible move."""
    return Move(NOTHING, 0, 0, 0, 0, 0, 0)


@inner
def is_margin(token: int) -> bool:
    """Otherwise it is a department or a cut."""
    return token < 0 and ~token >> WEIGHT_SHIFT > 0


@inner
def is_within(state: FreeState, floor: int, node: int, root: int) -> bool:
    """Whether a node is in a subtree."""
    return bool(state.begin[floor, root] <= node <= root)


@inner
def parent_of(state: FreeState, floor: int, node: int) -> int:
    """The position of a node's parent. For the root, it is past the last position."""
    parent = node + 1
    while parent < state.filled[floor] and state.begin[floor, parent] > node:
        parent += 1
    return parent


@subroutine
def write_trial(state: FreeState, move: Move, side: int) -> None:
    """Write the new order of the move's floor, or for side 1, of its other floor."""
    floor = move.other_floor if side else move.floor
    node = move.node if floor == move.floor else -1
    other = move.other_node if floor == move.other_floor else -1
    state.trial_filled[side], end, cut = 0, state.filled[floor], -1
    if move.edit == GRAFT and node >= 0:
        cut = parent_of(state, floor, node)
        end = 0 if cut == end else end  # the whole tree leaves
    if move.edit == GRAFT and side and not end:
        _copy_subtree(state, side, move.floor, move.node, move.token)
    position = 0
    while position < end:
        token = state.order[floor, position]
        if move.edit in (REPLACE, INSERT):
            token = move.token if position == node else token
            token = move.other_token if position == other and move.edit == REPLACE else token
        elif node >= 0 and position == state.begin[floor, node]:
            position, token = node, NO_TOKEN
            if move.edit == EXCHANGE:
                _copy_subtree(state, side, move.other_floor, move.other_node, move.other_token)
            elif move.edit == TURN:
                _copy_subtree(state, side, floor, node, move.token)
        elif move.edit == EXCHANGE and other >= 0 and position == state.begin[floor, other]:
            position, token = other, NO_TOKEN
            _copy_subtree(state, side, move.floor, move.node, move.token)
        _append(state, side, NO_TOKEN if position == cut else token)
        if position == other and move.edit in (GRAFT, INSERT):
            if move.edit == GRAFT:
                _copy_subtree(state, side, move.floor, move.node, move.token)
            _append(state, side, move.other_token)
        position += 1


@inner
def _append(state: FreeState, side: int, token: int) -> None:
    state.trial[side, state.trial_filled[side]] = token
    state.trial_filled[side] += token != NO_TOKEN


@subroutine
def _copy_subtree(state: FreeState, side: int, floor: int, root: int, turn: int) -> None:
    for position in range(state.begin[floor, root], root + 1):
        token = state.order[floor, position]
        if token < 0:
            token ^= (turn & (MIRROR_Y if ~token & TOP else MIRROR_X) > 0) | (turn & TRANSPOSE) >> 1
        _append(state, side, token)
