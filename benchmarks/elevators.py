"""The choice of elevators: python -m benchmarks.elevators"""

import flpcompare
from benchmarks import harness
from benchmarks.harness import print_table


def thesis40(_: int) -> None:
    """The best one and the best two of the twelve default sites, with 60 s for each."""
    rows = []
    for count in (1, 2):
        ranking = flpcompare.elevators("thesis40", count)
        (step,) = ranking.steps
        saving = f"{step.saving:.1f} ({step.saving / ranking.current.cost:.1%})"
        figures = [f"{step.best.cost:.3f}", saving, ranking.proved, f"{ranking.seconds:.1f}"]
        rows.append([count, step.choices, step.best.sites, *figures])
    print_table(["count", "choices", "best", "cost", "saving", "proved", "seconds"], rows)


def too_many(_: int) -> None:
    """Five of 165 sites on thesis40, with a limit of 5 s."""
    sites = [(x, y) for x in range(15) for y in range(11)]
    ranking = flpcompare.elevators("thesis40", 5, sites=sites, time_limit=5)
    print(f"{ranking.seconds:.2f} s.", ranking.findings[1])


if __name__ == "__main__":
    harness.main([thesis40, too_many])
