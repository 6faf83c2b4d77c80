"""Compiled kernels on disk.

numba's own cache can hand back the wrong machine code. It writes an index before the data, takes
no lock, and never checks that the data belongs to the key. It also looks only at a kernel's own
file, and not at what that calls. Here each file holds its whole key, and is replaced in one step.

Notes beside the kernels say which compilation units are there. They only save the start of
processes that would find nothing to do. A wrong note costs time, and cannot cause a wrong result.
"""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from flpcompare.formats.files import replacing
from flpcompare.runtime.versions import SHARED_LAYERS, SOLVER_LAYERS, source_digest

_compiled_in_this_process = set[str]()


class _KeyedFiles:
    """One file for each signature and processor. Newer code takes the place of older code."""

    def __init__(self, stem: Path, source: Callable[[], object]) -> None:
        self._stem, self._source = stem, source

    def load(self, key: tuple[object, ...]) -> object:
        with self._path(key).open("rb") as file:
            # The key is unpickled only if the code is the same, and so has the same classes.
            is_ours = pickle.load(file) == self._source() and pickle.load(file) == key
            return pickle.load(file) if is_ours else None

    def save(self, key: tuple[object, ...], data: object) -> None:
        with replacing(self._path(key)) as partial:
            partial.write_bytes(b"".join(map(dumps, (self._source(), key, data))))

    def _path(self, key: tuple[object, ...]) -> Path:
        signature_and_processor = hashlib.sha256(str(key[:2]).encode()).hexdigest()[:16]
        return self._stem.with_name(f"{self._stem.name}.{signature_and_processor}.nbc")


class KernelCache(FunctionCache):  # type: ignore[misc]
    """The cache of one kernel. It is a convenience, so no fault in it stops a run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # A kernel calls only code in its own layer, and in the layers that all solvers share.
        path = function.__module__.split(".")
        layers = (*SHARED_LAYERS, path[1]) if path[0] == "flpcompare" else SHARED_LAYERS
        file_stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _KeyedFiles(
            Path(self.cache_path, self._impl.filename_base),
            lambda: (numba.__version__, file_stamp, source_digest(layers)),
        )

    def load_overload(self, signature: object, context: object) -> object:
        # numba would first import all that it needs to compile, which takes half a second.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # the file is missing, or damaged, and then it can fail in any way
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            cause = getattr(error.__context__ or error, "strerror", None) or type(error).__name__
            _warn_once(
                f"The compiled code cannot be stored ({cause}), so each run will compile it again. "
                "To store it elsewhere, set NUMBA_CACHE_DIR to a folder with free space.",
            )


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("flpcompare").warning("%s", message)


def can_store() -> bool:
    """Whether some folder can take compiled code."""
    return _folder() is not None


def is_compiled(unit: str, layer: str) -> bool:
    """Whether a compilation unit, whose trial is in that layer, was compiled for this processor."""
    with suppress(OSError, ValueError):
        return unit in _compiled_in_this_process or (
            can_store() and _path(unit).read_text() == _stamp(layer)
        )
    return False


def note_compiled(unit: str, layer: str) -> None:
    if not is_compiled(unit, layer) and can_store():
        with suppress(OSError):
            _path(unit).write_text(_stamp(layer))
    _compiled_in_this_process.add(unit)


@cache
def _folder() -> Path | None:
    with suppress(RuntimeError, OSError):
        return Path(KernelCache(note_compiled).cache_path)
    return None


def _path(unit: str) -> Path:
    name = hashlib.sha256(f"{unit} {llvm.get_host_cpu_name()}".encode()).hexdigest()[:16]
    return Path(_folder() or "", f"{name}.compiled")


def _stamp(layer: str) -> str:
    return f"{numba.__version__} {source_digest((*SOLVER_LAYERS, layer))}"
