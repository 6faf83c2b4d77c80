"""What `solve` and `evaluate` both print and write."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.terminal import notify

if TYPE_CHECKING:
    from flpcompare import Evaluation, Instance, Result


def check_outputs(
    instance: "Instance",
    inputs: list[Any],
    plot: Path | None,
    grid: Path | None,
    out: Path | None = None,
) -> None:
    """Before the work, so that a misnamed file does not waste it."""
    from flpcompare.workflows.output import DRAWING_SUFFIXES, GRID_SUFFIXES, check_suffix

    for path, suffixes in ((plot, DRAWING_SUFFIXES), (grid, GRID_SUFFIXES)):
        if path:
            check_suffix(path, suffixes)
    grids = []
    if grid:
        from flpcompare.formats.grid_writing import grid_paths  # openpyxl is slow to import

        grids = grid_paths(grid, len(instance.floors))
    shared.refuse_overwriting(inputs, out, plot, *grids)


def save_layouts(
    instance: "Instance", layout: Any, plot: Path | None, flows: int, grid: Path | None
) -> None:
    """Write the picture and the painted grid that were asked for."""
    for path in filter(None, (plot, grid)):
        for written in flpcompare.save_layout(instance, layout, path, flows=flows):
            notify(f"Wrote {written}")


def split_of(costed: "Result | Evaluation") -> str:
    """A cost, with its parts."""
    horizontal, vertical = costed.horizontal_cost or 0, costed.vertical_cost or 0
    penalties = f" + {costed.penalty_cost:.10g} in penalties" if costed.penalty_cost else ""
    return (
        f"{costed.cost:.10g} = {horizontal:.10g} horizontal + {vertical:.10g} vertical{penalties}"
    )
