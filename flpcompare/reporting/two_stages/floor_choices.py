"""Why a two-stage method ends above the two-stage optimum: by its floors, or by its orders."""

import pandas as pd

from flpcompare.formats.wording import percent
from flpcompare.reporting import statistics
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.document import Table
from flpcompare.reporting.two_stages.losses import two_stage_proofs
from flpcompare.runtime.result import Result
from flpcompare.search.symmetry import is_mirrored
from flpcompare.search.table_builder import build_tables

_BEST, TIED, _HIGHER = "the best", "tied with the best", "of higher vertical cost"


def floor_choice_table(choices: pd.DataFrame) -> Table | None:
    """Each two-stage method's further loss, by the floors that it chose."""
    gaps = choices.groupby(["method", "floors"])["gap"]
    frame = pd.DataFrame({"runs": gaps.size(), "further loss": gaps.mean()})
    frame = frame.reset_index(names=["method", "its floors"])
    caption = (
        "What two-stage methods lose beyond the two-stage optimum, as a mean over runs, by the "
        "floors that they chose. Only on the best floors is all of that loss a failure to find "
        "the best orders."
    )
    formats = {"further loss": percent}
    return Table("two-stage-floors", caption, frame, formats) if len(frame) else None


def floor_choices(data: StudyData) -> pd.DataFrame:
    """For each run of a two-stage method: which floors it chose, and its further loss as `gap`."""
    rows = []
    for case, proof in two_stage_proofs(data):
        assert proof.cost
        if not (runs := [run for run in case.runs if run.result.floors_by]):
            continue
        mirrored = is_mirrored(build_tables(data.store.read_instance(case.entry.digest)))
        best = _floors(proof)
        for method, stored in runs:
            if (result := stored.result).cost is None:
                continue
            further = statistics.further_loss(result.cost, proof.cost, case.reference)
            floors = _floors(result)
            is_best = not further or floors == best or (mirrored and floors == best[::-1])
            is_least = not statistics.gap(result.vertical_cost or 0, proof.vertical_cost or 0)
            kind = _HIGHER if not is_least else _BEST if is_best else TIED
            rows.append((method.label, kind, further))
    return pd.DataFrame(rows, columns=["method", "floors", "gap"])


def _floors(result: Result) -> list[set[str]]:
    return [set(names) for names in result.layout or ()]
