"""Space-filling curves on any rectangle.

What a named curve produces is part of the instance format, and must never change.
"""

from collections.abc import Iterator
from itertools import pairwise

from flpcompare.problem.parts import Cell, Corner, CurveName


def named_curve(name: CurveName, columns: int, rows: int, start: Corner) -> list[Cell]:
    """Every cell once, each beside the last, from this corner."""
    cells = _hilbert(columns, rows) if name == "hilbert" else _serpentine(columns, rows)
    from_right, from_bottom = start.endswith("right"), start.startswith("bottom")
    return [
        (columns - 1 - column if from_right else column, rows - 1 - row if from_bottom else row)
        for column, row in cells
    ]


def _serpentine(columns: int, rows: int) -> Iterator[Cell]:
    for row in range(rows):
        for step in range(columns):
            yield (columns - 1 - step if row % 2 else step), row


def _hilbert(columns: int, rows: int) -> Iterator[Cell]:
    if rows > columns:
        yield from ((column, row) for row, column in _hilbert(rows, columns))
    elif not columns % 2 and not rows % 2:
        yield from _doubled(list(_hilbert(columns // 2, rows // 2)))
    elif columns % 2 and not rows % 2:
        # By a chessboard argument no path joins these two corners, so one column is left over.
        yield from _sweep(0j, 1, 1j, columns - 1, rows)
        yield from ((columns - 1, row) for row in range(rows))
    else:
        yield from _sweep(0j, 1, 1j, columns, rows)


def _doubled(coarse: list[Cell]) -> Iterator[Cell]:
    """Turn each cell of a path into a block of 2 by 2, which keeps departments compact.

    A block is left by the corner that is beside its entry and on the side of the next block.
    """
    x = y = 0  # the corner by which this block is entered
    past_the_end = coarse[-1][0] + 1, coarse[-1][1]
    for (column, row), (next_column, next_row) in pairwise([*coarse, past_the_end]):
        moves_sideways = next_column != column
        at_exit_side = x == (next_column > column) if moves_sideways else y == (next_row > row)
        if moves_sideways == at_exit_side:
            corners = [(x, y), (1 - x, y), (1 - x, 1 - y), (x, 1 - y)]
        else:
            corners = [(x, y), (x, 1 - y), (1 - x, 1 - y), (1 - x, y)]
        yield from ((2 * column + across, 2 * row + down) for across, down in corners)
        x, y = corners[-1]
        x, y = (1 - x, y) if moves_sideways else (x, 1 - y)


def _sweep(
    corner: complex, along: complex, across: complex, length: int, breadth: int
) -> Iterator[Cell]:
    """Cover a block from `corner` to the far end of its `along` side.

    Points and directions are complex numbers. The length is even, or both sides are odd; every
    split keeps that true of its parts, so the path never jumps.
    """
    if breadth == 1:
        for step in range(length):
            cell = corner + step * along
            yield int(cell.real), int(cell.imag)
    elif 2 * length > 3 * breadth:
        first = _even_half(length)
        yield from _sweep(corner, along, across, first, breadth)
        yield from _sweep(corner + first * along, along, across, length - first, breadth)
    else:
        height, left = (_even_half(breadth) if breadth > 2 else 1), length // 2
        turn = corner + (length - 1) * along + (height - 1) * across
        yield from _sweep(corner, across, along, height, left)
        yield from _sweep(corner + height * across, along, across, length, breadth - height)
        yield from _sweep(turn, -across, -along, height, length - left)


def _even_half(length: int) -> int:
    return 2 * ((length + 2) // 4)
