"""How large a model would be, worked out before anything is built."""

from flpcompare.solving.run import UnsupportedError
from flpcompare.solving.tables import Tables

# Pyomo and HiGHS together take about a gigabyte at this size.
MOST_NONZEROS = 2_500_000


def floors_nonzeros(tables: Tables) -> float:
    """An estimate for the model that only assigns floors."""
    choices = tables.allowed.sum(axis=1)
    pairs = tables.pairs
    return float(3 * (choices[pairs.first] * choices[pairs.second]).sum() + 2 * choices.sum())


def refuse_if_large(nonzeros: float, model: str) -> None:
    """Raise UnsupportedError for a model that would take too much memory."""
    if nonzeros > MOST_NONZEROS:
        raise UnsupportedError(
            f"the {model} model would have about {nonzeros:,.0f} nonzeros, and the limit is "
            f"{MOST_NONZEROS:,}. Use the method sa-joint, or on curves, larger cells."
        )
