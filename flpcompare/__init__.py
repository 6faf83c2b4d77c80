"""Exact methods beside simulated annealing, for the multi-floor facility layout problem.

The names listed here are the public API, which later releases keep. docs/python.md describes it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from flpcompare.version import __version__ as __version__

if TYPE_CHECKING:
    from flpcompare.formats.benchmark_files import import_qaplib as import_qaplib
    from flpcompare.formats.benchmark_files import import_single_row as import_single_row
    from flpcompare.formats.instance_file import list_instances as list_instances
    from flpcompare.formats.instance_file import load as load
    from flpcompare.formats.instance_file import save as save
    from flpcompare.formats.plant.importer import import_plant as import_plant
    from flpcompare.formats.uaflp import import_uaflp as import_uaflp
    from flpcompare.methods.open_model import Model as Model
    from flpcompare.methods.open_model import model as model
    from flpcompare.methods.registry import list_methods as list_methods
    from flpcompare.methods.scorer import Scorer as Scorer
    from flpcompare.methods.scorer import scorer as scorer
    from flpcompare.methods.solve import solve as solve
    from flpcompare.methods.warm_up import compile_all as compile_all
    from flpcompare.problem.errors import InputError as InputError
    from flpcompare.problem.generator import generate as generate
    from flpcompare.problem.instance import Instance as Instance
    from flpcompare.problem.layout import Layout as Layout
    from flpcompare.reporting.figures.plans.drawing import plot_layout as plot_layout
    from flpcompare.reporting.writer import Report as Report
    from flpcompare.reporting.writer import report as report
    from flpcompare.solving.result import Budget as Budget
    from flpcompare.solving.result import Result as Result
    from flpcompare.solving.result_file import load_result as load_result
    from flpcompare.solving.result_file import save_result as save_result
    from flpcompare.workflows.adjacency import Adjacency as Adjacency
    from flpcompare.workflows.adjacency import adjacency as adjacency
    from flpcompare.workflows.comparison import compare as compare
    from flpcompare.workflows.comparison import scale as scale
    from flpcompare.workflows.demand import DemandCosts as DemandCosts
    from flpcompare.workflows.demand import demand_costs as demand_costs
    from flpcompare.workflows.elevator_choice import elevators as elevators
    from flpcompare.workflows.elevator_ranking import ElevatorRanking as ElevatorRanking
    from flpcompare.workflows.evaluation import Evaluation as Evaluation
    from flpcompare.workflows.evaluation import evaluate as evaluate
    from flpcompare.workflows.output import export as export
    from flpcompare.workflows.output import save_layout as save_layout
    from flpcompare.workflows.relayout.answer import Relayout as Relayout
    from flpcompare.workflows.relayout.answer import relayout as relayout
    from flpcompare.workflows.validation import Validation as Validation
    from flpcompare.workflows.validation import validate as validate

# Each name is imported on first use, so that `flpcompare --help` loads no heavy library.
_HOMES = {
    "formats.benchmark_files": ("import_qaplib", "import_single_row"),
    "formats.instance_file": ("list_instances", "load", "save"),
    "solving.result_file": ("load_result", "save_result"),
    "formats.plant.importer": ("import_plant",),
    "formats.uaflp": ("import_uaflp",),
    "methods.open_model": ("Model", "model"),
    "methods.registry": ("list_methods",),
    "methods.scorer": ("Scorer", "scorer"),
    "methods.solve": ("solve",),
    "methods.warm_up": ("compile_all",),
    "problem.errors": ("InputError",),
    "problem.generator": ("generate",),
    "problem.instance": ("Instance",),
    "problem.layout": ("Layout",),
    "reporting.figures.plans.drawing": ("plot_layout",),
    "reporting.writer": ("Report", "report"),
    "solving.result": ("Budget", "Result"),
    "workflows.adjacency": ("Adjacency", "adjacency"),
    "workflows.comparison": ("compare", "scale"),
    "workflows.elevator_choice": ("elevators",),
    "workflows.elevator_ranking": ("ElevatorRanking",),
    "workflows.evaluation": ("Evaluation", "evaluate"),
    "workflows.output": ("export", "save_layout"),
    "workflows.relayout.answer": ("Relayout", "relayout"),
    "workflows.demand": ("DemandCosts", "demand_costs"),
    "workflows.validation": ("Validation", "validate"),
}

if not TYPE_CHECKING:  # a type checker would take any misspelled name to exist
    __all__ = sorted(name for names in _HOMES.values() for name in names)

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
