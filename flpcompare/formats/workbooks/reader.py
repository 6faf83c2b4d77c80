"""The sheets of a workbook, in which a cell with no usable value is never taken for a blank."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from python_calamine import PasswordError

from flpcompare.formats.workbooks.excel import ExcelWorkbook
from flpcompare.formats.workbooks.ods import OdsWorkbook
from flpcompare.formats.workbooks.workbook import Workbook
from flpcompare.problem.errors import InputError

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """Whether a file starts as a workbook does, whatever its name is."""
    return content.startswith((_ZIP, _OLE))


def open_workbook(file: str, content: bytes) -> Workbook:
    """A workbook whose sheets are read when they are asked for. Use it in `refusing_damage`."""
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(_ZIP) else None
    if archive and "content.xml" in archive.namelist():
        return OdsWorkbook(file, archive)
    return ExcelWorkbook(file, content, archive)


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Turn whatever a workbook library raises into an InputError."""
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except PasswordError:
        raise InputError("the workbook has a password. Save a copy without one.") from None
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"it cannot be read as a workbook ({error}). Open it, and save it again as .xlsx or "
            "CSV."
        ) from None
