"""The public side of the MIP: a model to which a user adds constraints, and its export."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flpcompare.formats.files import PathLike, explaining_write_errors
from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.formats.output import is_sealed, sealed, write_outputs
from flpcompare.formats.plain_instance import plain_json
from flpcompare.methods import warm_up
from flpcompare.methods.method import Method
from flpcompare.methods.registry import require_linear_model
from flpcompare.problem.errors import InputError, located, suggest
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import FamilyName
from flpcompare.problem.support import EVALUATOR_TAKES, require_support
from flpcompare.runtime.clock import on_first_interrupt
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import MIP_STAGES, Result
from flpcompare.search.run import Run

if TYPE_CHECKING:
    from flpcompare.mip.open_model import OpenModel


@dataclass(frozen=True)
class _ModelMethod(Method):
    built: "OpenModel"

    def complete_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return {}

    def search_for(self, instance: Instance) -> Callable[[Run, dict[str, Any]], None]:
        warm_up.start_highs()
        return self._search

    def _search(self, run: Run, _: dict[str, Any]) -> None:
        with on_first_interrupt(run.interrupt):
            self.built.search(run)


class Model:
    """An instance's MIP, to which you can add constraints. `model` makes one.

    Attributes
    ----------
    pyomo
        A Pyomo ConcreteModel. docs/python.md lists its variables.
    """

    pyomo: Any

    def __init__(self, instance: Instance) -> None:
        from flpcompare.mip.open_model import OpenModel  # Pyomo is slow to import

        self._instance, self._built = instance, OpenModel(instance)
        self.pyomo = self._built.pyomo

    def solve(
        self,
        *,
        time_limit: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
        threads: int = 1,
    ) -> Result:
        """Solve it on HiGHS. The arguments are those of `solve`, and the time is 60 s by default.

        The evaluator checks the layout, which the variables then hold.
        """
        budget = Budget.from_dict(
            {"time_limit": time_limit, "iterations": iterations, "threads": threads}
        )
        summary = "HiGHS on a user's own version of the MIP."
        method = _ModelMethod(
            "model", "exact", 60, summary, self._built, takes=EVALUATOR_TAKES, stages=MIP_STAGES
        )
        return method(self._instance, budget, seed, {})


def model(instance: InstanceLike, *, layout: FamilyName | None = None) -> Model:
    """Build an instance's MIP with no cut that a further constraint could make wrong.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    layout
        The layout family, in place of the instance's own.

    Examples
    --------
    >>> built = flpcompare.model("n06a")
    >>> built.pyomo.floor["1"].fix(2)
    >>> "1" in built.solve().layout[1]
    True
    """
    return Model(require_linear_model(load(instance, layout=layout), "mip"))


def export(
    instance: InstanceLike, path: PathLike, method: str = "mip", *, force: bool = False
) -> None:
    """Write an instance's MIP for another solver, or its plain numbers for another program.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    path
        An .lp or .mps file for the MIP, whose objective is the cost, or a .json file.
    method
        "mip", "mip-compact", "mip-pairwise" or "mip-love-wong". "mip-plain" is the same as "mip".
    force
        Whether to replace any file. Without it, only an unchanged file from `export` is replaced.

    Examples
    --------
    >>> flpcompare.export("n06a", "n06a.lp")
    """
    instance, suffix = load(instance), Path(path).suffix.lower()
    with explaining_write_errors(path), located(path):  # Pyomo writes to a temporary file
        content = _exported(instance, method, suffix)
    write_outputs({Path(path): sealed(content, suffix)}, is_sealed, force=force)


def _exported(instance: Instance, method: str, suffix: str) -> bytes:
    if suffix == ".json":
        if method != "mip":
            raise InputError("a .json file has the instance, and no model. Give no method.")
        return plain_json(require_support("the evaluator", EVALUATOR_TAKES, instance))
    from flpcompare.mip.open_model import FORMULATIONS, model_text  # Pyomo is slow to import

    if method not in FORMULATIONS:
        raise InputError(
            f"method: {method!r} has no model to export. {suggest(method, FORMULATIONS)}"
        )
    return model_text(require_linear_model(instance, method), FORMULATIONS[method], suffix).encode()
