"""A model as an LP or MPS file, for any other solver."""

import json
import logging
import math
import tempfile
import textwrap
from pathlib import Path

import numpy as np

from flpcompare.mip.formulations import Formulation, layout_model
from flpcompare.mip.solver import check_supported, choose_formulation, plain_variant
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.solving.bays.tables import WALLS
from flpcompare.solving.run import UnsupportedError
from flpcompare.solving.table_builder import build_tables
from flpcompare.solving.tables import Tables, allowed_floors, is_mirrored, numbered_names

FORMULATIONS: dict[str, Formulation | None] = {
    "mip": None,
    "mip-plain": None,
    "mip-compact": "compact",
    "mip-pairwise": "pairwise",
}
_SAFE_WEIGHTS = 1e-4, 1e9  # for solvers whose absolute tolerances are near 1e-6
_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}


def model_text(instance: Instance, formulation: Formulation | None, suffix: str) -> str:
    """The model in the format that a file's suffix names. Its objective is the layout's cost."""
    if suffix not in _COMMENT_MARKS:
        raise InputError(f"cannot write a model as {suffix!r}. Name the file .lp or .mps.")
    tables, names = build_tables(instance), numbered_names(instance)
    formulation = formulation or choose_formulation(instance)
    try:
        check_supported(instance, tables, formulation)
    except UnsupportedError as error:
        raise InputError(str(error)) from None
    if formulation == "bays" and tables.euclidean:
        raise InputError(
            "in bays, no single linear model has Euclidean distances exactly. Use the rectilinear "
            "metric, or solve the instance with mip or bnb."
        )
    for department, name in enumerate(names):
        if not allowed_floors(tables, department):
            raise InputError(f"no floor has room for department {name!r}. Enlarge a floor.")
    variant = plain_variant(instance, formulation, mirror=True)._replace(mirror=is_mirrored(tables))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model" + suffix)
        model = layout_model(tables, variant).pyomo
        model.write(str(path), io_options={"symbolic_solver_labels": True})
        body = path.read_text("ascii")
    notes = [
        f"The {formulation} model of {json.dumps(instance.name)}.",
        _units(instance, tables),
        *_scaling_warnings(tables),
        *(f"Department {number} is {json.dumps(name)}." for number, name in enumerate(names)),
    ]
    return "".join(f"{_COMMENT_MARKS[suffix]} {note}\n" for note in notes) + body


def _units(instance: Instance, tables: Tables) -> str:
    if instance.layout.family == "curve":
        return f"Floors and slots count from 0. Cells in a slot: {tables.slot_cells}."
    unit = tables.length_unit
    return f"Floors and walls ({', '.join(WALLS)}) count from 0. A length of 1 is {unit:g}."


def _scaling_warnings(tables: Tables) -> list[str]:
    """Our own runs scale the objective. An exported one is in the user's units."""
    weights = np.concatenate([tables.pairs.horizontal, tables.pairs.vertical])
    weights = weights[weights > 0]
    low, high = _SAFE_WEIGHTS
    if not len(weights) or low <= weights.min() <= weights.max() <= high:
        return []
    factor = 10.0 ** -round(math.log10(weights.min() * weights.max()) / 2)
    warning = (
        f"The model's cost coefficients run from {weights.min():.2g} to {weights.max():.2g}. At "
        "its default tolerances, a solver may call a wrong layout optimal. Multiply all unit "
        f"costs by {factor:g}, or set the solver's absolute gap to 0 and tighten its other "
        "tolerances."
    )
    logging.getLogger("flpcompare").warning("%s", warning)
    return textwrap.wrap(warning, 90)
