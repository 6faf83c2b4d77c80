"""Whatever is done to a file, its reader gives an answer or an InputError."""

import json
import os
import random

import pytest

import flpcompare
from flpcompare.formats.instance_file import instance_toml
from tests.importer.test_import import AREAS, CHART, LIST, write
from tests.support import instance_of, workshop

ROUNDS = int(os.environ.get("FLPCOMPARE_FUZZ_ROUNDS", "300"))
PIECES = [
    *(
        "",
        " ",
        "\n",
        ",",
        ";",
        "\t",
        '"',
        "-",
        "0",
        "1",
        "2",
        "-1",
        "1,234",
        "1.5",
        "1e999",
        "nan",
        "9" * 400,
    ),
    *(
        "Total",
        "Area",
        "from",
        "to",
        "Route",
        "Step 1",
        "Product",
        "Width",
        "Saw",
        "=A1",
        "²",
        "\0",
        "[",
        "{",
        "true",
    ),
]
ROUTES = [
    ["Product", "Volume", "Route"],
    ["P", 3, "Saw > Almacén"],
    ["Q", 4, "Saw > Paint shop > Saw"],
]
STEPS = [["Part", "Step", "Machine", "Qty"], ["P", 1, "Saw", 3], ["P", 2, "Almacén", ""]]
BARE = [[0, 1, 2, 0], [4, 0, 0, 1], [1, "", 0, 3], [2, 2, 1, 0]]


def damaged(content, draw):
    for _ in range(draw.randint(1, 4)):
        at = draw.randrange(len(content) + 1)
        piece = draw.choice(PIECES).encode() if draw.random() < 0.9 else draw.randbytes(2)
        content = content[:at] + piece + content[at + draw.choice([0, 1, 1, 3, 20]) :]
    return content


def damaged_table(rows, draw):
    rows = [list(row) for row in rows if draw.random() < 0.95]
    for _ in range(draw.randint(0, 4) if rows else 0):
        row, at = draw.choice(rows), draw.randint(0, 4)
        row[at : at + draw.randint(0, 1)] = [draw.choice(PIECES).replace("\0", "")]
    return rows


def outcomes(attempt):
    seen = set()
    for seed in range(ROUNDS):
        try:
            attempt(random.Random(seed))
        except flpcompare.InputError:
            seen.add("refused")
        except Exception as error:
            error.add_note(f"with seed {seed}")
            raise
        else:
            seen.add("read")
    return seen


WORKSHOP = instance_of(workshop(floors=[{"width": 4, "depth": 2}] * 2))
TEXTS = {
    "toml": (instance_toml(flpcompare.load("features-a")), flpcompare.load),
    "json": (json.dumps(workshop()), flpcompare.load),
    "qaplib": ("3\n0 1 2\n1 0 1\n2 1 0\n0 5 2\n5 0 3\n2 3 0\n", flpcompare.import_qaplib),
    "row": ("3\n1 2 3\n0 4 1\n4 0 2\n1 2 0\n", flpcompare.import_single_row),
    "layout": (
        '{"layout": [["Saw", "Drill"], ["Paint", "Pack"]]}',
        lambda path: flpcompare.evaluate(WORKSHOP, path),
    ),
    "csv": (
        "Saw,Saw,Drill,Pack\nPaint,Paint,Paint,\n",
        lambda path: flpcompare.evaluate(
            WORKSHOP.model_copy(update={"floors": WORKSHOP.floors[:1]}), path
        ),
    ),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_damaged_text(tmp_path, kind):
    text, read = TEXTS[kind]

    def attempt(draw):
        (path := tmp_path / f"file.{kind}").write_bytes(damaged(text.encode(), draw))
        read(path)

    assert outcomes(attempt) == {"read", "refused"}


@pytest.mark.parametrize(
    "table", [CHART, LIST, ROUTES, STEPS, BARE], ids=["chart", "list", "routes", "steps", "bare"]
)
def test_damaged_tables(tmp_path, table):
    def attempt(draw):
        flows = write(tmp_path / "flows.csv", damaged_table(table, draw))
        areas = (
            write(tmp_path / "areas.csv", damaged_table(AREAS, draw))
            if draw.random() < 0.5
            else None
        )
        if draw.random() < 0.3:
            flows.write_bytes(damaged(flows.read_bytes(), draw))
        flpcompare.import_plant(flows, areas, floors=2, default_area=3)

    assert outcomes(attempt) == {"read", "refused"}


def test_damaged_workbooks(tmp_path):
    whole = write(tmp_path / "book.xlsx", CHART, Sizes=AREAS).read_bytes()

    def attempt(draw):
        (path := tmp_path / "damaged.xlsx").write_bytes(damaged(whole, draw))
        flpcompare.import_plant(path, floors=2)

    assert "refused" in outcomes(attempt)
