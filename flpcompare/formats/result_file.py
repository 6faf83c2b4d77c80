"""Result files."""

import json
from pathlib import Path

from flpcompare.formats.files import PathLike, read_document, write_text
from flpcompare.problem.errors import located
from flpcompare.solving.result import Result


def save_result(result: Result, path: PathLike) -> None:
    """Write a result as JSON."""
    write_text(Path(path), json.dumps(result.to_dict()) + "\n")


def load_result(path: PathLike) -> Result:
    """Read a result that `save_result` or `solve --out` wrote."""
    with located(path):
        return Result.from_dict(read_document(Path(path)))
