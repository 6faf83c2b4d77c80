"""Writing a model for another solver, and a layout for people."""

from pathlib import Path
from typing import TYPE_CHECKING

from flpcompare.formats.files import PathLike, write_text
from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.formats.layout_source import LayoutSource, read_layout_and_warn
from flpcompare.methods.registry import require_linear_model
from flpcompare.problem.errors import InputError, located, suggest
from flpcompare.problem.family import family_of
from flpcompare.workflows.elevator_ranking import ElevatorRanking

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
DRAWING_SUFFIXES = (*PICTURE_SUFFIXES, ".dxf")
GRID_SUFFIXES = (".csv", ".tsv", ".xlsx")


def export(instance: InstanceLike, path: PathLike, method: str = "mip") -> None:
    """Write an instance's MIP for another solver. Its objective is the cost of the layout.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    path
        An .lp or .mps file.
    method
        "mip", "mip-compact", "mip-pairwise" or "mip-love-wong". "mip-plain" is the same as "mip".

    Examples
    --------
    >>> flpcompare.export("n06a", "n06a.lp")
    """
    from flpcompare.mip.export import FORMULATIONS, model_text  # Pyomo is slow

    if method not in FORMULATIONS:
        raise InputError(
            f"method: {method!r} has no model to export. {suggest(method, FORMULATIONS)}"
        )
    instance = load(instance)
    with located(path):
        require_linear_model(instance, method)
        text = model_text(instance, FORMULATIONS[method], Path(path).suffix.lower())
    write_text(Path(path), text)


def save_layout(
    instance: InstanceLike, layout: LayoutSource | None, path: PathLike, *, flows: int = 0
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
        How many of the heaviest flows a picture shows.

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
        from flpcompare.formats.grid_writing import write_grids

        family = family_of(given.instance)
        plan = given.plan if given.layout is None else family.painted_plan(given.layout)
        return write_grids(given.instance, plan, path)
    if path.suffix.lower() == ".dxf":
        from flpcompare.formats.dxf import write_dxf

        write_dxf(given, path)
        return [path]
    from flpcompare.reporting.figures.plans.drawing import floor_plans
    from flpcompare.reporting.figures.style import save_figure

    save_figure(floor_plans(given, flows), path)
    return [path]


def save_ranking(ranking: ElevatorRanking, path: Path, flows: int) -> None:
    """Draw the best choice of elevators. A picture shows the other sites too."""
    assert ranking.best
    if path.suffix.lower() == ".dxf":
        save_layout(ranking.instance, ranking.best, path)
    else:
        save_axes(ranking.plot(flows=flows), path)


def save_axes(ax: "Axes", path: Path) -> None:
    """Write the figure that has these axes."""
    from flpcompare.reporting.figures.style import save_figure

    figure = ax.get_figure(root=True)
    assert figure
    save_figure(figure, path)


def check_suffix(path: Path, allowed: tuple[str, ...]) -> None:
    """Raise InputError unless the file's name ends in one of these suffixes."""
    if path.suffix.lower() not in allowed:
        raise InputError(
            f"{path}: its ending does not name a format. Use one of {', '.join(allowed)}."
        )
