"""The work done in the child process: build a model, run a solver, and send what it finds."""

from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip import common
from flpcompare.mip.highs import Highs, Matrix, Outcome
from flpcompare.mip.model import Model
from flpcompare.mip.options import DEFAULT_SOLVER
from flpcompare.mip.other_solvers import new_solver
from flpcompare.runtime.clock import Deadline
from flpcompare.runtime.processes import Send
from flpcompare.search.run import SolverError
from flpcompare.search.tables import Ints, Tables


class Limits(NamedTuple):
    """The budget, the seed and the solver of one job."""

    seconds: float
    nodes: int | None
    seed: int
    threads: int = 1
    solver: str = DEFAULT_SOLVER

    def load(self, model: object, cost_unit: float) -> Highs:
        return new_solver(self.solver, model, cost_unit, self.seed, self.threads)


# The messages that a job sends:


class Built(NamedTuple):
    """The model is built, and has this many rows, columns and nonzeros."""

    size: dict[str, int]


class Started(NamedTuple):
    """The solver was given a complete first solution of this cost."""

    cost: float


class Found(NamedTuple):
    """A better solution, in the form that the job states, with the model's cost for it."""

    solution: Any
    cost: float


class Bound(NamedTuple):
    """A higher lower bound."""

    value: float


def ready(send: Send, solver: str = DEFAULT_SOLVER) -> None:
    """Have the child import Pyomo and the solver, and make their first calls."""
    _rehearse(solver)


@cache
def _rehearse(solver: str) -> None:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Binary)
    model.least = pyo.Constraint(expr=2 * model.x >= 1)
    model.cost = pyo.Objective(expr=model.x)
    with suppress(SolverError):  # the run itself will say what is wrong
        new_solver(solver, model, 1.0, seed=0, threads=1).solve(10.0, None, lambda _: None)


def solve_layout(
    send: Send,
    limits: Limits,
    tables: Tables,
    variant: common.ModelVariant,
    unit: float,
    start: Sequence[Container[int]] | None,
) -> Outcome:
    """Find layouts with a model of the whole problem, from a first one if there is one."""
    deadline = Deadline(limits.seconds)
    model = common.layout_model(tables, variant)
    solver = limits.load(model.pyomo, unit)
    solver.suit(variant.formulation.is_exact, variant.formulation.tolerance)
    send(Built(solver.matrix.size))
    if variant.splits:  # the start is then the best order of the best floors, or close to it
        solver.skip_heuristics()
    if start is not None:
        upper_half = start[(len(start) + 1) // 2 :]
        anchor = common.mirror_anchor(tables) if variant.mirror else None
        if anchor is not None and any(anchor in order for order in upper_half):
            start = start[::-1]
        chosen = variant.formulation.write(model, start)
        cost = solver.start_from(chosen, deadline.remaining())
        if cost is not None:
            send(Started(cost))
    read = partial(variant.formulation.read, model)
    return _search(send, solver, deadline.remaining(), limits.nodes, read)


def solve_floors(send: Send, limits: Limits, tables: Tables, mirror: bool) -> Outcome:
    """Find the assignment to floors of least vertical cost."""
    deadline = Deadline(limits.seconds)
    model, unit = common.floors_model(tables, mirror)
    solver = limits.load(model.pyomo, unit)
    send(Built(solver.matrix.size))
    read = partial(common.read_floors, model)
    return _search(send, solver, deadline.remaining(), limits.nodes, read)


def solve_packing(send: Send, limits: Limits, tables: Tables) -> Outcome:
    """Find any assignment to floors that fits and keeps the rules, or prove that none does.

    It only counts the departments of each kind on each floor, so equal ones cause no symmetry.
    """
    conflicts = [pair for pair, apart in Model(tables).apart_pairs.items() if apart == np.inf]
    in_conflict, by_kind = set(chain(*conflicts)), defaultdict[object, list[int]](list)
    for room, size in enumerate(sizes := tables.size.tolist()):
        by_kind[room if room in in_conflict else (size, *tables.allowed[room])].append(room)
    kinds, levels = {rooms[0]: rooms for rooms in by_kind.values()}, range(len(tables.capacity))
    model = pyo.ConcreteModel()
    count = model.count = pyo.Var(list(kinds), levels, domain=pyo.NonNegativeIntegers)
    model.rows, model.cost = pyo.ConstraintList(), pyo.Objective(expr=0)
    for kind, rooms in kinds.items():
        model.rows.add(sum(count[kind, floor] for floor in levels) == len(rooms))
    for floor, capacity in enumerate(tables.capacity.tolist()):
        model.rows.add(sum(sizes[kind] * count[kind, floor] for kind in kinds) <= capacity)
        for one, other in conflicts:
            model.rows.add(count[one, floor] + count[other, floor] <= 1)
    for index, variable in count.items():
        variable.setub(None if tables.allowed[index] else 0)

    def read() -> Ints:
        floor_of = tables.pin.copy()
        for kind, rooms in kinds.items():
            floor_of[rooms] = np.repeat(levels, [round(count[kind, n].value) for n in levels])
        return floor_of

    return _search(send, Highs(model, 1.0, limits.seed, limits.threads), limits.seconds, None, read)


def solve_matrix(
    send: Send, limits: Limits, matrix: Matrix, unit: float, is_exact: bool, tolerance: float
) -> Outcome:
    """Find the values of the columns of a model that the parent holds."""
    solver = limits.load(matrix, unit)
    solver.suit(is_exact, tolerance)
    return _search(send, solver, limits.seconds, limits.nodes, lambda: solver.values)


def _search(
    send: Send, solver: Highs, seconds: float, nodes: int | None, read: Callable[[], object]
) -> Outcome:
    return solver.solve(
        seconds, nodes, lambda cost: send(Found(read(), cost)), lambda bound: send(Bound(bound))
    )
