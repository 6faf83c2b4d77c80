"""The stages of methods, in the words with which a report credits them."""

import ast
import re
from typing import Any, Literal

FloorsBy = Literal["annealing", "draws", "mip"]
"""How a two-stage heuristic chooses its floors, which it then keeps."""

FIRST_LAYOUT, ANNEALING, SEARCH = "the first layout", "annealing", "the search"
FLOORS_FIRST, OWN_STAGE = "the floors-first heuristic", "heuristic"

# By the name that a stage has in a trace:
MIP_STAGES = {"floors": FLOORS_FIRST, "orders": FLOORS_FIRST, "mip": "HiGHS on the whole model"}
TWO_STAGES = {"floors": "stage 1", "orders": "stage 2"}
JOINT_STAGES = TWO_STAGES | {"joint": "the joint stage"}
OWN_STAGES = {OWN_STAGE: SEARCH}  # of a user's heuristic


def credit_for(stage: str, stages: dict[str, str]) -> str:
    """The words for a stage of a method that lists these. Any method may have the first two."""
    return ({"start": FIRST_LAYOUT, "annealing": ANNEALING} | stages).get(stage, SEARCH)


def facts_of_older_result(keys: dict[str, Any]) -> dict[str, Any]:
    """Releases up to 1.1 stored these facts only in a method's name and in its warnings."""
    method, warnings = str(keys.get("method")), keys.get("warnings")
    texts = list(map(str, warnings)) if isinstance(warnings, list | tuple) else []
    by_name = {"mip": MIP_STAGES, "bnb": {}}.get(method[:3], JOINT_STAGES)
    split = (re.match(r"Department (.+) is in \d+ pieces", each) for each in texts)
    return {
        "stages": OWN_STAGES if ":" in method else by_name,
        "floors_by": {"sa": "annealing", "sa-thesis": "draws", "stages": "mip"}.get(method),
        "split_departments": [_unquoted(each[1]) for each in split if each],
        "overruns": [each for each in texts if each.startswith("The heuristic overran ")],
    }


def _unquoted(name: str) -> str:
    try:
        return str(ast.literal_eval(name))
    except (ValueError, SyntaxError):
        return name
