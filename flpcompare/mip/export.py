"""A model as an LP or MPS file, for any other solver."""

import json
import logging
import math
import tempfile
import textwrap
from pathlib import Path

import numpy as np

from flpcompare.mip.families import Formulation, formulation_for
from flpcompare.mip.formulations import ModelVariant, layout_model
from flpcompare.mip.model import Wanted
from flpcompare.mip.solver import check_size
from flpcompare.problem.errors import InputError
from flpcompare.problem.family import family_of
from flpcompare.problem.instance import Instance
from flpcompare.search.run import UnsupportedError
from flpcompare.search.symmetry import is_mirrored
from flpcompare.search.table_builder import build_tables
from flpcompare.search.tables import Tables, allowed_floors, numbered_names

FORMULATIONS: dict[str, str | None] = {
    "mip": None,
    "mip-plain": None,
    "mip-compact": "compact",
    "mip-pairwise": "pairwise",
    "mip-love-wong": "love-wong",
}
_SAFE_WEIGHTS = 1e-4, 1e9  # for solvers whose absolute tolerances are near 1e-6
_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}


def prepared(instance: Instance, wanted: Wanted) -> tuple[Tables, Formulation]:
    """What a model is built from. Raises InputError if none can be."""
    tables = build_tables(instance)
    try:
        check_size(tables, formulation := formulation_for(instance, wanted))
    except UnsupportedError as error:
        raise InputError(str(error)) from None
    for department, name in enumerate(numbered_names(instance)):
        if not allowed_floors(tables, department):
            raise InputError(f"no floor has room for department {name!r}. Enlarge a floor.")
    if cause := family_of(instance).impossible_limit():
        raise InputError(cause)
    return tables, formulation


def model_text(instance: Instance, named: str | None, suffix: str) -> str:
    """The model in the format that a file's suffix names. Its objective is the layout's cost."""
    if suffix not in _COMMENT_MARKS:
        raise InputError(f"cannot write a model as {suffix!r}. Name the file .lp or .mps.")
    tables, formulation = prepared(instance, Wanted(named, mirror=True))
    names = numbered_names(instance)
    variant = ModelVariant(formulation, mirror=is_mirrored(tables))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model" + suffix)
        model = layout_model(tables, variant).pyomo
        model.write(str(path), io_options={"symbolic_solver_labels": True})
        body = path.read_text("ascii")
    notes = [
        f"The {formulation.name} model of {json.dumps(instance.name)}.",
        formulation.units(tables),
        *_scaling_warnings(tables),
        *(f"Department {number} is {json.dumps(name)}." for number, name in enumerate(names)),
    ]
    return "".join(f"{_COMMENT_MARKS[suffix]} {note}\n" for note in notes) + body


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
