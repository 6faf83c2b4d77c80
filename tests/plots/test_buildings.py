"""Outlines, columns, doors and trips along corridors, in pictures, CAD drawings and grids."""

from pathlib import Path

import ezdxf
import pytest
import shapely
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import same_color
from matplotlib.patches import FancyArrowPatch

import flpcompare
from flpcompare.planning.relayout import page
from tests.support import HOSTILE_NAMES, instance_of
from tests.support.corridors import going_straight, hall

L_SHAPE = {"width": 4, "depth": 2, "outside": [[2, 0, 2, 1]], "columns": [[0.4, 0.4, 0.2, 0.2]]}
LAYOUTS = {
    "curve": [["A"]],
    "bays": [{"wall": "left", "bays": [["A"]]}],
    "free": {"A": {"floor": 1, "x": 0, "y": 0, "width": 2, "depth": 2}},
}


def l_shaped(family):
    rooms = [{"name": "A", "area": 4}]
    return instance_of({"departments": rooms, "layout": {"family": family}, "floors": [L_SHAPE]})


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def lines_of(ax, colour):
    """Each line of this colour with its width, from the corner of the first floor."""
    corner = ax.collections[0].get_paths()[0].vertices[0]
    return {
        tuple((ends - corner).round(6).ravel().tolist()): lines.get_linewidths()[
            number % len(lines.get_linewidths())
        ]
        for lines in ax.collections
        if isinstance(lines, LineCollection) and same_color(lines.get_color(), colour)
        for number, ends in enumerate(lines.get_segments())
    }


def all_trips(ax):
    return lines_of(ax, "#C2649A")


def arrows(ax):
    return [patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)]


@pytest.mark.parametrize("is_painted", [False, True])
@pytest.mark.parametrize("family", LAYOUTS)
def test_the_outline_is_the_buildings_and_outside_is_not_blocked(tmp_path, family, is_painted):
    instance, layout = l_shaped(family), LAYOUTS[family]
    if is_painted:
        (layout,) = flpcompare.save_layout(instance, layout, tmp_path / "grid.csv")
        assert layout.read_text().splitlines()[0].endswith('"~","~"')
    ax = flpcompare.plot_layout(instance, layout)
    walls = [shapely.LineString([ends[:2], ends[2:]]) for ends in lines_of(ax, "black")]
    building = shapely.box(0, 0, 4, 2) - shapely.box(2, 0, 4, 1)
    assert shapely.union_all(walls).equals(building.boundary)
    assert legend(ax) == ["spare", "column"]


def test_a_cell_outside_the_building_cannot_be_painted(tmp_path):
    (grid := tmp_path / "grid.csv").write_text("A,A,A\nA\n")
    with pytest.raises(flpcompare.InputError, match="C1: the cell is outside the building"):
        flpcompare.evaluate(l_shaped("curve"), grid)


@pytest.mark.parametrize("is_painted", [False, True])
def test_bands_follow_the_corridor_and_are_as_wide_as_their_trips(tmp_path, is_painted):
    instance = instance_of(hall())
    layout = flpcompare.save_layout(instance, None, tmp_path / "grid.xlsx") if is_painted else None
    ax = flpcompare.plot_layout(instance, layout, flows=1)
    per_trip = max(all_trips(ax).values()) / 13
    in_trips = {ends: width / per_trip for ends, width in all_trips(ax).items()}
    assert in_trips == pytest.approx(
        {(2, 2, 2, 5): 10, (2, 5, 6, 5): 10, (6, 2, 6, 5): 3, (6, 5, 10, 5): 13, (10, 2, 10, 5): 13}
    )
    heaviest = dict.fromkeys([(2, 2, 2, 5), (2, 5, 10, 5), (10, 2, 10, 5)], 10 * per_trip)
    assert lines_of(ax, "#882255") == pytest.approx(heaviest)
    key = ax.get_legend().legend_handles[legend(ax).index("9 trips")]
    assert key.get_linewidth() == pytest.approx(9 * per_trip)
    assert not arrows(ax)
    assert "door" in legend(ax)


def test_straight_travel_has_arrows_and_doors_and_no_bands():
    ax = flpcompare.plot_layout(going_straight(instance_of(hall())), flows=2)
    assert (len(arrows(ax)), all_trips(ax), "door" in legend(ax)) == (2, {}, True)


def test_a_floor_without_corridors_keeps_its_arrows():
    plant = hall(building={"floor_height": 3, "elevators": [[0, 5]]})
    plant["floors"].append({"width": 12, "depth": 10})
    plant["departments"][2]["today"]["floor"] = 2
    ax = flpcompare.plot_layout(instance_of(plant), flows=1)
    assert len(arrows(ax)) == 1
    assert (0, 5, 2, 5) in all_trips(ax)


def test_a_step_turns_inside_its_room_and_leaves_by_the_door():
    plant = hall(floors=[{"width": 12, "depth": 10, "corridors": [[0, 4, 9, 2]]}])
    ax = flpcompare.plot_layout(instance_of(plant))
    assert {(9, 2, 10, 2), (9, 2, 9, 5)} <= all_trips(ax).keys()
    corner = ax.collections[0].get_paths()[0].vertices[0]
    *_, door = (shapes for shapes in ax.collections if isinstance(shapes, PolyCollection))
    assert door.get_paths()[0].vertices[:4].mean(axis=0) - corner == pytest.approx([8.5, 4])


def test_before_and_after_have_one_scale_for_their_bands(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(page, "render_figure", lambda figure, _: figures.append(figure) or b"")
    monkeypatch.setattr(page.output, "sealed", lambda content, _: content)
    plant = hall()
    plant["departments"].append({"name": "D", "area": 16, "today": {"at": [8, 6, 4, 4]}})
    plant["flows"][1] = {"from": "B", "to": "D", "amount": 10}
    flpcompare.relayout(instance_of(plant), 1).save(tmp_path)
    before, after = (max(all_trips(figure.axes[0]).values()) for figure in figures[:2])
    assert before == pytest.approx(2 * after)  # the two flows no longer share a stretch


def test_the_dxf_has_a_layer_for_each_kind_of_thing_and_its_unit(tmp_path):
    flpcompare.save_layout("pumps", None, tmp_path / "pumps.dxf")
    document = ezdxf.readfile(tmp_path / "pumps.dxf")
    assert (document.units, document.audit().has_errors) == (ezdxf.units.M, False)
    on_layer = document.modelspace().groupby("layer")
    found = {
        name.removeprefix("Floor 3 "): ({entity.dxftype() for entity in entities}, len(entities))
        for name, entities in on_layer.items()
        if name.startswith("Floor 3 ") and name in document.layers
    }
    assert found == {
        "Outline": ({"LINE"}, 4),
        "Rooms": ({"LWPOLYLINE"}, 5),
        "Doors": ({"HATCH"}, 7),
        "Corridors": ({"HATCH"}, 3),
        "Obstacles": ({"HATCH"}, 2),
        "Columns": ({"HATCH"}, 8),
        "Elevators": ({"CIRCLE"}, 1),
        "Labels": ({"TEXT"}, 15),
    }
    walls = [
        shapely.LineString([line.dxf.start.vec2, line.dxf.end.vec2])
        for line in on_layer["Floor 1 Outline"]
    ]
    assert shapely.polygonize(walls).equals(shapely.box(0, 0, 78, 54) - shapely.box(36, 27, 78, 54))


@pytest.mark.parametrize(("unit", "code"), [(None, 0), ("in", 1), ("ft", 2), ("mm", 4), ("cm", 5)])
def test_a_unit_is_saved_reaches_the_dxf_and_converts_nothing(tmp_path, unit, code):
    flpcompare.save(instance_of(hall(building={"length_unit": unit})), path := tmp_path / "a.toml")
    flpcompare.save_layout(path, None, tmp_path / "a.dxf")
    assert ezdxf.readfile(tmp_path / "a.dxf").header["$INSUNITS"] == code
    assert flpcompare.evaluate(path).cost == 170
    assert flpcompare.load(path).features == instance_of(hall()).features


def test_the_chart_has_a_point_for_each_flow_and_names_the_most_costly():
    ax, flows = flpcompare.plot_distances("pumps"), flpcompare.evaluate("pumps").flows
    for line, rows in zip(
        ax.lines, (flows.vertical_cost == 0, flows.vertical_cost > 0), strict=True
    ):
        assert line.get_xydata().tolist() == flows[rows][["distance", "amount"]].values.tolist()
    assert legend(ax)[2] == "1  Final assembly → Test cells: cost 37,800"
    assert (ax.texts[0].get_text(), ax.texts[0].xy) == ("1", (131, 9450))
    assert ax.get_xlabel().endswith("(m)")


@pytest.mark.parametrize("amount", [0, 1])
def test_the_chart_takes_any_names_and_a_plant_with_no_trips(cli, amount):
    rooms = [
        {"name": name, "area": 1, "today": {"at": [x, 0, 1, 1]}}
        for x, name in enumerate(HOSTILE_NAMES)
    ]
    flows = [{"from": "$x_1$", "to": name, "amount": amount} for name in HOSTILE_NAMES]
    plant = {"departments": rooms, "flows": flows, "floors": [{"width": 6, "depth": 1}]}
    flpcompare.save(instance_of(plant), "plant.toml")
    assert cli("evaluate", "plant.toml", "--chart", "chart.svg").exit_code == 0
    assert ("$x_1$ → a|b" in Path("chart.svg").read_text("utf-8")) == bool(amount)


@pytest.mark.parametrize(
    "flags", ["--chart a.dxf", "--chart a.png --plot a.png", "--chart a.png --volumes a.csv"]
)
def test_a_chart_that_cannot_be_written_is_refused_before_the_answer(cli, flags):
    answer = cli("evaluate", "pumps", *flags.split())
    assert (answer.exit_code, answer.stdout, list(Path().iterdir())) == (2, "", [])
