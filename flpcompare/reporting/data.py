"""A study folder in memory: one row for each run, measured against each instance's reference."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from flpcompare.formats.wording import counted
from flpcompare.problem.generator import GeneratorSettings
from flpcompare.problem.schema import DEFAULT_FAMILY
from flpcompare.problem.tolerances import PROOF_TOLERANCE
from flpcompare.reporting import statistics
from flpcompare.reporting.fairness import at_its_limit, is_refuted, limits_overrun, without_claims
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import ANNEALING, FLOORS_FIRST, Result, credit_for
from flpcompare.study.records import Manifest, StoredRun, StudyInstance, StudyMethod, labels_meant
from flpcompare.study.store import Store

TARGET_GAP = 0.01  # at which a layout counts as good
SHORTEST_TIME = 1e-4  # seconds; a run that took less is shown at this
HELPERS = {ANNEALING: "annealing", FLOORS_FIRST: "floors first"}  # stages, with their short names
OTHER_COSTS = {"penalty_cost": "penalties", "closeness_cost": "closeness"}  # than handling

_TEXT_COLUMNS = "message", "found_by", "target_by"
_SETTING_WORDS: dict[str, Callable[[Any], str]] = {
    "layout": str,
    "plant": lambda plant: "plant-like" if plant else "plain",
    "corridors": lambda _: "corridors",
    "density": "density {:g}".format,
    "cost_ratio": "cost ratio {:g}".format,
    "floors": "{} floors".format,
    "elevators": lambda count: counted(count, "elevator"),
    "spare": "spare ≥ {:.0%}".format,  # a floor's sides are rounded up
    "metric": str,
}


_ByInstance = TypeVar("_ByInstance", pd.Series, pd.DataFrame)


class Entry(NamedTuple):
    """A run in its place in the study. `result` is what it counts with."""

    method: StudyMethod
    stored: StoredRun
    result: Result

    @property
    def overrun(self) -> Budget:
        return limits_overrun(self.result, is_heuristic=self.method.kind == "heuristic")

    @property
    def has_lost_by_limit(self) -> bool:
        whole = self.stored.result
        return (self.result.cost, self.result.status) != (whole.cost, whole.status)


@dataclass(frozen=True)
class Case:
    """An instance, with all that its runs established."""

    entry: StudyInstance
    family: str  # of instances
    plant: int  # equal for the same departments and flows, in any building
    runs: list[Entry]
    best: Entry | None  # with its whole result, since a late layout is valid too
    reference: float  # the proven optimum, or else the best cost known
    bound: float
    proved: bool
    claimed_by: list[str]  # outside methods, if only they give the proof or the bound
    contradictions: list[str]

    @property
    def name(self) -> str:
        return self.entry.name

    @property
    def is_infeasible(self) -> bool:
        return self.best is None and any(run.result.status == "infeasible" for run in self.runs)

    @cached_property
    def other_costs(self) -> list[str]:
        """Those of the `OTHER_COSTS` that some run has."""
        return [key for key in OTHER_COSTS if any(getattr(run.result, key) for run in self.runs)]

    @property
    def open_gap(self) -> float:
        """The most that the optimum may be below the reference, or NaN if no run has a bound."""
        if self.proved:
            return 0.0
        return max(1 - self.bound / self.reference, 0.0) if self.bound else math.nan

    @property
    def reference_kind(self) -> str:
        if self.proved:
            return "claimed optimum" if self.claimed_by else "optimum"
        return "best known" if self.reference == self.entry.best_known else "best found"


@dataclass(frozen=True)
class StudyData:
    """All that a report is made from."""

    store: Store
    manifest: Manifest
    cases: list[Case]  # smallest first
    runs: pd.DataFrame
    missing: int  # runs that the study lists, and the folder lacks
    shown: frozenset[str] | None = None  # the labels, if the user has chosen some

    @property
    def entries(self) -> list[Entry]:
        return [run for case in self.cases for run in case.runs]

    @cached_property
    def methods(self) -> list[StudyMethod]:
        """The methods that have runs."""
        present = set(self.runs["method"])
        return [method for method in self.manifest.methods if method.label in present]

    @cached_property
    def attempts(self) -> pd.DataFrame:
        """The runs that could have given a layout, on instances that have one."""
        return _finished(self.supported.dropna(subset="reference"))

    @cached_property
    def supported(self) -> pd.DataFrame:
        """The runs whose method applies to their instance, unless that is proved infeasible."""
        infeasible = [case.name for case in self.cases if case.is_infeasible]
        runs = self.runs
        return runs[(runs["status"] != "unsupported") & ~runs["instance"].isin(infeasible)]

    @property
    def heuristics(self) -> list[StudyMethod]:
        """The heuristics that ran whether or not there was a proof."""
        return [m for m in self.methods if m.kind == "heuristic" and not m.only_if_unproved]

    @cached_property
    def measured(self) -> pd.DataFrame:
        """The attempts that have a gap."""
        return _finished(self.runs[self.runs["gap"].notna()])

    @cached_property
    def timed(self) -> "StudyData":
        """Without the runs from other machines, whose speed compares with nothing here."""
        return self.without({method.label for method in self.methods if method.recorded})

    @cached_property
    def common(self) -> pd.DataFrame:
        """The measured runs on the instances that every method tried, so that totals compare.

        It leaves out a method that ran only where there was no proof, or on only some layouts.
        """
        partial = [m.label for m in self.methods if m.only_if_unproved or m.kind == "restricted"]
        return tried_by_all(self.measured[~self.measured["method"].isin(partial)])

    def by_plant(self, values: _ByInstance) -> _ByInstance:
        """Values by instance, as a mean for each plant. A test must count each plant only once."""
        plants = {case.name: case.plant for case in self.cases}
        return values.groupby(values.index.map(plants), sort=False).mean()

    def labels_where(self, holds: Callable[[Result], object]) -> list[str]:
        """The methods of which some result shows a fact."""
        shown = {run.method.label for run in self.entries if holds(run.result)}
        return [method.label for method in self.methods if method.label in shown]

    def runs_of(self, method: StudyMethod) -> pd.DataFrame:
        """A method's runs on the instances that it applies to."""
        runs = self.supported
        return runs[runs["method"] == method.label]

    def median_runs(self, method: StudyMethod) -> pd.DataFrame:
        """An exact method's run of median time to a proof, for each instance that it tried."""
        runs = self.runs_of(method)
        times = times_to_proof(runs).groupby(runs["instance"])
        return runs[times.rank(method="first") == times.transform("size") // 2 + 1]

    def ends_early(self, method: StudyMethod) -> bool:
        """Whether a heuristic's median run used under half of each limit that it had."""
        limits = {"seconds": method.budget.time_limit, "evaluations": method.budget.iterations}
        ended = self.runs_of(method).query("status != 'error'")
        is_early = (median_of(ended[name]) < limit / 2 for name, limit in limits.items() if limit)
        return method.kind == "heuristic" and not method.recorded and all(is_early)

    def without(self, labels: Set[str]) -> "StudyData":
        """The same study without these methods' runs. The references stay."""
        cases = [
            replace(case, runs=[run for run in case.runs if run.method.label not in labels])
            for case in self.cases
        ]
        return replace(self, cases=cases, runs=self.runs[~self.runs["method"].isin(labels)])

    def only(self, labels: Sequence[str]) -> "StudyData":
        """The same study with these methods. A label may stand for all its settings."""
        shown = labels_meant(labels, self.manifest.methods)
        return replace(self.without(set(self.runs["method"]) - shown), shown=shown)

    def spread(self, count: int) -> list[Case]:
        """At most `count` cases with a layout, from small to large, to stand for the study.

        In each range of sizes, it takes a case that most methods tried. Each layout family is shown
        if that allows it.
        """
        cases, chosen = [case for case in self.cases if case.best], list[Case]()

        def merit(case: Case) -> tuple[int, bool]:
            shown = {example.entry.layout for example in (*chosen, cases[-1])}
            return len({run.method.label for run in case.runs}), case.entry.layout not in shown

        ends = sorted({round(step * len(cases) / count) for step in range(count + 1)})
        for first, end in pairwise(ends):
            chosen.append(max(reversed(cases[first:end]), key=merit))
        return chosen


def load_study_data(store: Store) -> StudyData:
    """Read a study folder, and measure each stored run."""
    manifest = store.read_manifest()
    entries: dict[int, list[Entry]] = defaultdict(list)
    for key, instance, method, _ in manifest.runs:
        if stored := store.read_run(key):
            entries[instance].append(Entry(manifest.methods[method], stored, stored.result))
    families = family_names(manifest.instances)
    cases, plants = [], dict[object, int]()
    for number, runs in entries.items():
        entry = manifest.instances[number]
        plant = plants.setdefault(_departments_and_flows(store, entry), len(plants))
        cases.append(_case(entry, families[number], plant, runs))
    cases.sort(key=lambda case: case.entry.departments)
    frame = pd.DataFrame([row for case in cases for row in _rows(case)])
    missing = len(manifest.runs) - len(frame)
    numeric = [
        column for column in frame if frame[column].isna().all() and column not in _TEXT_COLUMNS
    ]
    return StudyData(store, manifest, cases, frame.astype(dict.fromkeys(numeric, float)), missing)


def _departments_and_flows(store: Store, entry: StudyInstance) -> object:
    if recipe := entry.recipe:
        return recipe.departments, recipe.density, recipe.plant, recipe.seed
    instance = store.read_instance(entry.digest)
    flows = frozenset((flow.source, flow.target, flow.amount) for flow in instance.priced_flows)
    return frozenset((room.name, room.area) for room in instance.departments), flows


def family_names(instances: Sequence[StudyInstance], without: Set[str] = frozenset()) -> list[str]:
    """For each instance, the settings that tell its instance family from the study's others.

    An instance family is the generated instances that differ only in size and seed.
    """
    families = [entry.family for entry in instances]
    recipes = set(filter(None, families))
    varying = {
        key for key in _SETTING_WORDS if len({getattr(recipe, key) for recipe in recipes}) > 1
    }
    is_mixed = len({entry.layout for entry in instances}) > 1

    def describe(family: GeneratorSettings) -> str:
        keys = {*(varying or ["density", "cost_ratio"])} - {"layout", "corridors", *without}
        keys |= {key for key in ("plant", "corridors") if getattr(family, key)}
        keys |= {"layout"} if is_mixed or family.layout != DEFAULT_FAMILY else set()
        named = [name(getattr(family, key)) for key, name in _SETTING_WORDS.items() if key in keys]
        return ", ".join(named) or family.layout

    def describe_listed(entry: StudyInstance) -> str:
        layout = f", {entry.layout}" if is_mixed else ""
        return f"listed instances{layout}{', corridors' if entry.travel == 'corridors' else ''}"

    return [
        describe(family) if family else describe_listed(entry)
        for entry, family in zip(instances, families, strict=True)
    ]


def _case(entry: StudyInstance, family: str, plant: int, whole: list[Entry]) -> Case:
    """A false claim of ours is a fault that spoils the instance. An outside one spoils its run."""
    solved = [run for run in whole if run.result.cost is not None]
    best = min(solved, key=lambda run: _cost(run.result), default=None)
    cost = _cost(best.result) if best else math.inf
    refuted = [run for run in whole if is_refuted(run.result, cost)]
    contradictions = [_contradiction(entry.name, run, best) for run in refuted if best]
    is_sound = all(run.result.is_outside for run in refuted)
    trusted = [run for run in whole if is_sound and run not in refuted]
    proofs = [run for run in trusted if run.result.status in ("optimal", "infeasible")]
    bound = max((run.result.bound or 0.0 for run in trusted), default=0.0)
    witnesses = proofs or [run for run in trusted if bound and run.result.bound == bound]
    is_claimed = all(run.result.is_outside for run in witnesses)
    # A proof with a tolerance leaves room for a layout that is slightly cheaper.
    if best and proofs and not statistics.gap(_cost(proofs[0].result), cost):
        best, cost = proofs[0], _cost(proofs[0].result)
    least = math.inf if proofs and not best else bound * (1 - PROOF_TOLERANCE)
    if (known := entry.best_known or math.inf) < least:
        claim = (
            f"is below a bound of {bound:.9g}" if best else "contradicts a run's verdict or bound"
        )
        contradictions.append(
            f"On {entry.name}, the given best cost of {known:.9g} {claim}, so it is not used. It "
            "may be of another problem."
        )
    elif not proofs:
        cost = min(cost, known)
    runs = [_counted(run, is_false=run in refuted and run.result.is_outside) for run in whole]
    claimed_by = [run.method.label for run in witnesses if is_claimed]
    known_of_it = cost if best else math.nan, bound, bool(best and proofs), claimed_by
    return Case(entry, family, plant, runs, best, *known_of_it, contradictions)


def _counted(run: Entry, *, is_false: bool) -> Entry:
    result = without_claims(run.result) if is_false else run.result
    return run._replace(result=at_its_limit(result, is_heuristic=run.method.kind == "heuristic"))


def _contradiction(instance: str, run: Entry, best: Entry) -> str:
    claim = f"below the bound of {run.result.bound or 0:.9g} from {run.method.label}"
    if run.result.status == "infeasible":
        claim = f"although {run.method.label} says that no layout exists"
    outcome = "That is a fault, and no cost of this instance is called optimal here."
    if run.result.is_outside:
        outcome = "That claim is false, and is not counted."
    return (
        f"On {instance}, {best.method.label} found a cost of {best.result.cost:.9g}, {claim}. "
        f"{outcome}"
    )


def _finished(runs: pd.DataFrame) -> pd.DataFrame:
    """If the MIP that chooses its floors was cut short, a run does not measure its method."""
    return runs[runs["floors_proved"].ne(False)]


def _cost(result: Result) -> float:
    return math.inf if result.cost is None else result.cost


def _rows(case: Case) -> list[dict[str, Any]]:
    here = [run for run in case.runs if not run.method.recorded]
    horizon = max(
        (run.method.budget.time_limit or run.result.seconds.total for run in here), default=0
    )
    with_layouts = {run.method.label for run in case.runs if run.stored.result.cost is not None}
    # With no proof and no rival's layout, a method could only be measured against itself.
    is_given = case.best is not None and case.reference_kind != "best found"
    return [
        _row(case, run, horizon, is_given or bool(with_layouts - {run.method.label}))
        for run in case.runs
    ]


def _row(case: Case, run: Entry, horizon: float, has_reference: bool) -> dict[str, Any]:
    result, steps, reference = run.result, history(run.result), case.reference
    speeds: dict[str, Any] = {
        "seconds_to_target": statistics.time_to_target(steps, reference, TARGET_GAP),
        "seconds_to_reference": statistics.time_to_target(steps, reference, 0.0),
        "primal_integral": statistics.primal_integral(steps, reference, horizon),
    }
    is_measured = has_reference and result.status != "unsupported"
    target_by = stage_that_found(result, lambda cost: statistics.gap(cost, reference) <= TARGET_GAP)
    return {
        "instance": case.name,
        "departments": case.entry.departments,
        "floors": case.entry.floors,
        "method": run.method.label,
        "kind": run.method.kind,
        "seed": result.seed,
        "status": result.status,
        "cost": result.cost,
        "horizontal_cost": result.horizontal_cost,
        "vertical_cost": result.vertical_cost,
        "bound": result.bound,
        "seconds": max(result.seconds.total, SHORTEST_TIME),
        "build_seconds": result.seconds.build,
        "time_limit": run.method.budget.time_limit,
        "reference": reference,
        "reference_proved": case.proved,
        "gap": statistics.gap(_cost(result), reference) if is_measured else None,
        **(speeds if is_measured and not run.method.recorded else dict.fromkeys(speeds)),
        "solver_gap": result.solver_gap,
        **{name: result.work.get(name) for name in ("nodes", "moves", "columns", "nonzeros")},
        "message": result.message,
        "layout_family": case.entry.layout,
        "evaluations": result.work.get("evaluations") if run.method.kind == "heuristic" else None,
        "instance_family": case.family,
        "found_by": stage_that_found(result, lambda cost: not statistics.gap(cost, _cost(result))),
        "target_by": target_by if is_measured else None,
        **{name: result.details.get(name) for name in ("splits", "floors_proved")},
        "threads": result.threads,
        **{key: getattr(result, key) for key in case.other_costs},
        **({"travel": result.travel} if case.entry.travel else {}),
        "reference_kind": case.reference_kind,
        "recorded": bool(run.method.recorded),
        "overran": run.overrun != Budget(),
    }


def history(result: Result) -> statistics.History:
    """Each time at which a run had a layout, with that layout's cost."""
    return [
        (max(point.seconds, SHORTEST_TIME), point.cost)
        for point in result.trace
        if point.cost is not None
    ]


def stage_that_found(result: Result, is_wanted: Callable[[float], bool]) -> str | None:
    """The stage in which the run first held a layout of such a cost."""
    points = (point for point in result.trace if point.cost is not None and is_wanted(point.cost))
    return next((credit_for(point.stage, result.stages) for point in points), None)


def stage_counts(stages: pd.Series) -> str:
    """Such as "annealing: 17", with a line for each stage."""
    return "\n".join(f"{stage!s}: {count:,}" for stage, count in stages.value_counts().items())


def main_helper(stages: pd.Series) -> str | None:
    """The helper of an exact method that is more than half of these stages, if one is."""
    return next(
        (helper for helper in HELPERS if 2 * (stages == helper).sum() > stages.count()), None
    )


def times_to_proof(runs: pd.DataFrame) -> pd.Series:
    """The seconds of each run, which are infinite for a run with no proof."""
    return runs["seconds"].where(runs["status"] == "optimal", math.inf)


def reached_limit(runs: pd.DataFrame) -> pd.Series:
    """Which runs are of an exact method whose budget ended before a proof."""
    return (runs["kind"] == "exact") & runs["status"].isin(["feasible", "no_solution"])


def tried_by_all(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs on the instances that each of their methods has a run on."""
    return runs[runs.groupby("instance")["method"].transform("nunique") == runs["method"].nunique()]


def median_of(values: pd.Series) -> float:
    """The median of the values that are known, or NaN."""
    return float(values.median()) if values.count() else math.nan


def primal_gaps(runs: pd.DataFrame) -> list[float]:
    """The primal gaps of some attempts, rounded so that the same layout always has the same."""
    both = zip(runs["cost"].fillna(math.inf), runs["reference"], strict=True)
    return [round(statistics.primal_gap(cost, reference), 9) for cost, reference in both]
