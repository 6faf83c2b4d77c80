"""The time to write a report: python -m benchmarks.reporting"""

import tempfile
import time
from pathlib import Path

import flpcompare
from benchmarks import harness
from flpcompare.study.definition import Study
from flpcompare.study.experiment import expand_study
from flpcompare.study.records import StoredRun, this_machine
from flpcompare.study.runner import run_study
from flpcompare.study.store import Store


def _fill(folder: Path, instances_per_size: int) -> None:
    """Real runs, made in this process since they are too short to be worth a child each."""
    grid = {"departments": [5, 6, 7, 8, 9], "seeds": instances_per_size}
    heuristics = [{"name": "sa", "seeds": 9}, {"name": "descent", "seeds": 10}]
    study = Study.from_dict(
        {"instances": [grid], "methods": ["bnb", *heuristics], "iterations": 2000}
    )

    def execute(tasks):
        for task in tasks:
            result = flpcompare.solve(
                task.subject.instance, task.method.method, iterations=2000, seed=task.seed
            )
            yield StoredRun(key=task.key, machine=this_machine(), runs_at_once=1, result=result)

    run_study(expand_study(study, folder), Store(folder), execute, lambda *_: None)


def report(_: int) -> None:
    """Seconds to write a whole report, against the number of stored runs."""
    with tempfile.TemporaryDirectory() as folder:
        rows = []
        for instances_per_size in (10, 25, 50, 100):
            _fill(Path(folder), instances_per_size)
            began = time.perf_counter()
            runs = len(flpcompare.report(folder).runs)
            rows.append([runs, f"{time.perf_counter() - began:.1f}"])
    harness.print_table(["runs", "seconds"], rows)


if __name__ == "__main__":
    harness.main([report])
