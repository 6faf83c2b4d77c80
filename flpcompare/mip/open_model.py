"""A model with no hidden cuts, whose variables have the departments' names, and its solution."""

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core.expr.compare import compare_expressions

from flpcompare.mip import jobs
from flpcompare.mip.export import prepared
from flpcompare.mip.formulations import ModelVariant, layout_model
from flpcompare.mip.highs import Matrix, compile_model, load_values
from flpcompare.mip.model import Expression, Wanted
from flpcompare.mip.session import run_job
from flpcompare.mip.solver import conclude, cost_unit, least_horizontal_cost
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.search.run import InfeasibleError, Run
from flpcompare.search.tables import numbered_names

_AMONG = "the status and the bound hold among the layouts that keep the model's constraints."


class OpenModel:
    """`pyomo` has the named variables and the cost. Its block `core` has the formulation."""

    def __init__(self, instance: Instance) -> None:
        tables, self._formulation = prepared(instance, Wanted(is_reduced=False))
        self._core = layout_model(tables, ModelVariant(self._formulation))
        self._cost = self._core.pyomo.cost.expr
        del self._core.pyomo.cost
        self.pyomo = pyo.ConcreteModel(instance.name or "flpcompare")
        self.pyomo.core = self._core.pyomo
        self.pyomo.cost = pyo.Objective(expr=self._cost)
        self._name_variables(instance)

    def _name_variables(self, instance: Instance) -> None:
        core, names, unit = self._core, numbered_names(instance), self._core.tables.length_unit
        fixed = {each.name: each.at for each in instance.departments if each.at}
        values: dict[str, dict[object, Expression]] = {"on_floor": {}, "floor": {}}
        for department, name in enumerate(names):
            on_floor = {n + 1: core.pyomo.on_floor[department, n] for n in core.floors[department]}
            for floor in range(1, len(instance.floors) + 1):
                values["on_floor"][name, floor] = on_floor.get(floor, 0)
            values["floor"][name] = sum(floor * is_on for floor, is_on in on_floor.items())
            if name not in fixed:
                for key, length in self._formulation.lengths(core, department).items():
                    values.setdefault(key, {})[name] = unit * length
                continue
            x, y, width, depth = fixed[name]
            own = {"x": x + width / 2, "y": y + depth / 2, "width": width, "depth": depth}
            for key in own.keys() & (values.keys() | {"x", "y"}):
                values.setdefault(key, {})[name] = own[key]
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
                case jobs.FoundValues(values, _):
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
        outcome = run_job(run, jobs.solve_matrix, matrix, unit, *precision, on_message=receive)
        if outcome and outcome.status == "infeasible":
            raise InfeasibleError("no layout keeps all of the model's constraints.")
        if outcome:
            conclude(run, formulation, outcome)
        if run.layout:
            load_values(columns, best)
            run.message = _AMONG

    def _compiled(self) -> tuple[Matrix, list[Expression]]:
        objectives = list(self.pyomo.component_data_objects(pyo.Objective, active=True))
        is_cost = len(objectives) == 1 and objectives[0].sense == pyo.minimize
        if not (is_cost and compare_expressions(objectives[0].expr, self._cost)):
            raise InputError(
                "the model's objective was changed, and a result's bound is one on the layout's "
                "cost. Add constraints instead, or give the model to one of Pyomo's own solvers."
            )
        try:
            matrix, columns = compile_model(self.pyomo)
        except InfeasibleConstraintException as error:
            raise InfeasibleError(f"no layout keeps the model's constraints: {error}") from None
        except ValueError as error:
            raise InputError(f"HiGHS takes only linear constraints. Pyomo says: {error}") from None
        return matrix, list(columns)
