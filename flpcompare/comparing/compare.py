"""Running a study and writing its report."""

import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from flpcompare.formats.files import PathLike, system_path
from flpcompare.formats.instance_file import InstanceLike, load_all
from flpcompare.methods.registry import find_method
from flpcompare.problem.errors import InputError, located, suggest
from flpcompare.problem.schema import FamilyName
from flpcompare.reporting.writer import Report, write_report
from flpcompare.runtime.options import Budget
from flpcompare.study.cluster import cluster_executor
from flpcompare.study.definition import QUICK_STUDY, Study, load_study
from flpcompare.study.experiment import Experiment, expand_study
from flpcompare.study.records import labels_meant, split_labels
from flpcompare.study.runner import OnProgress, local_executor, run_study
from flpcompare.study.store import Store

_Families = FamilyName | Sequence[FamilyName]

SCALE_SIZES = (4, 6, 8, 10, 12, 15, 20, 25, 30, 35, 40, 50, 60, 80, 100)


def compare(
    instances: InstanceLike | Sequence[InstanceLike] = (),
    methods: Sequence[str] = (),
    *,
    study: PathLike | None = None,
    runs: int | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
    layout: _Families | None = None,
    factors: Mapping[str, Mapping[str, Sequence[Any]]] | None = None,
    threads: int | None = None,
    force: bool = False,
    rerun: Sequence[str] = (),
) -> Report:
    """Run a study and write its report. Runs that its folder already has are not done again.

    Parameters
    ----------
    instances, methods, runs, time_limit, iterations, threads
        Each replaces that part of the study. `runs` is the number of seeds for each heuristic.
    study
        A study file. By default it is the bundled quick study.
    options
        For each method's label, options to add to those in the study. For a built-in method, a
        list of values is a factor.
    factors
        For each method's label, options with lists of values. Every combination is run.
    out
        The study's folder. By default it is `results/` and the study's name.
    jobs, scheduler
        How many runs at once on this machine, or else the address of a Dask scheduler.
    progress
        A function that is called with the runs done, the total, and the name of the last run.
    layout
        The layout family of all instances. With a list, each is run in each.
    force
        Whether to replace a file in the folder that is not the study's own, or that was changed.
    rerun
        The labels of methods to run again. Their new runs replace the stored ones.

    Examples
    --------
    >>> report = flpcompare.compare("n08a", ["bnb", "sa"], runs=2, iterations=10_000, out="study")
    >>> list(report.runs["status"])
    ['optimal', 'feasible', 'feasible']
    """
    families = [layout] if layout is None or isinstance(layout, str) else layout
    listed = [instance for family in families for instance in load_all(instances, family)]
    path = Path(study or QUICK_STUDY)
    data = load_study(path).model_dump(exclude_none=True)
    if not study and (listed or methods):
        data |= {"name": "compare", "description": ""}
    if layout:
        data["layout"] = layout
    if methods:
        known = {_label(method): method for method in data["methods"]} if study else {}
        names = split_labels(_names(methods), known)
        data["methods"] = [known.get(name, {"name": name}) for name in names]
    if runs is not None:
        _set_everywhere(data, {"seeds": runs})
    if time_limit is not None or iterations is not None:
        _set_everywhere(data, {"time_limit": time_limit, "iterations": iterations})
    if threads is not None:
        _set_everywhere(data, {"threads": threads})
    _add_to_methods(data["methods"], "options", options or {})
    _add_to_methods(data["methods"], "factors", factors or {})
    with located(study) if study else nullcontext():
        experiment = expand_study(Study.from_dict(data), path.parent, listed)
    with located("rerun"):
        again = labels_meant(_names(rerun), experiment.methods)
    return _run(replace(experiment, again=again), out, jobs, scheduler, progress, force)


def scale(
    methods: Sequence[str] = ("mip", "bnb"),
    *,
    time_limit: float = 10.0,
    densities: Sequence[float] = (2.0, 4.0),
    cost_ratios: Sequence[float] = (5.0, 0.5),
    floors: int = 3,
    plant: bool = False,
    elevators: Sequence[int] = (1,),
    sizes: Sequence[int] = SCALE_SIZES,
    runs: int = 3,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
    layout: _Families = "curve",
    threads: int = 1,
    force: bool = False,
) -> Report:
    """Raise the size until each exact method stops proving, and report where that is.

    Each density, cost ratio and number of elevators makes a family of generated instances. A method
    leaves a family at the first size where it proves no instance.

    Parameters
    ----------
    methods
        Their names. At least one must be exact. If none is a heuristic, `sa-joint` runs too: for a
        tenth of the time on every instance, and for all of it on those with no proof.
    time_limit, threads
        The seconds and the threads for each run.
    densities, cost_ratios, floors, plant, elevators
        The settings of `generate`.
    sizes
        The numbers of departments.
    runs
        How many instances there are at each size.
    out, jobs, scheduler, progress, layout, force
        As for `compare`.
    """
    grid = {"departments": list(sizes), "floors": floors, "seeds": runs}
    grid |= {"plant": plant, "elevators": list(elevators), "layout": layout}
    study = Study.from_dict(
        {
            "name": "scale",
            "instances": [grid | {"density": list(densities), "cost_ratio": list(cost_ratios)}],
            "methods": _with_annealer(_names(methods), time_limit),
            "time_limit": time_limit,
            "threads": threads,
            "stop_when_unproved": True,
        }
    )
    return _run(expand_study(study, Path()), out, jobs, scheduler, progress, force)


def _with_annealer(names: list[str], time_limit: float) -> list[object]:
    """Where no proof comes, an exact method's layout needs a rival to be measured against."""
    if any(find_method(name).kind == "heuristic" for name in names):
        return list(names)
    limit = Budget.from_dict({"time_limit": time_limit}).time_limit
    annealer = {"name": "sa-joint", "seeds": 1}
    return [
        *names,
        annealer | {"time_limit": limit and limit / 10},
        annealer | {"label": "sa-joint (full time)", "only_if_unproved": True},
    ]


def _names(methods: Sequence[str]) -> list[str]:
    names: list[Any] = [methods] if isinstance(methods, str) or callable(methods) else [*methods]
    if not all(isinstance(name, str) for name in names):
        raise InputError(
            "methods: a study runs in other processes. Name yours as package.module:function."
        )
    return names


def _label(method: Mapping[str, Any]) -> str:
    return str(method.get("label") or method["name"])


def _set_everywhere(study: dict[str, Any], settings: dict[str, Any]) -> None:
    study.update(settings)
    for method in study["methods"]:
        for key in () if "recorded" in method else settings:
            method.pop(key, None)


def _add_to_methods(
    methods: list[dict[str, Any]], key: str, additions: Mapping[str, Mapping[str, Any]]
) -> None:
    by_label = {_label(method): method for method in methods}
    for label, added in additions.items():
        if label not in by_label:
            raise InputError(
                f"{key}: the study has no method {label!r}. {suggest(label, by_label)}"
            )
        method = by_label[label]
        method["factors"] = {
            name: levels for name, levels in method.get("factors", {}).items() if name not in added
        }
        method[key] = method.get(key, {}) | dict(added)


def _run(
    experiment: Experiment,
    out: PathLike | None,
    jobs: int | None,
    scheduler: str | None,
    progress: OnProgress | None,
    force: bool,
) -> Report:
    if jobs is not None and scheduler:
        raise InputError(
            "jobs and scheduler do not go together. A cluster's workers set how many run."
        )
    folder_name = re.sub(r"[^\w-]+", "-", experiment.study.name)[:80].strip("-") or "study"
    store = Store(Path(out) if out else "results" / system_path(folder_name), force=force)
    threads = max(method.budget.threads for method in experiment.methods)
    executor = cluster_executor(scheduler, threads) if scheduler else local_executor(jobs, threads)
    with executor as execute, store.locked():
        store.check_report()
        run_study(experiment, store, execute, progress or (lambda *_: None))
        return write_report(store)
