"""Reading users' files, and writing a file whole. output.py says which may be replaced."""

import errno
import json
import os
import re
import shutil
import tomllib
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, readable

PathLike = str | os.PathLike[str]

PARTIAL_SUFFIX = ".partial"

_FORMULA_STARTS = ("=", "+", "-", "@")


def name_of_file(path: PathLike) -> str:
    """A file's name without its folder and its ending, as the name of what it holds."""
    return readable(Path(path).stem)


def system_path(text: str) -> Path:
    """A path that a document gives. Where the system's encoding cannot hold it, it is UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return Path(os.fsdecode(text.encode(errors="replace")))
    return Path(text)


def read_bytes(path: Path) -> bytes:
    """A file's content. Raises InputError if it cannot be read, or is too large."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"it cannot be read ({cause}). Give the path of a readable file."
        ) from None
    if len(content) > limits.FILE_BYTES:
        raise InputError(
            f"the file is larger than the limit of {limits.FILE_BYTES // 10**6} MB. "
            "Give a smaller one."
        )
    return content


def detect_encoding(content: bytes, if_binary: str = "it is not text. Save it as UTF-8.") -> str:
    """The name of the likeliest codec. `if_binary` is the error for bytes that are no text."""
    import chardet  # it is slow to import, and `flpcompare --help` needs none of it

    encoding = chardet.detect(
        content,
        max_bytes=limits.FILE_BYTES,  # the first accented letter may be far down
        # On a short table, the more candidates there are, the more often a wrong one wins. The
        # Baltic page takes Spanish and French names, and cp932 is the Shift JIS that Excel writes.
        encoding_era=chardet.EncodingEra.MODERN_WEB,
        exclude_encodings=["cp1257", "shift_jis_2004"],
        compat_names=False,
    )["encoding"]
    if encoding is None:
        raise InputError(if_binary)
    return encoding


def decode(content: bytes, encoding: str) -> str:
    """The text, with every line ending in a line feed."""
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(f"line {line} is not {encoding} text. Save the file as UTF-8.") from None
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Use a name such as cp1252.") from None
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path) -> str:
    content = read_bytes(path)
    return decode(content, detect_encoding(content))


def read_document(path: Path) -> dict[str, Any]:
    """A TOML or JSON file, whichever it is."""
    return parse_document(read_text(path), path)


def parse_document(text: str, path: Path) -> dict[str, Any]:
    if not text.strip():
        raise InputError("the file is empty. Give a file that has content.")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        data = json.loads(text, object_pairs_hook=_unrepeated) if is_json else tomllib.loads(text)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        kind = "JSON" if is_json else "TOML"
        found = _found_at(text, error)
        raise InputError(
            f"it is not valid {kind}: {error}. {found}Correct the syntax there."
        ) from None
    if not isinstance(data, dict):
        raise InputError('the top level is not a table of keys. Put it in braces: {"key": ...}.')
    return data


def _found_at(text: str, error: Exception) -> str:
    """What stands at a syntax error. A pasted space or quote looks like the right one."""
    if not (place := re.search(r"line (\d+),? column (\d+)", str(error))):
        return ""
    rest = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :]
    if not rest[:1].isascii():
        return f"The character there is a {unicodedata.name(rest[0], 'control code').lower()}. "
    return f"The text there is {rest[:20]!r}. " if rest else ""


def _unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"{key}: the key is repeated. Keep one.")
        table[key] = value
    return table


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` whole or not at all."""
    with explaining_write_errors(path):
        if path.exists() and not path.is_file() and not path.is_dir():
            yield path  # a device or a pipe cannot be replaced
            return
        target = path.resolve()
        partial = target.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            with suppress(OSError):  # there is no old file, or the file system has no modes
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def explaining_write_errors(place: object, action: str = "written") -> Iterator[None]:
    """Turn an OSError into an InputError that says what to do."""
    try:
        yield
    except OSError as error:
        advice = "Choose another place."
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            advice = "Free some space, or choose another place."
        # Windows does not let us replace a file that another program has open.
        elif isinstance(error, PermissionError) or error.errno == errno.EBUSY:
            advice = (
                "If it is open in another program, such as Excel, close it and run the command "
                "again. Otherwise choose a place where you may write."
            )
        cause = error.strerror or error
        raise InputError(f"{readable(place)}: it cannot be {action} ({cause}). {advice}") from None


def as_text_cell(text: str) -> str:
    """Text for a CSV cell. A leading apostrophe is what spreadsheets take to mean text."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
