"""The files that --out, --plot and --grid name: checking them before a search, and writing them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flpcompare
from flpcompare.cli.parameters import is_same_file, refuse_overwriting
from flpcompare.cli.terminal import notify
from flpcompare.formats import output
from flpcompare.problem import limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from flpcompare import Instance, Result

_Inputs = Sequence[str | Path | None]


@dataclass(frozen=True, kw_only=True)
class LayoutFiles:
    """Where one layout goes: its result, its picture or drawing, and its painted grid."""

    out: Path | None = None
    plot: Path | None = None
    grid: Path | None = None
    flows: int = 0
    force: bool = False

    def check(self, instance: "Instance", inputs: _Inputs, start: Path | None, others: int) -> None:
        """Refuse what a search, with this many alternatives, could not write at its end."""
        from flpcompare.runtime.result import is_result

        for files in (self, *self._alternatives()[: max(others, 0)]):
            files.check_names(instance, inputs)
            # A result may replace its own start.
            refuse_overwriting([start], files.plot, *files._grids(instance))
            check_picture(files.plot, force=self.force)
            if files.out:
                output.check_output(files.out, is_result, force=self.force)
            for path in files._grids(instance):
                output.check_output(path, None, force=self.force)

    def check_names(self, instance: "Instance", inputs: _Inputs) -> None:
        refuse_overwriting(inputs, self.out, self.plot, *self._grids(instance))

    def save_layout(self, instance: "Instance", layout: Any, *paths: Path | None) -> None:
        settings: dict[str, Any] = {"flows": self.flows, "force": self.force}
        for path in filter(None, paths):
            for written in flpcompare.save_layout(instance, layout, path, **settings):
                notify(f"Wrote {written}")

    def save_result(self, instance: "Instance", result: "Result", inputs: _Inputs) -> None:
        """Write the result and its alternatives, and remove those of an earlier run."""
        if result.layout is None:
            say_not_written(self.plot, self.grid)
        results, places = [result, *(result.alternatives or ())], [self, *self._alternatives()]
        for found, files in zip(results, places, strict=False):
            if files.out:
                flpcompare.save_result(found, files.out, force=self.force)
            if found.layout is not None:
                files.save_layout(instance, found, files.plot, files.grid)
        if result.layout is not None:
            for files in places[len(results) :]:
                files._remove_stale(inputs)

    def _remove_stale(self, inputs: _Inputs) -> None:
        """A grid stays, since someone may have painted on it."""
        from flpcompare.runtime.result import is_result

        if self.out and is_result(self.out) and not flpcompare.load_result(self.out).difference:
            return  # the result of another run, which only has the name of an alternative
        for path, is_ours in ((self.out, is_result), (self.plot, output.is_sealed)):
            if path and not any(is_same_file(path, source) for source in filter(None, inputs)):
                output.remove_stale(output.removable([path], is_ours))

    def _alternatives(self) -> list["LayoutFiles"]:
        def named(path: Path | None, number: int) -> Path | None:
            if path is None or not path.name or output.is_stream(path):
                return None
            return path.with_stem(f"{path.stem}-alternative{number}")

        return [
            replace(
                self, out=named(self.out, n), plot=named(self.plot, n), grid=named(self.grid, n)
            )
            for n in range(1, limits.ALTERNATIVES + 1)
        ]

    def _grids(self, instance: "Instance") -> list[Path]:
        """The grid's files, and those of an earlier one that it would remove."""
        if not self.grid:
            return []
        from flpcompare.formats.painted_grid import grid_paths, stale_grids  # it is slow to import
        from flpcompare.plots.saving import GRID_SUFFIXES, check_suffix

        check_suffix(self.grid, GRID_SUFFIXES)
        floors = len(instance.floors)
        return grid_paths(self.grid, floors) + stale_grids(self.grid, floors)


def check_picture(path: Path | None, *, force: bool, is_plan: bool = True) -> None:
    """Only a plan can be a CAD drawing too."""
    from flpcompare.plots.saving import DRAWING_SUFFIXES, PICTURE_SUFFIXES, check_suffix

    if path:
        check_suffix(path, DRAWING_SUFFIXES if is_plan else PICTURE_SUFFIXES)
        output.check_output(path, output.is_sealed, force=force)


def save_picture(ax: "Axes", path: Path, *, force: bool) -> None:
    from flpcompare.plots.saving import save_axes

    save_axes(ax, path, force=force)
    notify(f"Wrote {path}")


def say_not_written(*paths: Path | None) -> None:
    for path in filter(None, paths):
        notify(f"warning: {path} was not written or changed, because this run found no layout.")
