"""From a study's definition to its runs, each with the key under which it is stored."""

import hashlib
import json
import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from flpcompare.formats.files import system_path
from flpcompare.formats.instance_file import list_instances, load, stored_keys
from flpcompare.methods.method import Method
from flpcompare.methods.outside.program import Program
from flpcompare.methods.outside.recorded import Recording
from flpcompare.methods.registry import find_method
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing, located, suggest
from flpcompare.problem.generator import GeneratorSettings
from flpcompare.problem.instance import Instance
from flpcompare.runtime.options import Budget
from flpcompare.study import definition
from flpcompare.study.definition import GeneratorGrid, MethodEntry, Study
from flpcompare.study.records import Manifest, StudyInstance, StudyMethod

_Found = tuple[Instance, GeneratorSettings | None]  # with its recipe, if it was generated


class NamedInstance(NamedTuple):
    instance: Instance
    entry: StudyInstance


class Task(NamedTuple):
    """One run to make: a method on an instance, with a seed."""

    key: str
    subject: NamedInstance
    method: StudyMethod
    seed: int
    contestant: Method | None = None  # a program or a recorded run, which no name stands for

    def find_method(self) -> Method:
        return self.contestant or find_method(self.method.method, self.method.options)

    def __str__(self) -> str:
        return f"{self.method.label} on {self.subject.entry.name}, seed {self.seed}"


@dataclass(frozen=True)
class Experiment:
    """A study whose instances are loaded and whose methods are checked, ready to run."""

    study: Study
    subjects: list[NamedInstance]
    methods: list[StudyMethod]
    contestants: dict[str, Method]  # programs and recordings, by label
    again: frozenset[str] = frozenset()  # the labels whose stored runs are replaced

    def tasks(self) -> list[Task]:
        tasks, counts = [], Counter[object]()
        for subject in self.subjects:
            cell = subject.entry.family, subject.entry.departments
            counts[cell] += subject.entry.family is not None
            tasks += [
                task
                for method in self.methods
                if counts[cell] <= (method.most_instances or math.inf)
                for task in self._tasks_of(subject, method)
            ]
        return tasks

    def _tasks_of(self, subject: NamedInstance, method: StudyMethod) -> Iterator[Task]:
        name, contestant = subject.entry.name, self.contestants.get(method.label)
        for seed in method.seeds:
            key = _run_key(subject.entry, method, seed)
            if not isinstance(contestant, Recording):
                yield Task(key, subject, method, seed, contestant)
            elif line := contestant.lines.get((name, seed)):
                replay = contestant.replaying(name, seed)
                yield Task(_digest([key, line]), subject, method, seed, replay)

    def manifest(self, tasks: Sequence[Task]) -> Manifest:
        instances = list(dict.fromkeys(task.subject.entry for task in tasks))
        instance_at = {entry: position for position, entry in enumerate(instances)}
        method_at = {method.label: position for position, method in enumerate(self.methods)}
        return Manifest(
            name=self.study.name,
            description=self.study.description,
            stop_when_unproved=self.study.stop_when_unproved,
            instances=tuple(instances),
            methods=tuple(self.methods),
            runs=tuple(
                (task.key, instance_at[task.subject.entry], method_at[task.method.label], task.seed)
                for task in tasks
            ),
        )


def expand_study(study: Study, folder: Path, instances: Sequence[Instance] = ()) -> Experiment:
    """Check everything that can be checked before a run starts.

    Paths in the study are relative to `folder`. `instances`, if given, replace the study's.
    """
    given: list[_Found] = [(instance, None) for instance in instances]
    subjects = _subjects(given or list(_listed_instances(study, folder)), study.best_known)
    if not subjects:
        raise InputError("instances: there are none. List files, bundled names or generator grids.")
    names = [subject.entry.name for subject in subjects]
    # With other instances in place of its own, the study may have costs for those left out.
    for name in (name for name in study.best_known if not instances and name not in names):
        raise InputError(f"best_known: the study has no instance {name!r}. {suggest(name, names)}")
    methods: dict[str, StudyMethod] = {}
    contestants: dict[str, Method] = {}
    for number, entry in enumerate(study.methods, 1):
        with located(f"methods[{number}]"):
            contestant = _contestant(entry, folder, names)
            for method in _study_methods(entry, study, contestant):
                contestants |= {method.label: contestant} if contestant else {}
                if methods.setdefault(method.label, method) is not method:
                    raise InputError(f"{method.label!r} is repeated. Give each use its own label.")
    if study.stop_when_unproved and not any(method.kind == "exact" for method in methods.values()):
        raise InputError("methods: none is exact, so none can stop proving. Add mip or bnb.")
    runs = len(subjects) * sum(len(method.seeds) for method in methods.values())
    limits.check(runs, limits.STUDY_RUNS, "runs", "Split the study.")
    return Experiment(study, subjects, list(methods.values()), contestants)


def _listed_instances(study: Study, folder: Path) -> Iterable[_Found]:
    for number, entry in enumerate(study.instances, 1):
        with located(f"instances[{number}]"):
            if isinstance(entry, GeneratorGrid):
                grid = entry.model_copy(update={"layout": study.layout or entry.layout})
                yield from ((recipe.build(), recipe) for recipe in grid.recipes())
            else:
                path = folder / system_path(entry)
                is_bundled = entry in list_instances() and not path.is_file()
                for family in study.layout or [None]:
                    yield load(entry if is_bundled else path, layout=family), None


def _subjects(found: list[_Found], best_known: Mapping[str, float]) -> list[NamedInstance]:
    """Each instance once, under a name that no other has."""
    subjects: dict[str, NamedInstance] = {}
    names: set[str] = set()
    is_mixed = len({instance.layout.family for instance, _ in found}) > 1
    uses = {(instance.name, instance.travel) for instance, _ in found}
    for instance, recipe in found:
        if (digest := _digest(stored_keys(instance))) in subjects:
            continue
        stem, family = instance.name or "unnamed", instance.layout.family
        travel = instance.travel if "floors.corridors" in instance.features else None
        if travel and {(instance.name, "straight"), (instance.name, "corridors")} <= uses:
            stem += f" ({travel})"
        name = stem = f"{stem} ({family})" if is_mixed and family not in stem else stem
        copies = 1
        while name in names:
            copies += 1
            name = f"{stem} ({copies})"
        names.add(name)
        entry = StudyInstance(
            name=name,
            digest=digest,
            recipe=recipe,
            layout=family,
            travel=travel,
            best_known=best_known.get(name),
            departments=len(instance.departments),
            floors=len(instance.floors),
        )
        subjects[digest] = NamedInstance(instance, entry)
    return list(subjects.values())


def _contestant(entry: MethodEntry, folder: Path, names: list[str]) -> Method | None:
    """The program or the recording of an entry that has no name."""
    label, is_exact = str(entry.label), bool(entry.exact)
    if entry.command:
        return Program.of(label, entry.command, folder, is_exact=is_exact)
    if not entry.recorded:
        return None
    recording = Recording.of(label, folder / system_path(entry.recorded), is_exact=is_exact)
    recorded = dict.fromkeys(name for name, _ in recording.lines)
    if len(others := [name for name in recorded if name not in names]) == len(recorded):
        advice = suggest(next(iter(others), ""), names)
        raise InputError(f"recorded: no line has an instance of this study. {advice}")
    if others:
        logging.getLogger("flpcompare").warning(
            "%s also has runs on %s. They are left out, since the study's instances are %s.",
            *(label, listing(others), listing(names)),
        )
    return recording


def _study_methods(
    entry: MethodEntry, study: Study, contestant: Method | None
) -> Iterable[StudyMethod]:
    method = contestant or find_method(str(entry.name))
    owner = entry if entry.time_limit or entry.iterations or entry.recorded else study
    # A proof does not depend on the seed, so an exact method runs once unless told otherwise.
    seeds = entry.seeds or (study.seeds if method.kind == "heuristic" else study.seeds[:1])
    threads = entry.threads or study.threads
    if isinstance(method, Recording):  # it had none of the study's settings
        seeds = entry.seeds or tuple(sorted(seed for _, seed in method.lines))
        threads = entry.threads or 1
    budget = Budget(time_limit=owner.time_limit, iterations=owner.iterations, threads=threads)
    label = entry.label or method.name
    for options, levels in definition.settings_of(entry, method):
        method = contestant or find_method(str(entry.name), options)
        described = ", ".join(
            f"{name}={definition.describe_level(value)}" for name, value in levels.items()
        )
        yield StudyMethod(
            label=f"{label} ({described})" if levels else label,
            method=method.name,
            kind=method.kind,
            options=method.complete_options({**method.study_options, **options}),
            budget=method.complete_budget(budget),
            seeds=tuple(dict.fromkeys(seeds)),
            versions=method.versions(),
            summary=method.summary,
            group=label if levels else None,
            levels=levels,
            most_instances=entry.most_instances,
            only_if_unproved=entry.only_if_unproved,
            command=entry.command,
            recorded=entry.recorded and Path(entry.recorded).name,
        )


def _run_key(instance: StudyInstance, method: StudyMethod, seed: int) -> str:
    budget = list(method.budget.model_dump().values())
    what = [method.command or method.method, method.kind, method.options]
    return _digest([instance.digest, *what, budget, method.versions, seed])


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]
