"""What do the best layouts look like?"""

import re
from collections.abc import Iterator

import pandas as pd

from flpcompare.formats import wording
from flpcompare.importer.layouts import stored_layout
from flpcompare.plots.floor_plan import floor_plans
from flpcompare.plots.flow_graph import MOST_DEPARTMENTS, flow_graph, flow_picture
from flpcompare.problem.family import GivenLayout
from flpcompare.reporting.data import OTHER_COSTS, Case, StudyData
from flpcompare.reporting.document import Picture, Table
from flpcompare.runtime.result import describe_floors

_MOST_PLANS = 4


def plans(data: StudyData) -> Iterator[Picture]:
    """Floor plans of a few instances, from small to large."""
    for number, case in enumerate(data.spread(_MOST_PLANS), 1):
        slug = re.sub(r"[^A-Za-z0-9]+", "-", case.name)[:40].strip("-")
        claim = "An optimal layout" if case.reference_kind == "optimum" else "The best layout found"
        yield Picture(
            f"layout-{number}-{slug}".rstrip("-"),
            f"{claim} of {case.name}, seen from above. The colours only separate neighbours.",
            floor_plans(_best_plan(data, case)),
        )


def layouts_table(data: StudyData) -> Table | None:
    """The best layout of each instance, as lists of names."""
    parts = {key: name for key, name in OTHER_COSTS.items() if key in data.runs}
    rows = [
        {
            "instance": case.name,
            "cost": case.best.result.cost,
            **{f"of which {name}": getattr(case.best.result, key) for key, name in parts.items()},
            "found by": case.best.method.label,
            "order on each floor": "\n".join(
                f"{number}: {text}"
                for number, text in enumerate(describe_floors(case.best.result), 1)
            ),
        }
        for case in data.cases
        if case.best
    ]
    costs = ["cost", *(f"of which {name}" for name in parts.values())]
    caption, formats = "The best layout of each instance.", dict.fromkeys(costs, wording.cost)
    return Table("layouts", caption, pd.DataFrame(rows), formats, folded=True) if rows else None


def flows(data: StudyData) -> Picture | None:
    """The flow graph of the largest instance whose graph can still be read."""
    drawable = [
        case for case in data.cases if case.best and case.entry.departments <= MOST_DEPARTMENTS
    ]
    if not drawable:
        return None
    instance, plan, *_ = _best_plan(data, drawable[-1])
    if not flow_graph(instance).edges:
        return None
    caption = (
        f"The flows of {drawable[-1].name}, with wider lines for larger amounts. Each department "
        "is coloured by its floor in the best layout. Dark lines cross floors, and have a "
        "vertical cost."
    )
    return Picture("flow-graph", caption, flow_picture(instance, plan))


def _best_plan(data: StudyData, case: Case) -> GivenLayout:
    assert case.best
    return stored_layout(data.store.read_instance(case.entry.digest), case.best.result)
