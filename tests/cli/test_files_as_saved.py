"""Files as people save or paste them."""

import unicodedata
from pathlib import Path

import pytest

import flpcompare
from tests.support import instance_of


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.toml", 'name =\u00a0"Works"', "no-break space"),
        ("a.toml", "name = “Works”", "left double quotation mark"),
        ("a.toml", '```toml\nname = "Works"\n```', "'```toml'"),
        ("a.json", '{\n// mine\n"name": "Works"}', "'// mine'"),
    ],
)
def test_a_syntax_error_says_what_stands_there(cli, name, text, cause):
    Path(name).write_text(text, "utf-8")
    answer = cli("solve", name)
    assert (answer.exit_code, cause in answer.stderr) == (2, True)


@pytest.mark.parametrize(("in_plant", "in_grid"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_a_grid_may_store_accents_in_either_way(tmp_path, in_plant, in_grid):
    name = unicodedata.normalize(in_plant, "Café")
    plant = {
        "departments": [{"name": name, "area": 1}, {"name": "Saw", "area": 1}],
        "flows": [{"from": name, "to": "Saw", "amount": 5}],
        "floors": [{"width": 3, "depth": 1}],
    }
    (grid := tmp_path / "a.csv").write_text(unicodedata.normalize(in_grid, "Café,,Saw\n"), "utf-8")
    assert flpcompare.evaluate(instance_of(plant), grid).cost == 10
