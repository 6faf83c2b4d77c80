"""Exact methods beside simulated annealing, for the multi-floor facility layout problem.

The names listed here are the public API, which later releases keep. docs/python.md describes it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from flpcompare.version import __version__ as __version__

if TYPE_CHECKING:
    from flpcompare.formats.benchmark_files import import_qaplib, import_single_row
    from flpcompare.formats.instance_file import list_instances, load, save
    from flpcompare.formats.plant.importer import import_plant
    from flpcompare.formats.uaflp import import_uaflp
    from flpcompare.methods.registry import list_methods
    from flpcompare.methods.scorer import Scorer, scorer
    from flpcompare.methods.solve import solve
    from flpcompare.problem.errors import InputError
    from flpcompare.problem.generator import generate
    from flpcompare.problem.instance import Instance
    from flpcompare.problem.layout import Layout
    from flpcompare.reporting.figures.plans.drawing import plot_layout
    from flpcompare.reporting.writer import Report, report
    from flpcompare.solving.result import Budget, Result
    from flpcompare.solving.result_file import load_result, save_result
    from flpcompare.workflows.comparison import compare, scale
    from flpcompare.workflows.elevator_choice import elevators
    from flpcompare.workflows.elevator_ranking import ElevatorRanking
    from flpcompare.workflows.evaluation import Evaluation, evaluate
    from flpcompare.workflows.output import export, save_layout
    from flpcompare.workflows.validation import Validation, validate

__all__ = [
    "Budget",
    "ElevatorRanking",
    "Evaluation",
    "InputError",
    "Instance",
    "Layout",
    "Report",
    "Result",
    "Scorer",
    "Validation",
    "compare",
    "elevators",
    "evaluate",
    "export",
    "generate",
    "import_plant",
    "import_qaplib",
    "import_single_row",
    "import_uaflp",
    "list_instances",
    "list_methods",
    "load",
    "load_result",
    "plot_layout",
    "report",
    "save",
    "save_layout",
    "save_result",
    "scale",
    "scorer",
    "solve",
    "validate",
]

# Each name is imported on first use, so that `flpcompare --help` loads no heavy library.
_HOMES = {
    "formats.benchmark_files": ("import_qaplib", "import_single_row"),
    "formats.instance_file": ("list_instances", "load", "save"),
    "solving.result_file": ("load_result", "save_result"),
    "formats.plant.importer": ("import_plant",),
    "formats.uaflp": ("import_uaflp",),
    "methods.registry": ("list_methods",),
    "methods.scorer": ("Scorer", "scorer"),
    "methods.solve": ("solve",),
    "problem.errors": ("InputError",),
    "problem.generator": ("generate",),
    "problem.instance": ("Instance",),
    "problem.layout": ("Layout",),
    "reporting.figures.plans.drawing": ("plot_layout",),
    "reporting.writer": ("Report", "report"),
    "solving.result": ("Budget", "Result"),
    "workflows.comparison": ("compare", "scale"),
    "workflows.elevator_choice": ("elevators",),
    "workflows.elevator_ranking": ("ElevatorRanking",),
    "workflows.evaluation": ("Evaluation", "evaluate"),
    "workflows.output": ("export", "save_layout"),
    "workflows.validation": ("Validation", "validate"),
}

if not TYPE_CHECKING:  # a type checker would take any misspelled name to exist

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
