import ast

import flpcompare
from tests.support import ROOT

# Each may import only those before it.
LAYERS = [
    "problem",
    "solving",
    "formats",
    "mip",
    "annealing",
    "bnb",
    "methods",
    "study",
    "reporting",
    "workflows",
    "cli",
]
PACKAGE = ROOT / "flpcompare"


def imports_of(layer):
    paths = list((PACKAGE / layer).rglob("*.py")) or [PACKAGE / f"{layer}.py"]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    return {module.split(".")[1] for module in modules if module.startswith("flpcompare.")}


def test_imports_run_one_way():
    for position, layer in enumerate(LAYERS):
        assert imports_of(layer) <= set(LAYERS[: position + 1]), layer


def test_reporting_never_solves():
    assert not imports_of("reporting") & {"methods", "mip", "annealing", "bnb"}


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text()
    for name in flpcompare.__all__:
        assert getattr(flpcompare, name)
        assert f"`{name}" in manual, name
