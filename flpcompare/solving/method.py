"""The one signature of every method: (instance, budget, seed, options) -> Result."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import plan_of, split_warnings
from flpcompare.problem.schema import Record, Seed
from flpcompare.solving.result import Budget, Result, Status
from flpcompare.solving.run import InfeasibleError, Run, SolverError, UnsupportedError
from flpcompare.solving.versions import solver_versions

# A restricted method is exact, but on a part of the layouts, so it never claims the optimum.
Kind = Literal["exact", "restricted", "heuristic"]

_ENDINGS: dict[type[Exception], Status] = {
    UnsupportedError: "unsupported",
    InfeasibleError: "infeasible",
    SolverError: "error",
}


class _Seeded(Record):
    seed: Seed


@dataclass(frozen=True)
class Method(ABC):
    name: str
    kind: Kind
    default_seconds: float
    summary: str

    def __call__(
        self, instance: Instance, budget: Budget, seed: int, options: Mapping[str, Any]
    ) -> Result:
        seed = _Seeded.from_dict({"seed": seed}).seed
        settled = self.settle_options(options)
        self.prepare()
        run = Run(instance, self.settle_budget(budget), seed)
        try:
            self._search(run, settled)
        except (UnsupportedError, InfeasibleError, SolverError) as ending:
            outcome = {"status": _ENDINGS[type(ending)], "message": str(ending)}
            seconds = run.seconds()
        else:
            seconds = run.seconds()
            outcome = _outcome(run)
        return Result.model_validate(
            {
                "instance": instance.name,
                "method": self.name,
                "seed": seed,
                "seconds": seconds,
                "interrupted": run.interrupted,
                "budget": run.budget,
                "options": settled,
                "work": dict(run.work),
                "details": run.details,
                "versions": self.versions(),
                **outcome,
            }
        )

    def settle_budget(self, budget: Budget) -> Budget:
        """The budget, with this method's own time limit where it needs one.

        Iterations are enough for a heuristic, but a node of an exact method can take any time.
        """
        if budget.time_limit or (budget.iterations and self.kind == "heuristic"):
            return budget
        return Budget(time_limit=self.default_seconds, iterations=budget.iterations)

    def versions(self) -> dict[str, str]:
        return dict(solver_versions())

    @abstractmethod
    def settle_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options, checked, with the defaults filled in."""

    @abstractmethod
    def prepare(self) -> None:
        """Import and compile, so that no run is charged for it."""

    @abstractmethod
    def _search(self, run: Run, options: dict[str, Any]) -> None: ...


def _outcome(run: Run) -> dict[str, Any]:
    progress = {"bound": run.bound, "trace": run.trace, "message": run.message}
    if run.layout is None or run.score is None:
        cause = "it was interrupted" if run.interrupted else "the budget ran out"
        message = run.message or f"{cause} before a layout was found"
        return progress | {"status": "no_solution", "message": message}
    return progress | {
        "status": "optimal" if run.proved else "feasible",
        "cost": run.score.total,
        "horizontal_cost": run.score.horizontal,
        "vertical_cost": run.score.vertical,
        "layout": run.layout,
        "warnings": (*run.warnings, *split_warnings(plan_of(run.instance, run.layout))),
    }
