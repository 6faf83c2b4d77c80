"""The versions of everything that can change a run's outcome."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

from flpcompare import __version__

_PACKAGE = Path(__file__).parent.parent
_SOLVER_SOURCES = ("problem", "solving", "mip", "annealing", "bnb")


@cache
def source_digest() -> str:
    """A digest of the solvers' code, which changes even when the version number does not."""
    digest = hashlib.sha256()
    for folder in _SOLVER_SOURCES:
        for path in sorted((_PACKAGE / folder).glob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


@cache
def solver_versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("highspy", "numba", "numpy", "pyomo")}
    return {"flpcompare": __version__, "source": source_digest(), **libraries}
