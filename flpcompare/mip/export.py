"""A model as an LP or MPS file, for any other solver."""

import json
import tempfile
from pathlib import Path

from flpcompare.mip.formulations import Formulation, ModelVariant, layout_model
from flpcompare.mip.options import MipOptions
from flpcompare.mip.solver import check_supported, choose_formulation
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.solving.curve.placements import allowed_floors, is_mirrored
from flpcompare.solving.run import UnsupportedError
from flpcompare.solving.tables import build_tables, numbered_names

FORMULATIONS: dict[str, Formulation | None] = {
    "mip": None,
    "mip-compact": "compact",
    "mip-pairwise": "pairwise",
}
_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}


def model_text(instance: Instance, formulation: Formulation | None, suffix: str) -> str:
    """The model in the format that a file's suffix names. Its objective is the layout's cost."""
    if suffix not in _COMMENT_MARKS:
        raise InputError(f"cannot write a model as {suffix!r}. Name the file .lp or .mps.")
    tables, names = build_tables(instance), numbered_names(instance)
    formulation = formulation or choose_formulation(tables)
    try:
        check_supported(tables, formulation)
    except UnsupportedError as error:
        raise InputError(str(error)) from None
    for department, name in enumerate(names):
        if not allowed_floors(tables, department):
            raise InputError(f"no floor has room for department {name!r}. Enlarge a floor.")
    variant = ModelVariant(formulation, is_mirrored(tables), MipOptions().neighbour_cuts)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model" + suffix)
        model = layout_model(tables, variant).pyomo
        model.write(str(path), io_options={"symbolic_solver_labels": True})
        body = path.read_text()
    notes = [
        f"The {formulation} model of {json.dumps(instance.name)}.",
        f"Floors and slots count from 0. Cells in a slot: {tables.slot_cells}.",
        *(f"Department {number} is {json.dumps(name)}." for number, name in enumerate(names)),
    ]
    return "".join(f"{_COMMENT_MARKS[suffix]} {note}\n" for note in notes) + body
