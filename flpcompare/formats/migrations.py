"""Every migration: what a stored record lacks, because an earlier release wrote it.

All releases write format 1, and have only added optional keys to it. A key whose default is right
for older records needs no migration. The texts here are those of the older releases, so they do not
follow later changes of the methods.
"""

import ast
import base64
import re
from collections.abc import Mapping
from typing import Any

_FLOORS_FIRST = "the floors-first heuristic"
_MIP_STAGES = {"floors": _FLOORS_FIRST, "orders": _FLOORS_FIRST, "mip": "HiGHS on the whole model"}
_HEURISTIC_STAGES = {"floors": "stage 1", "orders": "stage 2", "joint": "the joint stage"}
_FLOORS_BY = {"sa": "annealing", "sa-thesis": "draws", "stages": "mip"}


def migrate_result(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a result, as today's release writes them. Other records come back unchanged."""
    keys = dict(stored)
    if "method" in keys or "moves" in keys:  # an option of a re-layout has moves
        keys.setdefault("travel", "straight")  # the releases up to 1.2 had no other
    if "method" in keys:
        keys.setdefault("family", "curve")  # release 1.0 had no other
        if isinstance(work := keys.get("work"), dict) and "moves" in work:
            keys["work"] = {"evaluations": work["moves"]} | work  # 1.0 had only the older name
        if "stages" not in keys:
            keys = _facts_in_name_and_warnings(str(keys["method"]), keys.get("warnings")) | keys
    return keys


def _facts_in_name_and_warnings(method: str, warnings: object) -> dict[str, Any]:
    """Releases up to 1.1 had no keys for these."""
    texts = list(map(str, warnings)) if isinstance(warnings, list | tuple) else []
    built_in = {"mip": _MIP_STAGES, "bnb": {}}.get(method[:3], _HEURISTIC_STAGES)
    split = (re.match(r"Department (.+) is in \d+ pieces", text) for text in texts)
    return {
        "stages": {"heuristic": "the search"} if ":" in method else built_in,
        "floors_by": _FLOORS_BY.get(method),
        "split_departments": [_unquoted(found[1]) for found in split if found],
        "overruns": [text for text in texts if text.startswith("The heuristic overran ")],
    }


def migrate_study_instance(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Up to 1.2, trips ran straight. A later study states the travel wherever it has corridors."""
    match stored.get("floors"), stored.get("costs", {}):
        case list(floors), dict(costs) if any(
            isinstance(floor, dict) and floor.get("corridors") for floor in floors
        ):
            return {**stored, "costs": {"travel": "straight"} | costs}
    return dict(stored)


def migrate_report_index(lines: list[str]) -> list[str]:
    """Up to 1.2, a line had no checksum after its name, and the report's pages had no line."""
    if lines and not any(" " in line for line in lines):
        return [*lines, "report.html", "report.md", "appendix.html", "appendix.md", "runs.csv"]
    return lines


def is_part_of_unsealed_page(name: str, content: bytes, page: bytes) -> bool:
    """Up to 1.2, re-layout sealed no file. But its page links or embeds each of them."""
    if b"<title>What to move in " not in page or b"checksum" in page.rpartition(b"</body>")[2]:
        return False
    if f'href="{name}"'.encode() in page:
        return content.startswith(b'{"format"') or b"ezdxf" in content
    return content == page or b'base64,%s"' % base64.b64encode(content) in page


def _unquoted(name: str) -> str:
    try:
        return str(ast.literal_eval(name))
    except (ValueError, SyntaxError):
        return name
