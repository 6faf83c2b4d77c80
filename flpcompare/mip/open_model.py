"""A model that leaves the package: as an LP or MPS file, or for a user to add constraints to."""

import json
import logging
import math
import tempfile
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core.expr.compare import compare_expressions
from pyomo.core.expr.visitor import identify_variables

from flpcompare.mip import jobs
from flpcompare.mip.common import ModelVariant, layout_model
from flpcompare.mip.families import formulation_for
from flpcompare.mip.highs import Matrix, compile_model, load_values
from flpcompare.mip.model import Expression, Formulation, Wanted
from flpcompare.mip.solver import check_size, conclude, cost_unit, least_horizontal_cost, run_job
from flpcompare.problem.errors import InputError
from flpcompare.problem.family import family_of
from flpcompare.problem.instance import Instance
from flpcompare.search.families import build_tables
from flpcompare.search.run import InfeasibleError, Run, UnsupportedError
from flpcompare.search.symmetry import is_mirrored
from flpcompare.search.tables import Tables, allowed_floors, numbered_names

FORMULATIONS: dict[str, str | None] = {
    "mip": None,
    "mip-plain": None,
    "mip-compact": "compact",
    "mip-pairwise": "pairwise",
    "mip-love-wong": "love-wong",
}
_SAFE_WEIGHTS = 1e-4, 1e9  # for solvers whose absolute tolerances are near 1e-6
_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}

_AMONG = "the status and the bound hold among the layouts that keep the model's constraints."


def model_text(instance: Instance, named: str | None, suffix: str) -> str:
    """The model in the format that a file's suffix names. Its objective is the layout's cost."""
    if suffix not in _COMMENT_MARKS:
        raise InputError(f"cannot export as {suffix!r}. Name the file .lp, .mps or .json.")
    tables, formulation = _prepared(instance, Wanted(named, mirror=True))
    names = numbered_names(instance)
    variant = ModelVariant(formulation, mirror=is_mirrored(tables))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model" + suffix)
        model = layout_model(tables, variant).pyomo
        model.write(str(path), io_options={"symbolic_solver_labels": True})
        body = path.read_text("ascii")
    notes = [
        f"The {formulation.name} model of {json.dumps(instance.name)}.",
        formulation.units(tables),
        *_scaling_warnings(tables),
        *(f"Department {number} is {json.dumps(name)}." for number, name in enumerate(names)),
    ]
    return "".join(f"{_COMMENT_MARKS[suffix]} {note}\n" for note in notes) + body


def _scaling_warnings(tables: Tables) -> list[str]:
    """Our own runs scale the objective. An exported one is in the user's units."""
    weights = np.concatenate([tables.pairs.horizontal, tables.pairs.vertical])
    weights = weights[weights > 0]
    low, high = _SAFE_WEIGHTS
    if not len(weights) or low <= weights.min() <= weights.max() <= high:
        return []
    factor = 10.0 ** -round(math.log10(weights.min() * weights.max()) / 2)
    warning = (
        f"The model's cost coefficients run from {weights.min():.2g} to {weights.max():.2g}. At "
        "its default tolerances, a solver may call a wrong layout optimal. Multiply all unit "
        f"costs by {factor:g}, or set the solver's absolute gap to 0 and tighten its other "
        "tolerances."
    )
    logging.getLogger("flpcompare").warning("%s", warning)
    return textwrap.wrap(warning, 90)


class OpenModel:
    """A model with no hidden cuts, whose variables have the departments' names.

    `pyomo` has those variables and the cost. Its block `core` has the formulation.
    """

    def __init__(self, instance: Instance) -> None:
        tables, self._formulation = _prepared(instance, Wanted(is_reduced=False))
        self._core = layout_model(tables, ModelVariant(self._formulation))
        self._cost = self._core.pyomo.cost.expr
        del self._core.pyomo.cost
        self.pyomo = pyo.ConcreteModel(instance.name or "flpcompare")
        self.pyomo.core = self._core.pyomo
        self.pyomo.cost = pyo.Objective(expr=self._cost)
        self._name_variables(instance)
        self._core_rows = list(self.pyomo.component_data_objects(pyo.Constraint))

    def _name_variables(self, instance: Instance) -> None:
        core, names, unit = self._core, numbered_names(instance), self._core.tables.length_unit
        values: dict[str, dict[object, Expression]] = {"on_floor": {}, "floor": {}}
        for department, name in enumerate(names):
            on_floor = {n + 1: core.pyomo.on_floor[department, n] for n in core.floors[department]}
            for floor in range(1, len(instance.floors) + 1):
                values["on_floor"][name, floor] = on_floor.get(floor, 0)
            values["floor"][name] = sum(floor * is_on for floor, is_on in on_floor.items())
            if name not in instance.fixed_places:
                for key, length in self._formulation.lengths(core, department).items():
                    values.setdefault(key, {})[name] = unit * length
                continue
            _, (x, y, width, depth) = instance.fixed_places[name]
            lengths = {"x": x + width / 2, "y": y + depth / 2, "width": width, "depth": depth}
            for key in lengths.keys() & (values.keys() | {"x", "y"}):
                values.setdefault(key, {})[name] = lengths[key]
        for key, by_index in values.items():
            variable = pyo.Var(
                list(by_index), domain=pyo.Binary if key == "on_floor" else pyo.Reals
            )
            self.pyomo.add_component(key, variable)
            rows = {index: variable[index] == value for index, value in by_index.items()}
            core.pyomo.add_component(f"named_{key}", pyo.Constraint(list(rows), rule=rows))

    def search(self, run: Run) -> None:
        """Solve the model as it is now. Its variables then hold the run's layout."""
        with run.building():
            matrix, columns = self._compiled()
            least_horizontal = least_horizontal_cost(run, self._formulation)
        formulation, best = self._formulation, list[float]()

        def receive(message: object) -> None:
            match message:
                case jobs.Found(values):
                    load_values(columns, values)
                    before = run.cost
                    if run.offer_if_valid(formulation.read(self._core)) < before:
                        best[:] = values
                case jobs.Bound(value):
                    run.raise_bound(value)

        run.stage = "mip"
        run.details["formulation"] = formulation.name
        unit = cost_unit(run, least_horizontal)
        precision = formulation.is_exact, formulation.tolerance
        report = run_job(run, jobs.solve_matrix, matrix, unit, *precision, on_message=receive)
        if report.status == "infeasible":
            raise InfeasibleError("no layout keeps all of the model's constraints.")
        conclude(run, formulation, report)
        if run.layout:
            load_values(columns, best)
            run.message = _AMONG

    def _compiled(self) -> tuple[Matrix, list[Expression]]:
        self._refuse_changed_core()
        with _freed(self.pyomo) as fixed:
            try:
                matrix, columns = compile_model(self.pyomo)
            except InfeasibleConstraintException as error:
                raise InfeasibleError(f"no layout keeps the model's constraints: {error}") from None
            except ValueError as error:
                message = f"HiGHS takes only linear constraints. Pyomo says: {error}"
                raise InputError(message) from None
        lower, upper = matrix.column_limits
        for number, variable in enumerate(columns):
            if variable in fixed:
                lower[number] = upper[number] = variable.value
            elif not (variable.is_continuous() or variable.is_integer()):
                raise InputError(
                    f"the domain of {variable.name} is not one range of real or of whole numbers, "
                    "and HiGHS takes no other. Write it with integer variables, such as 2 * n for "
                    "an even number."
                )
        return matrix, list(columns)

    def _refuse_changed_core(self) -> None:
        objectives = list(self.pyomo.component_data_objects(pyo.Objective, active=True))
        is_cost = len(objectives) == 1 and objectives[0].sense == pyo.minimize
        if not (is_cost and compare_expressions(objectives[0].expr, self._cost)):
            raise InputError(
                "the model's objective was changed, and a result's bound is one on the layout's "
                "cost. Add constraints instead, or give the model to one of Pyomo's own solvers."
            )
        active = ComponentSet(self.pyomo.component_data_objects(pyo.Constraint, active=True))
        if any(row not in active for row in self._core_rows):
            raise InputError(
                "the block core, or one of its constraints, was deactivated or deleted. A solution "
                "then need not be a layout. Activate it again, or give the model to one of Pyomo's "
                "own solvers."
            )


@contextmanager
def _freed(model: Any) -> Iterator[ComponentSet]:
    """Free the fixed variables for a while, so that they become columns.

    Pyomo would put in their values, and then test a row of constants with no tolerance.
    A variable in a product stays fixed, since only that makes the product linear.
    """
    variables = model.component_data_objects(pyo.Var)
    fixed = ComponentSet(variable for variable in variables if variable.fixed)
    for variable in fixed:
        if variable.value is None or not math.isfinite(variable.value):
            raise InputError(f"{variable.name} is fixed, but has no value. Give one, as in fix(2).")
    try:
        for variable in fixed:
            variable.unfix()
        for row in model.component_data_objects(pyo.Constraint, active=True) if fixed else ():
            if row.expr.polynomial_degree() not in (0, 1):
                for variable in fixed & ComponentSet(identify_variables(row.expr)):
                    variable.fix()
        yield fixed
    finally:
        for variable in fixed:
            variable.fix()


def _prepared(instance: Instance, wanted: Wanted) -> tuple[Tables, Formulation]:
    """What a model is built from. Raises InputError if none can be."""
    tables = build_tables(instance)
    try:
        check_size(tables, formulation := formulation_for(instance, wanted))
    except UnsupportedError as error:
        raise InputError(str(error)) from None
    for department, name in enumerate(numbered_names(instance)):
        if not allowed_floors(tables, department):
            raise InputError(f"no floor has room for department {name!r}. Enlarge a floor.")
    if cause := family_of(instance).impossible_limit():
        raise InputError(cause)
    return tables, formulation
