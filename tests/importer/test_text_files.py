"""Text files open with no flag, whatever their encoding and their delimiter."""

from itertools import pairwise

import pytest

import flpcompare
from tests.support import instance_of, workshop

ROOMS = [
    ("cp1252", "Recepción,Almacén,Pintura,Expedición"),
    ("cp1252", "Corte,Soldadura,Diseño,Baños"),
    ("cp1252", "Réception,Dépôt,Contrôle qualité,Expédition"),
    ("cp1252", "Saw,Entrepôt,Paint,Packing"),
    ("cp1252", "Säge,Fräserei,Büro,Gießerei"),
    ("cp1252", "Lager,Prüfung,Versand"),
    ("cp1250", "Magazyn,Spawalnia,Montaż,Wysyłka"),
    ("cp1250", "Biuro,Stołówka,Lakiernia"),
    ("cp1250", "Příjem,Sklad,Svařovna,Montáž"),
    ("cp1250", "Obrábění,Lakovna,Kancelář,Šatna"),
    ("cp1251", "Склад,Цех"),
    ("cp1251", "Приёмка,Склад,Сварка,Покраска,Отгрузка"),
    ("shift_jis", "倉庫,組立,塗装,出荷"),
    ("shift_jis", "受入,検査,プレス,溶接,事務所"),
    ("cp932", "倉庫①,組立①,塗装,出荷"),
]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]


def flow_list(names):
    return "From,To,Trips\r\n" + "".join(f"{one},{other},25\r\n" for one, other in pairwise(names))


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        (path := tmp_path / "flows.csv").write_bytes(content)
        return flpcompare.import_plant(path, floors=1, default_area=4, **settings)

    return read


def names_in(imported):
    return [department.name for department in imported.instance.departments]


@pytest.mark.parametrize(("code_page", "rooms"), ROOMS)
def test_a_short_table_keeps_its_names_with_no_flag(read, code_page, rooms):
    names = rooms.split(",")
    for encoding in (code_page, *UNICODE):
        imported = read(flow_list(names).encode(encoding))
        assert names_in(imported) == names, encoding
        assert any("--encoding" in note for note in imported.notes) == (encoding == code_page)


def test_a_named_encoding_overrides_the_detected_one(read):
    names = ["Sandėlis", "Dažymas"]
    content = flow_list(names).encode("cp1257")
    assert names_in(read(content)) != names
    named = read(content, encoding="cp1257")
    assert names_in(named) == names
    assert not any("--encoding" in note for note in named.notes)


def test_a_named_encoding_that_does_not_fit_is_refused_with_the_line(read):
    with pytest.raises(flpcompare.InputError, match="line 2 is not utf-8 text"):
        read(flow_list(["Säge", "Büro"]).encode("cp1252"), encoding="utf-8")


def test_a_picture_is_not_read_as_text(read):
    with pytest.raises(flpcompare.InputError, match="neither text nor a workbook"):
        read(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))


@pytest.mark.parametrize("suffix", [".toml", ".json"])
@pytest.mark.parametrize(
    "description",
    ["m²", "x" * 300_000 + "ä", "~{abcd~} +AGE-", "<meta charset=koi8-r> ä", "Mustard " * 80],
    ids=["one sign", "far down", "like HZ and UTF-7", "like HTML", "like tar"],
)
def test_a_stored_file_is_always_read_as_utf_8(tmp_path, description, suffix):
    for padding in range(8):  # some formats are known by a word at a fixed offset
        instance = instance_of(workshop(description="x" * padding + description))
        flpcompare.save(instance, path := tmp_path / f"plant{padding}{suffix}", force=True)
        assert flpcompare.load(path) == instance


@pytest.mark.parametrize(
    "text",
    [
        "Flows per day\n\nFrom;To;Trips\nSaw;Drill;1,5\nDrill;Pack;2\n",
        "Saw;Drill;1,5\nDrill;Pack;2,0\n",
    ],
    ids=["a title", "a decimal comma in every row"],
)
def test_semicolons_are_found_beside(read, text):
    assert [flow.amount for flow in read(text.encode()).instance.flows] == [1.5, 2]
