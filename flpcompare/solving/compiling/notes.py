"""Notes on disk, beside the kernels, that say which parts are compiled.

They only save the start of processes that would find nothing to do. A wrong note costs time, since
a kernel that is missing is then compiled on one core. It cannot cause a wrong result.
"""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite.binding as llvm
import numba

from flpcompare.solving.compiling.kernel_cache import KernelCache
from flpcompare.solving.versions import source_digest

_in_this_process = set[str]()


def can_store() -> bool:
    """Whether some folder can take compiled code."""
    return _folder() is not None


def is_compiled(part: str) -> bool:
    """Whether this code was compiled for this processor."""
    with suppress(OSError, ValueError):
        return part in _in_this_process or (can_store() and _path(part).read_text() == _stamp())
    return False


def note_compiled(part: str) -> None:
    """Say so, here and on disk."""
    if not is_compiled(part) and can_store():
        with suppress(OSError):
            _path(part).write_text(_stamp())
    _in_this_process.add(part)


@cache
def _folder() -> Path | None:
    with suppress(RuntimeError, OSError):
        return Path(KernelCache(note_compiled).cache_path)
    return None


def _path(part: str) -> Path:
    name = hashlib.sha256(f"{part} {llvm.get_host_cpu_name()}".encode()).hexdigest()[:16]
    return Path(_folder() or "", f"{name}.compiled")


def _stamp() -> str:
    return f"{numba.__version__} {source_digest()}"
