"""A Pyomo model as a matrix, which can go to another process."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse  # noqa: F401  (Pyomo would import it within the first run, on its clock)
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from flpcompare.mip.model import Expression
from flpcompare.solving.tables import Floats


class Matrix(NamedTuple):
    """Minimise the costs and the offset, with each column and each row between its limits."""

    coefficients: Any  # sparse, by column
    cost: Floats
    offset: float
    column_limits: tuple[list[float], list[float]]
    is_integer: list[bool]
    row_limits: tuple[Floats, Floats]

    @property
    def size(self) -> dict[str, int]:
        rows, columns = self.coefficients.shape
        return {"rows": rows, "columns": columns, "nonzeros": self.coefficients.nnz}


def compile_model(pyomo_model: Any) -> tuple[Matrix, Sequence[Expression]]:
    """The matrix, and the variable of each column. Fixed and unused variables have none."""
    form = LinearStandardFormCompiler().write(
        pyomo_model, format=StandardFormFormat.MIXED_STANDARD_FORM
    )
    side = np.array([row.bound_type for row in form.rows])  # -1 lower, 0 equal, 1 upper
    matrix = Matrix(
        coefficients=form.A.tocsc(),
        cost=form.c.toarray()[0],
        offset=float(form.c_offset[0]),
        column_limits=(
            [-math.inf if each.lb is None else each.lb for each in form.columns],
            [math.inf if each.ub is None else each.ub for each in form.columns],
        ),
        is_integer=[not each.is_continuous() for each in form.columns],
        row_limits=(
            np.where(side <= 0, form.rhs, -math.inf),
            np.where(side >= 0, form.rhs, math.inf),
        ),
    )
    return matrix, form.columns


def load_values(columns: Sequence[Expression], values: Sequence[float]) -> None:
    """Make the variables hold a solution."""
    for variable, value in zip(columns, values, strict=True):
        variable.set_value(float(value), skip_validation=True)
