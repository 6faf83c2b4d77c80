"""Result files."""

import json
from pathlib import Path

from flpcompare.formats.files import PathLike, read_document, write_text
from flpcompare.problem.errors import located
from flpcompare.solving.result import Result


def save_result(result: Result, path: PathLike) -> None:
    """Write a result as JSON.

    Parameters
    ----------
    result
        What `solve` returned.
    path
        The file to write.
    """
    write_text(Path(path), json.dumps(result.to_dict()) + "\n")


def load_result(path: PathLike) -> Result:
    """Read a stored result.

    Parameters
    ----------
    path
        A file that `save_result` or `solve --out` wrote, in this or any earlier release.

    Returns
    -------
    Result

    Examples
    --------
    >>> flpcompare.save_result(flpcompare.solve("n06a", "bnb"), "best.json")
    >>> flpcompare.load_result("best.json").status
    'optimal'
    """
    with located(path):
        return Result.from_dict(read_document(Path(path)))
