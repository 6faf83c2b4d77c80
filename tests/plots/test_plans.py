"""The drawing that is handed over, as a picture and as DXF."""

import itertools
import random

import ezdxf
import matplotlib.figure
import numpy as np
import pytest
import shapely
from ezdxf.math import area
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyArrowPatch

import flpcompare
from flpcompare.problem.geometry import square_mesh
from flpcompare.problem.layout import Region, pieces
from flpcompare.problem.outlines import outline
from tests.support import HOSTILE_NAMES, OPTIMA, instance_of, workshop

WORKSHOP = [["Saw", "Drill"], ["Paint", "Pack"]]


def texts(ax):
    return [" ".join(text.get_text().split()) for text in ax.texts]


def test_a_layout_is_drawn_on_the_axes_that_are_given():
    ax = matplotlib.figure.Figure((12, 6)).add_subplot()
    layout = [["6", "4", "7"], ["2", "3", "5"]]
    assert flpcompare.plot_layout("features-a", layout, flows=3, ax=ax) is ax
    assert set(texts(ax)) >= {*"1234567", "Floor 1", "Floor 2"}
    assert "770.6458" in ax.get_title()
    keys = [text.get_text() for text in ax.get_legend().get_texts()]
    assert keys == ["elevator", "fixed", "blocked", "spare", "heaviest flows"]


def test_it_has_the_dimensions_a_scale_the_areas_the_sides_and_numbered_elevators():
    data = workshop(floors=[{"width": 7.5, "depth": 2}] * 2, layout={"family": "bays"})
    data["building"]["elevators"].append([7.5, 1])
    layout = [{"wall": "left", "bays": [names]} for names in WORKSHOP]
    written = texts(flpcompare.plot_layout(instance_of(data), layout))
    assert [written.count(text) for text in ("7.5", "E1", "E2", "0")] == [2, 2, 2, 1]
    assert {"3 2 × 1.5", "3 (2 × 1.5)"} & {written[written.index("Paint") + 1]}


def test_arrows_point_with_the_flow_and_lie_under_the_names():
    ax = flpcompare.plot_layout(instance_of(workshop()), WORKSHOP, flows=3)
    FigureCanvasAgg(ax.figure).draw()
    arrows = [patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)]
    assert len(arrows) == 4  # one flow goes to the elevator, and comes from it
    saw, drill = (ax.texts[texts(ax).index(name)] for name in ("Saw", "Drill"))
    (start, *_), (tip, *_) = (path.vertices for path in arrows[0]._get_path_in_displaycoord()[0])
    assert saw.get_window_extent().x1 < start[0] < tip[0] < drill.get_window_extent().x0
    assert all(arrow.zorder < saw.zorder for arrow in arrows)


def test_long_names_are_whole_legible_and_clear_of_each_other():
    data = flpcompare.generate(30, plant=True).to_dict()
    long = {
        room["name"]: f"Surface treatment and final inspection {room['name']}"
        for room in data["departments"]
    }
    data["departments"] = [room | {"name": long[room["name"]]} for room in data["departments"]]
    data["flows"] = [
        flow | {"from": long[flow["from"]], "to": long[flow["to"]]} for flow in data["flows"]
    ]
    plant = instance_of(data)
    ax = flpcompare.plot_layout(plant, flpcompare.solve(plant, iterations=2_000))
    FigureCanvasAgg(ax.figure).draw()
    assert all(any(name in text for text in texts(ax)) for name in long.values())
    named = [label for label in ax.texts if "Surface" in label.get_text()]
    assert min(label.get_fontsize() for label in named) >= 6
    boxes = [label.get_window_extent().shrunk(0.98, 0.9) for label in named]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize("seed", range(20))
def test_an_outline_encloses_exactly_its_cells_holes_and_all(seed):
    draw = random.Random(seed)
    cells = np.array(
        [cell for cell in itertools.product(range(9), range(7)) if draw.random() < 0.78]
    )
    piece = max(pieces(cells), key=len)
    corners = outline(Region(0, piece, square_mesh((9, 7), 2.0)))
    assert area(corners.tolist()) == 4 * len(piece)
    squares = shapely.union_all([shapely.box(*(2 * cell), *(2 * cell + 2)) for cell in piece])
    assert squares.covers(shapely.LinearRing(corners))


@pytest.mark.parametrize("name", ["bays7a", "works22", "features-b"])
def test_a_dxf_reads_back_with_the_right_areas_on_a_layer_for_each_floor(tmp_path, name):
    instance, layout = flpcompare.load(name), OPTIMA[name]["layout"]
    flpcompare.save_layout(instance, layout, tmp_path / "plan.dxf")
    document = ezdxf.readfile(tmp_path / "plan.dxf")
    assert not document.audit().has_errors
    space, found = document.modelspace(), {}
    for room in space.query("LWPOLYLINE"):
        shape = shapely.Polygon(room.get_points("xy"))
        inside = (
            t for t in space.query("TEXT") if shape.contains(shapely.Point(t.dxf.align_point.vec2))
        )
        key = (
            next(
                text.dxf.text
                for text in inside
                if text.dxf.text[0] != "E" or len(text.dxf.text) > 2
            ),
            room.dxf.layer,
        )
        found[key] = found.get(key, 0) + shape.area
    floors = flpcompare.evaluate(instance, layout).layout
    expected = {}
    for department in instance.departments:
        floor = department.floor or next(
            n for n, names in enumerate(floors, 1) if department.name in names
        )
        in_cells = instance.cells.get(department.name, 0) * instance.building.cell_size**2
        drawn = department.area if instance.layout.family == "bays" else in_cells
        expected[department.name, f"Floor {floor} Rooms"] = (
            department.at[2] * department.at[3] if department.at else drawn
        )
    assert found == pytest.approx(expected)


def test_a_dxf_is_not_mirrored_and_names_stay_text(cli):
    names = [*HOSTILE_NAMES, "50%%d ^J", "倉庫"]
    plant = {"departments": [{"name": name, "area": 1} for name in names]}
    flpcompare.save(instance_of(plant | {"floors": [{"width": 1, "depth": 8}]}), "plant.toml")
    assert cli("solve", "plant.toml", "--plot", "plan.dxf").exit_code == 0
    space = ezdxf.readfile("plan.dxf").modelspace()
    from_the_top = sorted(space.query("TEXT"), key=lambda text: -text.dxf.align_point.y)
    assert [text.dxf.text for text in from_the_top][1::2] == [
        *HOSTILE_NAMES,
        "50%%%%%%d ^ J",
        "倉庫",
    ]
