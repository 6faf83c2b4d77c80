"""The sheets of a workbook, in which a cell with no usable value is never taken for a blank."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

import olefile
from python_calamine import PasswordError

from flpcompare.formats.workbooks import xls
from flpcompare.formats.workbooks.excel import ExcelWorkbook
from flpcompare.formats.workbooks.ods import OdsWorkbook
from flpcompare.formats.workbooks.workbook import Workbook
from flpcompare.problem.errors import InputError

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HAS_A_PASSWORD = "the workbook has a password. Open it, and save a copy without one."


def is_workbook(content: bytes) -> bool:
    """Whether a file starts as a workbook does, whatever its name is."""
    return content.startswith((_ZIP, _OLE))


def open_workbook(file: str, content: bytes) -> Workbook:
    """A workbook whose sheets are read when they are asked for. Use it in `refusing_damage`."""
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(_ZIP) else None
    if _is_encrypted(content, archive):
        raise InputError(_HAS_A_PASSWORD)
    if archive and "content.xml" in archive.namelist():
        return OdsWorkbook(file, archive)
    return ExcelWorkbook(file, content, archive)


def _is_encrypted(content: bytes, archive: zipfile.ZipFile | None) -> bool:
    if archive:
        manifest = "META-INF/manifest.xml"
        if manifest not in archive.namelist():
            return False
        with archive.open(manifest) as part:
            return b"encryption-data" in part.read(1_000_000)
    # Excel wraps an encrypted .xlsx or .xlsb in the container of an .xls file.
    with olefile.OleFileIO(io.BytesIO(content)) as file:
        return bool(file.exists("EncryptedPackage")) or xls.is_encrypted(file)


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Turn whatever a workbook library raises into an InputError."""
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except PasswordError:
        raise InputError(_HAS_A_PASSWORD) from None
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"it cannot be read as a workbook ({error}). Open it, and save it again as .xlsx or "
            "CSV."
        ) from None
