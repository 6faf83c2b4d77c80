"""Everything that the manual shows, and so a user's program may rely on, as lines of text.

At a release, add the new lines of `python -m tests.support.surface` to data/format-1/surface.txt.
"""

import inspect
import json
import re
import tempfile
from contextlib import chdir
from functools import cache
from pathlib import Path

import typer
from typer.testing import CliRunner

import flpcompare
from flpcompare.cli import app

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


@cache
def _words_of_the_manual():
    """Those in its code, and in the docstrings of the public names, to which it refers."""
    pages = [path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))]
    code = re.findall(r"```.*?```|`[^`]+`", "\n".join(pages), re.DOTALL)
    docstrings = [inspect.getdoc(getattr(flpcompare, name)) or "" for name in flpcompare.__all__]
    heads = re.findall(r"^\w+(?:, \w+)*(?=\n    \S)|`[^`]+`", "\n".join(docstrings), re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(code + heads)))


def is_in_the_manual(line):
    """Commands, flags and arguments always are, in --help and in the docstrings."""
    is_a_field = line.startswith(("attribute", "column", "key"))
    return not is_a_field or re.findall(r"\w+", line)[-1] in _words_of_the_manual()


def python_surface():
    for name in flpcompare.__all__:
        public = getattr(flpcompare, name)
        yield f"name {name}"
        if inspect.isfunction(public):
            yield from _arguments(name, public)
    result = flpcompare.solve("features-a", "bnb")
    instance = flpcompare.load("features-a")
    validation = flpcompare.validate("n06a", runs=2, iterations=100)
    report = flpcompare.compare("n06a", ["bnb"], out="study")
    evaluation = flpcompare.evaluate(instance, result)
    parts = ("departments", "flows", "floors", "priced_flows")
    routed = instance.model_copy(
        update={"routes": [{"product": "chair", "path": ["1", "2"], "volume": 1}]}
    )
    moved = flpcompare.relayout("halls22", 1)
    records = {
        "Adjacency": flpcompare.adjacency("n06a"),
        "DemandCosts": flpcompare.demand_costs(routed, {"best": result}, {"busy": {"chair": 2}}),
        "ElevatorRanking": flpcompare.elevators("n06a", 1, sites=[(0, 0)]),
        "Model": flpcompare.model("n06a"),
        "Relayout": moved,
        "Relayout.options[]": moved.options[1],
        "Budget": result.budget,
        "Evaluation": evaluation,
        "Instance": instance,
        "Instance.building": instance.building,
        "Instance.costs": instance.costs,
        **{f"Instance.{part}[]": getattr(instance, part)[0] for part in parts},
        "Instance.routes[]": routed.routes[0],
        "Report": report,
        "Result": result,
        "Result.seconds": result.seconds,
        "Result.trace[]": result.trace[0],
        "Scorer": flpcompare.scorer("n06a"),
        "Validation": validation,
        "Validation.instances[]": validation.instances[0],
        "import_plant()": flpcompare.import_plant(
            EXAMPLES / "flows.csv", EXAMPLES / "areas.csv", floors=2
        ),
    }
    for owner, record in records.items():
        yield from (f"attribute {owner}.{name}" for name in _attributes(record))
    yield from _arguments("Evaluation.to_dict", evaluation.to_dict)
    frames = {"Report.runs": report.runs, "Evaluation.flows": evaluation.flows}
    for owner, frame in (frames | {"Validation.table": validation.table}).items():
        yield from (f"column {owner} {column}" for column in frame.columns)


def _arguments(name, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if each.kind is each.KEYWORD_ONLY else f"position {position}"
        default = "required" if each.default is each.empty else f"default {each.default!r}"
        yield f"argument {name}({each.name}) {place}, {default}"


def _attributes(record):
    inherited = {"count", "index", "copy", "dict", "json", "construct", "validate", "schema"}
    pydantic = ("_", "model_", "parse_", "from_orm", "schema_", "update_forward")
    own = {*dir(record), *getattr(type(record), "model_fields", ())} - inherited
    return sorted(name for name in own if not name.startswith(pydantic))


def command_surface():
    group = typer.main.get_command(app)
    for name, command in {"flpcompare": group, **group.commands}.items():
        yield f"command {name}"
        for each in command.params:
            default = "required" if each.required else f"default {each.default!r}"
            yield from (f"flag {name} {spelling} {default}" for spelling in each.opts)
    yield from (f"instance {name}" for name in flpcompare.list_instances())


def json_surface():
    def printed(*words):
        return json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)

    budget = ["--iterations", "2000"]
    grid = ["--grid", "grid.xlsx", "--force"]
    for method in flpcompare.list_methods():
        result = printed("solve", "n06a", "--method", method, *budget, *grid)
        yield from _keys(f"solve --method {method}", result)
    yield from _keys("evaluate", printed("evaluate", "n06a", "grid.xlsx"))
    yield from _keys("validate", printed("validate", "n06a", "--runs", "2", *budget))
    yield from _keys("solve --layout bays", printed("solve", "n06a", "--layout", "bays", *budget))
    yield from _keys("elevators", printed("elevators", "n06a", "--count", "1", "--site", "0,0"))
    free = printed("solve", "free6b", "--threads", "2", "--alternatives", "1", *budget)
    yield from _keys("solve --layout free", _without_names(free))
    yield from _keys("solve with capacities", printed("solve", "lifts7", *budget)["routing"])
    yield from _keys("relayout", _without_names(printed("relayout", "halls22", "--moves", "1")))
    yield from _keys("adjacency", printed("adjacency", "n06a"))
    yield from _keys("instances", printed("instances"))
    yield from _keys("methods", printed("methods"))


def _without_names(value):
    """Rectangles are by department, so one stands for all."""
    if isinstance(value, list):
        return list(map(_without_names, value))
    if not isinstance(value, dict):
        return value
    rooms = value.get("rectangles")
    one = {"rectangles": {"NAME": next(iter(rooms.values()))}} if rooms else {}
    return {key: _without_names(item) for key, item in value.items()} | one


def _keys(command, value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(command, item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"key {command}: {path}.{key}"
            yield from _keys(command, item, f"{path}.{key}")


def surface():
    """It writes files in the current folder."""
    lines = {*python_surface(), *command_surface(), *json_surface()}
    return sorted(filter(is_in_the_manual, lines))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        print(*surface(), sep="\n")
