"""The versions of everything that can change a run's outcome."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

from flpcompare.version import __version__

_PACKAGE = Path(__file__).parent.parent
_SOLVER_LAYERS = ("problem", "solving", "mip", "moves", "annealing", "baselines", "bnb", "methods")
_LIBRARIES = ("highspy", "numba", "numpy", "pyomo", "scipy")


@cache
def source_digest(layers: tuple[str, ...] = _SOLVER_LAYERS) -> str:
    """A digest of the solvers' code, which changes even when the version number does not."""
    digest = hashlib.sha256()
    for layer in layers:
        for path in sorted((_PACKAGE / layer).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


@cache
def solver_versions() -> dict[str, str]:
    """The versions of this package, of its solvers' code and of the solver libraries."""
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"flpcompare": __version__, "source": source_digest(), **libraries}
