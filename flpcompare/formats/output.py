"""The one rule for every file that is written for a user.

Without `force`, a file is replaced only if nothing is lost by that: it is empty, or it has the same
content, or it is our own output of the same kind. Each writer says how its own output is known.
"""

import logging
import os
import re
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import NoReturn

from flpcompare.formats.files import explaining_write_errors, replacing
from flpcompare.problem.errors import InputError, readable

IsOurs = Callable[[Path], bool]
"""Whether a file that exists is our own output, of the kind that is about to be written."""

FORCE = "--force (force=True in Python)"
# If one of these leads to a file, that file has what the command printed, and must stay.
_STANDARD_STREAMS = {"/dev/stdout": 1, "/dev/fd/1": 1, "/dev/stderr": 2, "/dev/fd/2": 2}

# For each format, how it writes a comment, and its last keyword, before which the seal stands.
_SEAL_PLACES = {
    ".png": (b"Comment\0%s", b"\0\0\0\0IEND"),
    ".svg": (b"<!-- %s -->\n", b"</svg>"),
    ".html": (b"<!-- %s -->\n", b"</html>"),
    ".pdf": (b"%% %s\n", b"startxref"),
    ".dxf": (b"999\n%s\n", b"  0\nEOF"),
    ".lp": (b"\\ %s\n", b"end"),
    ".json": (b', "seal": "%s"', b"}"),
    ".mps": (b"* %s\n", b"ENDATA"),
}
_SEAL_WORDS = b"Written by flpcompare, checksum "


class LayoutKeptError(InputError):
    """An answer with no layout was not written, because the old one has a layout."""


def refuse_losing_layout(path: Path) -> NoReturn:
    raise LayoutKeptError(
        f"{readable(path)}: it was not changed, because it has a layout and this run found none. "
        f"To replace it, give {FORCE}."
    )


def check_output(
    path: Path, is_ours: IsOurs | None, *, force: bool, content: bytes | None = None
) -> None:
    """Raise InputError unless the file may be written. Before a search, no `content` is known."""
    with explaining_write_errors(path):
        if is_stream(path):
            return
        if path.exists() and not path.is_file():
            what = "a folder" if path.is_dir() else "not a file"
            raise InputError(f"{readable(path)}: it is {what}. Give the name of a file.")
        _try_folder_of(path)
        if force or not path.exists():
            return
        if _is_protected(path):
            raise _refusal(path, "it is write-protected")
        if not _is_replaceable(path, is_ours, content):
            unknown = "it is not an unchanged file of this kind from flpcompare"
            raise _refusal(path, f"it exists, and {unknown if is_ours else 'may hold your work'}")


def write_outputs(files: Mapping[Path, bytes], is_ours: IsOurs | None, *, force: bool) -> None:
    """Check every file, and write each beside its place. Only then replace them, in this order."""
    for path, content in files.items():
        check_output(path, is_ours, force=force, content=content)
    with ExitStack() as written:
        for path, content in reversed(list(files.items())):
            if descriptor := _STANDARD_STREAMS.get(str(path)):
                with explaining_write_errors(path), open(descriptor, "wb", closefd=False) as stream:
                    sys.stdout.flush()
                    stream.write(content)
            else:
                written.enter_context(replacing(path)).write_bytes(content)


def removable(paths: Iterable[Path], is_ours: IsOurs) -> list[Path]:
    """Our own among an earlier run's files. A user who protects or links a file wants it kept."""
    files = (path for path in paths if path.is_file() and not path.is_symlink())
    return [path for path in files if not _is_protected(path) and is_ours(path)]


def remove_stale(paths: Iterable[Path]) -> None:
    for path in paths:
        with explaining_write_errors(path, "removed"):
            path.unlink(missing_ok=True)
        logging.getLogger("flpcompare").info("Removed %s, which an earlier run wrote.", path)


def checksum(content: bytes) -> str:
    """It ignores the kind of line ending, which Git changes on Windows."""
    crc = zlib.crc32(content.replace(b"\r\n", b"\n"))
    return f"{crc:08x}"


def sealed(content: bytes, suffix: str) -> bytes:
    """The content with a comment that has its checksum.

    A plain mark would not do, since an editor or a CAD program may keep it in a changed file.
    """
    before, keyword, after = content.rpartition(_SEAL_PLACES[suffix][1])
    return before + _seal(checksum(content).encode(), suffix) + keyword + after


def is_sealed(path: Path) -> bool:
    """Whether we wrote this file, in the format that its name gives, and no one changed it."""
    content, suffix = content_of(path), path.suffix.lower()
    found = re.findall(_SEAL_WORDS + rb"(\w{8})", content)
    if not found or suffix not in _SEAL_PLACES:
        return False
    return sealed(content.replace(_seal(found[-1], suffix), b""), suffix) == content


def is_stream(path: Path) -> bool:
    return str(path) in _STANDARD_STREAMS or path.is_char_device() or path.is_fifo()


def content_of(path: Path) -> bytes:
    """A file that is missing or cannot be read has no content by which it could be ours."""
    try:
        return path.read_bytes() if path.is_file() else b""
    except OSError:
        return b""


def _seal(digits: bytes, suffix: str) -> bytes:
    comment = _SEAL_PLACES[suffix][0] % (_SEAL_WORDS + digits)
    if suffix != ".png":
        return comment
    chunk = b"tEXt" + comment
    return len(comment).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)


def _is_protected(path: Path) -> bool:
    """The mode counts too, since root has access to every file."""
    return not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK))


def _is_replaceable(path: Path, is_ours: IsOurs | None, content: bytes | None) -> bool:
    size = path.stat().st_size
    if size == 0 or (size == len(content or b"") and content_of(path) == content):
        return True
    return is_ours is not None and is_ours(path)


def _try_folder_of(path: Path) -> None:
    """Raise the OSError that making the file would raise, but make no folder."""
    target = Path(os.path.realpath(path))
    if target.is_symlink():
        target.stat()  # the links form a loop
    nearest = next(folder for folder in target.parents if folder.exists())
    tempfile.TemporaryFile(dir=nearest).close()


def _refusal(path: Path, cause: str) -> InputError:
    return InputError(
        f"{readable(path)}: {cause}. Choose another name, or give {FORCE} to replace it."
    )
