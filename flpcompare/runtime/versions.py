"""The versions of everything that can change a run's outcome."""

import hashlib
import re
from functools import cache
from importlib import metadata
from pathlib import Path

from flpcompare.version import __version__

_PACKAGE = Path(__file__).parent.parent
SHARED_LAYERS = "problem", "runtime", "search"
SOLVER_LAYERS = (*SHARED_LAYERS, "mip", "annealing", "baselines", "bnb", "methods")
_LIBRARIES = ("highspy", "numba", "numpy", "pyomo", "scipy")

# Parsing the solvers would add a third of a second to each start. A test compares this with ast.
# It has no possessive repeats, since Python before 3.11.5 gets those wrong.
_TRIPLE_QUOTED = r'"{3}[^"\\]*(?:(?:\\.|"(?!""))[^"\\]*)*"{3}'
_PROSE_OR_STRING = re.compile(
    rf"(?P<prose>^ *{_TRIPLE_QUOTED}$|#[^\n]*)|{_TRIPLE_QUOTED}"
    r'|"[^"\\\n]*(?:\\.[^"\\\n]*)*"'
    r"|'[^'\\\n]*(?:\\.[^'\\\n]*)*'",
    re.MULTILINE | re.DOTALL,
)


def code_of(source: str) -> str:
    """A module without its comments, docstrings and empty lines."""
    code = _PROSE_OR_STRING.sub(lambda found: "" if found["prose"] else found[0], source)
    return "".join(f"{line}\n" for line in map(str.rstrip, code.split("\n")) if line)


@cache
def source_digest(layers: tuple[str, ...] = SOLVER_LAYERS) -> str:
    """A digest of the solvers' code, which changes even when the version number does not."""
    return hashlib.sha256(b"".join(map(_code_in, layers))).hexdigest()[:12]


@cache
def _code_in(layer: str) -> bytes:
    paths = sorted((_PACKAGE / layer).rglob("*.py"), key=Path.as_posix)
    if not paths:  # or an edit of a moved folder would go unnoticed
        raise FileNotFoundError(f"the package has no folder {layer!r} to take a digest of")
    return "".join(code_of(path.read_text("utf-8")) for path in paths).encode()


@cache
def solver_versions() -> dict[str, str]:
    """The versions of this package, of its solvers' code and of the solver libraries."""
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"flpcompare": __version__, "source": source_digest(), **libraries}
