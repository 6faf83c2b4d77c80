"""The figure and the tables of a parameter study."""

from collections.abc import Iterator

import pandas as pd

from flpcompare.formats.wording import counted, p_equals, percent, points
from flpcompare.reporting.document import Picture, Table
from flpcompare.reporting.figures.effects import effects_picture
from flpcompare.reporting.parameters.analysis import ParameterStudy


def parameter_parts(study: ParameterStudy, number: int) -> Iterator[Table | Picture]:
    """The effects as a plot and as a table, and the ranks. `number` tells the files apart."""
    blocks = f"{study.block}s"
    yield Picture(
        f"effects-{number}",
        f"How each level changes the mean primal gap of {study.name}, from its factor's first "
        "level. Left is better. A solid mark is an effect whose interval does not cross 0.",
        effects_picture(study.effects),
    )
    counts = [f"{blocks} better", f"{blocks} worse"]
    yield Table(
        f"effects-{number}",
        f"The same effects, in percentage points of the primal gap. Each is a mean over the "
        f"{blocks} and the other factors, so it hides any interaction. The intervals are "
        "Student's, and hold together with 95% confidence.",
        pd.DataFrame(
            study.effects, columns=["factor", "from", "to", "change", "low", "high", *counts]
        ),
        dict.fromkeys(["change", "low", "high"], points),
    )
    columns = {
        "setting": [each.label for each in study.settings],
        "mean rank": study.mean_ranks,
        "mean primal gap": study.gaps.mean(axis=0),
        "wins": study.wins,
    }
    yield Table(
        f"ranks-{number}",
        f"The settings, ranked on each of {counted(len(study.gaps), study.block)} by their primal "
        f"gap; 1 is the best. Friedman's test gives {p_equals(study.friedman_p)}. The "
        "figures and tests that compare methods take only a heuristic's first setting here. It was "
        "chosen on the same runs, which flatters it.",
        pd.DataFrame(columns).iloc[study.ranking],
        {"mean primal gap": percent},
    )
