"""Writing a layout for people: as a picture, a CAD drawing or a painted grid."""

from pathlib import Path
from typing import TYPE_CHECKING

from flpcompare.formats.files import PathLike
from flpcompare.formats.instance_file import InstanceLike
from flpcompare.formats.output import is_sealed, sealed, write_outputs
from flpcompare.importer.layouts import LayoutSource, read_layout_and_warn
from flpcompare.problem.errors import InputError
from flpcompare.problem.family import family_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
DRAWING_SUFFIXES = (*PICTURE_SUFFIXES, ".dxf")
GRID_SUFFIXES = (".csv", ".tsv", ".xlsx")


def save_layout(
    instance: InstanceLike,
    layout: LayoutSource | None,
    path: PathLike,
    *,
    flows: int = 0,
    force: bool = False,
) -> list[Path]:
    """Write a layout as a picture, a CAD drawing or a painted grid.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    layout
        Anything that `evaluate` takes.
    path
        A picture ends in .png, .svg or .pdf, and a CAD drawing in .dxf. A painted grid ends in
        .xlsx, .csv or .tsv.
    flows
        How many of the heaviest flows a picture shows, as in `plot_layout`.
    force
        Whether to replace any file. Without it, only an unchanged picture or drawing from
        flpcompare is replaced.

    Returns
    -------
    list of Path
        The files that were written. A CSV or TSV grid has one for each floor.

    Examples
    --------
    >>> files = flpcompare.save_layout("n06a", flpcompare.solve("n06a", "bnb"), "plan.xlsx")
    >>> [file.name for file in files]
    ['plan.xlsx']
    """
    path = Path(path)
    check_suffix(path, DRAWING_SUFFIXES + GRID_SUFFIXES)
    given = read_layout_and_warn(instance, layout)
    if path.suffix.lower() in GRID_SUFFIXES:
        from flpcompare.formats.painted_grid import write_grids

        family = family_of(given.instance)
        plan = given.plan if given.layout is None else family.painted_plan(given.layout)
        return write_grids(given.instance, plan, path, force=force)
    if path.suffix.lower() == ".dxf":
        from flpcompare.formats.dxf import dxf_drawing

        write_outputs({path: dxf_drawing(given)}, is_sealed, force=force)
        return [path]
    from flpcompare.plots.floor_plan import floor_plans

    save_axes(floor_plans(given, flows).axes[0], path, force=force)
    return [path]


def save_axes(ax: "Axes", path: Path, *, force: bool) -> None:
    """Write the figure that has these axes."""
    from flpcompare.plots.style import render_figure

    figure, suffix = ax.get_figure(root=True), path.suffix.lower()
    assert figure
    write_outputs({path: sealed(render_figure(figure, suffix), suffix)}, is_sealed, force=force)


def check_suffix(path: Path, allowed: tuple[str, ...]) -> None:
    """Raise InputError unless the file's name ends in one of these suffixes."""
    if path.suffix.lower() not in allowed:
        raise InputError(
            f"{path}: its ending does not name a format. Use one of {', '.join(allowed)}."
        )
