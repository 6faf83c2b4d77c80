"""The one signature of every method: (instance, budget, seed, options) -> Result."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

from flpcompare.methods.warm_up import CompilationUnit
from flpcompare.problem.elevator_loads import elevator_loads, rides_of
from flpcompare.problem.evaluator import score
from flpcompare.problem.family import FamilyLayout, family_of
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import Record, Seed
from flpcompare.problem.routing import UndecidedRoutingError
from flpcompare.problem.support import Takes, refusal
from flpcompare.runtime.clock import Deadline
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import FloorsBy, Result, Status
from flpcompare.runtime.versions import solver_versions
from flpcompare.search.infeasibility import none_was_found
from flpcompare.search.run import InfeasibleError, Run, SolverError, UnsupportedError

# A restricted method is exact on only a part of the layouts, so it never claims the optimum.
Kind = Literal["exact", "restricted", "heuristic"]

_MANY_SLOTS = 60
_STATUS_OF: dict[type[Exception], Status] = {
    UnsupportedError: "unsupported",
    InfeasibleError: "infeasible",
    SolverError: "error",
}


class _Seeded(Record):
    seed: Seed


class Prior(NamedTuple):
    """What is known before a run. The fields are those of a Run."""

    start: FamilyLayout | None = None
    cutoff: float = math.inf
    within: Deadline | None = None


_NO_PRIOR = Prior()


@dataclass(frozen=True)
class Method(ABC):
    """A way to solve instances. Calling it makes a Run, searches, and returns the Result."""

    name: str
    kind: Kind
    default_seconds: float
    summary: str
    takes: Takes = field(kw_only=True, hash=False)
    stages: Mapping[str, str] = field(default_factory=dict, kw_only=True, hash=False)
    floors_by: FloorsBy | None = field(default=None, kw_only=True)
    units: tuple[CompilationUnit, ...] = field(default=(), kw_only=True)  # of its kernels
    uses_start: bool = field(default=True, kw_only=True)
    # The defaults in a study, where a method should use the whole budget that its rivals have.
    study_options: Mapping[str, Any] = field(default_factory=dict, kw_only=True, hash=False)
    # Of what it uses beyond our own libraries. A study runs again when one changes.
    own_versions: Mapping[str, str] = field(default_factory=dict, kw_only=True, hash=False)

    def __call__(
        self,
        instance: Instance,
        budget: Budget,
        seed: int,
        options: Mapping[str, Any],
        prior: Prior = _NO_PRIOR,
    ) -> Result:
        seed = _Seeded.from_dict({"seed": seed}).seed
        all_options = self.complete_options(options)
        refused = self.refusal(instance)
        _ = refused or instance.networks  # corridors that do not meet are the user's error
        # These come now, as a search may be long. A valid start shows that they do not apply.
        for warning in () if prior.start or refused else family_of(instance).building_warnings():
            logging.getLogger("flpcompare").warning("%s", warning)
        search = None if refused else self.search_for(instance)
        run = Run(instance, self.complete_budget(budget), seed, prior.within)
        try:
            if search is None:
                raise UnsupportedError(refused)
            self._search_from(prior, run, partial(search, run, all_options))
        except (UnsupportedError, InfeasibleError, SolverError) as error:
            outcome = {
                "status": next(s for kind, s in _STATUS_OF.items() if isinstance(error, kind)),
                "message": str(error),
            }
            seconds = run.seconds()
        else:
            seconds = run.seconds()
            if self.kind == "exact" and run.layout and not (run.proved or run.interrupted):
                run.message = run.message or self._without_proof(run)
            outcome = _outcome(run)
        return Result.model_validate(
            {
                "instance": instance.name,
                "method": self.name,
                "seed": seed,
                "family": instance.layout.family,
                "travel": instance.travel,
                "seconds": seconds,
                "stages": self.stages,
                "floors_by": self.floors_by,
                "interrupted": run.interrupted,
                "budget": run.budget,
                "threads": run.budget.threads,
                "options": all_options,
                "work": _work(run),
                "details": run.details,
                "versions": self.versions(),
                **outcome,
            }
        )

    def _search_from(self, prior: Prior, run: Run, search: Callable[[], None]) -> None:
        run.cutoff = prior.cutoff
        try:
            with run.limiting_routings():
                if prior.start and self.uses_start:
                    run.begin_from(prior.start)
                search()
        except UndecidedRoutingError as error:
            run.message = error.explained(_what_stopped(run))
        except InfeasibleError as error:
            if run.layout or prior.start:
                raise SolverError(
                    f"a valid layout is known, but the solver says: {error}"
                ) from None
            raise
        if prior.start and not self.uses_start:
            found, run.stage = run.cost, "start"
            run.begin_from(prior.start)
            run.warnings.append(f"{self.name} does not search from a start.")
            if run.cost < found:  # what the method said was about another layout
                run.message, run.details = "it found no cheaper layout, so this is the start.", {}

    def _without_proof(self, run: Run) -> str:
        """Larger cells help only where a curve has many slots."""
        is_fine = run.tables.capacity.max() > _MANY_SLOTS and run.tables.slot_cells
        cells = ", or larger cells, which round the areas more" if is_fine else ""
        return (
            f"the budget ended before a proof. For a proof, give more time{cells}. For the best "
            "layout in this time, use sa-joint."
        )

    def refusal(self, instance: Instance) -> str | None:
        """Why the method does not take this instance, if it does not."""
        return refusal(self.name, self.takes, instance)

    def complete_budget(self, budget: Budget) -> Budget:
        """The budget, with this method's own time limit where it needs one.

        Iterations are enough for a heuristic, but a node of an exact method can take any time.
        """
        if budget.time_limit or (budget.iterations and self.kind == "heuristic"):
            return budget
        return budget.model_copy(update={"time_limit": float(self.default_seconds)})

    def versions(self) -> dict[str, str]:
        return {**solver_versions(), **self.own_versions}

    @abstractmethod
    def complete_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options, checked, with the defaults filled in."""

    @abstractmethod
    def search_for(self, instance: Instance) -> Callable[[Run, dict[str, Any]], None]:
        """Import the search, and compile what the instance is likely to need of it."""


def _work(run: Run) -> dict[str, int]:
    """The manual gives the evaluations under two names."""
    return dict(run.work) | ({"moves": count} if (count := run.work["evaluations"]) else {})


def _what_stopped(run: Run) -> str:
    return "the run was interrupted" if run.interrupted else "the budget ended"


def _outcome(run: Run) -> dict[str, Any]:
    progress: dict[str, Any] = {"bound": run.bound, "trace": run.trace, "message": run.message}
    if run.layout is None or run.score is None:
        message = run.message or none_was_found(run, _what_stopped(run))
        return progress | {"status": "no_solution", "message": message, "overruns": run.overruns}
    outcome = progress | layout_outcome(run.instance, run.layout)
    return outcome | {
        "status": "optimal" if run.proved else "feasible",
        "warnings": (*run.overruns, *run.warnings, *outcome["warnings"]),
        "overruns": run.overruns,
    }


def layout_outcome(instance: Instance, layout: FamilyLayout) -> dict[str, Any]:
    """The keys of a result that follow from its layout."""
    family = family_of(instance)
    split, positions = family.split_departments(layout), family.positions(layout)
    total = score(instance, positions)
    return {
        "travel": instance.travel,
        "cost": total.total,
        "horizontal_cost": total.horizontal,
        "vertical_cost": total.vertical,
        "penalty_cost": total.penalty,
        "closeness_cost": total.closeness,
        "closeness_vertical_cost": total.closeness_vertical,
        "loads": elevator_loads(instance, positions),
        "routing": rides_of(instance, positions),
        "warnings": tuple(split.values()),
        "split_departments": tuple(split),
        **family.result_keys(layout),
    }
