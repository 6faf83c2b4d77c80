import ast
import doctest
import inspect
import re
import shutil
from typing import get_args

import networkx as nx
import pytest

import flpcompare
from flpcompare.problem.schema import FamilyName
from flpcompare.runtime.versions import SOLVER_LAYERS
from tests.support import ROOT

# Each may import only those before it.
LAYERS = [
    "version",
    "problem",
    "formats",
    "importer",
    "runtime",
    "search",
    "mip",
    "annealing",
    "baselines",
    "bnb",
    "methods",
    "study",
    "plots",
    "reporting",
    "comparing",
    "planning",
    "compiling",
    "cli",
]
NAMES = [name for name in flpcompare.__all__ if name != "__version__"]
SOLVERS = {"mip", "annealing", "baselines", "bnb"}
TOP = "the top package"
PACKAGE = ROOT / "flpcompare"
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imported_names(tree):
    """The full name of everything that a module imports from the package, at any depth."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name for name in names if name.split(".")[0] == "flpcompare")


def layer_of(name):
    return next((part for part in name.split(".")[1:2] if part in LAYERS), TOP)


def imports_of(layer):
    trees = [tree for name, tree in MODULES.items() if layer_of(name) == layer]
    return {layer_of(name) for tree in trees for name in imported_names(tree)}


def test_every_module_is_in_a_layer():
    outside = {name for name in MODULES if layer_of(name) == TOP}
    assert outside == {"flpcompare.__init__", "flpcompare.__main__"}


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_run_one_way(layer):
    assert imports_of(layer) <= set(LAYERS[: LAYERS.index(layer) + 1])


@pytest.mark.parametrize("solver", sorted(SOLVERS))
def test_no_solver_imports_another(solver):
    assert imports_of(solver) & SOLVERS == {solver}


def test_the_registry_reaches_every_solver_by_real_imports():
    assert imports_of("methods") >= SOLVERS


def test_reporting_never_solves():
    trees = (tree for name, tree in MODULES.items() if layer_of(name) in ("reporting", "plots"))
    searching = ("flpcompare.search.moves.", "flpcompare.search.run.")
    assert not [
        name for tree in trees for name in imported_names(tree) if name.startswith(searching)
    ]
    assert not (imports_of("reporting") | imports_of("plots")) & {"methods", *SOLVERS}


def modules_that_read(attribute):
    return {
        name.removeprefix("flpcompare.")
        for name, tree in MODULES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr == attribute
    }


def test_only_the_solvers_travel_knows_their_metric():
    assert modules_that_read("euclidean") == {"search.travel"}


def test_only_the_clock_reads_the_time():
    assert modules_that_read("perf_counter") | modules_that_read("monotonic") == {"runtime.clock"}


def test_the_manual_has_the_layers_in_their_order():
    manual = (ROOT / "docs/architecture.md").read_text("utf-8")
    assert re.findall(r"^\| `(\w+)(?:/|\.py)` \|", manual, re.MULTILINE) == LAYERS[1:]


def test_the_digest_of_a_study_has_every_layer_that_a_method_runs_and_no_later_one():
    only_files = {"version", "formats", "importer"}
    assert set(SOLVER_LAYERS) == set(LAYERS[: LAYERS.index("methods") + 1]) - only_files


@pytest.mark.parametrize("name", NAMES)
def test_every_public_name_exists_and_is_in_the_manual(name):
    assert getattr(flpcompare, name)
    assert re.search(rf"`{name}[`(]", (ROOT / "docs/python.md").read_text("utf-8"))


PUBLIC = {name: getattr(flpcompare, name) for name in NAMES if name != "Layout"}


def documented(text):
    """The names that head an entry of a docstring's section."""
    heads = re.findall(r"^(\w+(?:, \w+)*)\n    \S", text, re.MULTILINE)
    return {name for head in heads for name in head.split(", ")}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_docstring_has_the_arguments_and_what_is_returned(name):
    public = PUBLIC[name]
    text = inspect.cleandoc(public.__doc__)
    if inspect.isfunction(public):
        signature = inspect.signature(public)
        assert documented(text) >= signature.parameters.keys()
        returns = signature.return_annotation
        is_plain = returns is None or returns in PUBLIC.values()  # a public class has its own
        assert is_plain or "Returns\n-------" in text
    else:
        fields = getattr(public, "model_fields", None) or inspect.get_annotations(public)
        assert documented(text) >= {field for field in fields if not field.startswith("_")}


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in PUBLIC[name].__doc__])
@pytest.mark.usefixtures("blank_figures")
def test_the_examples_in_the_docstrings_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    parser, scope = doctest.DocTestParser(), {"flpcompare": flpcompare}
    example = parser.get_doctest(PUBLIC[name].__doc__, scope, name, None, 0)
    assert not doctest.DocTestRunner().run(example).failed


FAMILIES = set(get_args(FamilyName))
IN_ONE_FAMILY = FAMILIES | {"relayout"}  # a re-layout exists only in free rectangles
# Each layer that needs a family gets it from its table.
TABLES = {
    "problem.schema",
    "problem.family_facts",
    "problem.family",
    "search.families",
    "mip.families",
    "search.moves.space",
    "annealing.families",
    "bnb.families",
}
KNOW_A_FAMILY = {
    "bnb.subset_bound": "it bounds rooms in bays as free rectangles",
    "search.moves.rows": "the scorer's rows have the breaks and walls of bays in them",
    "methods.outside.scorer": "its rows are permutations, or in free rectangles boxes",
    "runtime.result": "the documented keys `bays` and `geometry` have their families' types",
    "planning.evaluate": "the documented attribute `bays`",
    "planning.elevators.answer": "the documented attribute `bays`",
}


def uses_of_families(tree):
    """Where a module compares with a family's name, or imports from a family's folder."""

    def names_in(*nodes):
        inner = (child for node in nodes for child in ast.walk(node))
        return {node.value for node in inner if isinstance(node, ast.Constant)} & FAMILIES

    for node in ast.walk(tree):
        if isinstance(node, ast.Compare) and names_in(node.left, *node.comparators):
            yield ast.unparse(node)
        if isinstance(node, ast.match_case) and names_in(node.pattern):
            yield ast.unparse(node.pattern)
    yield from (name for name in imported_names(tree) if FAMILIES & set(name.split(".")))


def test_only_a_familys_folders_and_the_tables_ask_which_family_it_is():
    asking = {
        name.removeprefix("flpcompare."): uses
        for name, tree in MODULES.items()
        if not IN_ONE_FAMILY & set(name.split(".")) and (uses := list(uses_of_families(tree)))
    }
    assert {name: uses for name, uses in asking.items() if name not in TABLES}.keys() == set(
        KNOW_A_FAMILY
    ), asking


@pytest.mark.parametrize(
    "source",
    [
        "if instance.layout.family != 'curve': pass",
        "x = 1 if family in ('bays', 'other') else 2",
        "match family:\n case 'bays': pass",
        "from flpcompare.problem.bays.rooms import FloorBays",
    ],
)
def test_that_test_sees_each_way_of_asking(source):
    assert list(uses_of_families(ast.parse(source)))


def test_no_modules_import_each_other():
    graph = nx.DiGraph()
    for name, tree in MODULES.items():
        targets = {
            target if target in MODULES else target.rpartition(".")[0]
            for target in imported_names(tree)
        }
        graph.add_edges_from((name, target) for target in targets)
    assert list(nx.simple_cycles(graph)) == []
