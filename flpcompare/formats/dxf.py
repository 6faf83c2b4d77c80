"""A floor plan as a DXF drawing, for CAD.

The floors stand side by side, each on its own layer. Only rooms are closed polylines, so CAD
can list their areas. In CAD, y runs up.
"""

import io
import re
from itertools import pairwise

from ezdxf.enums import TextEntityAlignment
from ezdxf.filemanagement import new as new_document
from ezdxf.layouts.layout import Modelspace

from flpcompare.formats.output import sealed
from flpcompare.problem.errors import without_controls
from flpcompare.problem.family import GivenLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Region, pieces
from flpcompare.problem.outlines import SQUARE, outline, rectangle_sides, widest_rectangle
from flpcompare.problem.schema import Point, Rectangle

_COLOURS = (5, 3, 1, 6, 4, 30)  # of AutoCAD's index
_TEXT_HEIGHT = 1 / 50  # of the building's longest side


def dxf_drawing(given: GivenLayout) -> bytes:
    """The walls, blocked areas, corridors, elevators and rooms, in the instance's units."""
    instance, document = given.instance, new_document("R2010", units=0)
    widths = [floor.width for floor in instance.floors]
    across = [x for x, _ in instance.building.elevators] + [0, *widths]
    side = max(max(floor.width, floor.depth) for floor in instance.floors)
    pitch = max(across) - min(across) + side / 4
    top = max(floor.depth for floor in instance.floors)
    for floor in range(len(instance.floors)):
        layer = document.layers.add(f"Floor {floor + 1}", color=_COLOURS[floor % len(_COLOURS)])
        origin = floor * pitch, top
        pen = _Pen(document.modelspace(), layer.dxf.name, origin, _TEXT_HEIGHT * side)
        _draw_building(pen, instance, floor)
        for name, region in given.plan.items():
            if region.floor == floor:
                _draw_room(pen, name, region)
    whole = len(instance.floors) * pitch
    document.set_modelspace_vport(whole, (whole / 2, side / 2))
    text = io.StringIO()
    document.write(text)
    return sealed(document.encode(text.getvalue()), ".dxf")


class _Pen:
    """Draws on one floor, in the coordinates of the instance."""

    def __init__(self, space: Modelspace, layer: str, origin: Point, text_height: float) -> None:
        self.space, self.layer, self.text_height = space, layer, text_height
        self._origin = origin

    def at(self, x: float, y: float) -> Point:
        return self._origin[0] + x, self._origin[1] - y

    def corners(self, rectangle: Rectangle) -> list[Point]:
        x, y, width, depth = rectangle
        return [self.at(x + right * width, y + down * depth) for right, down in SQUARE.tolist()]

    def write(self, text: str, x: float, y: float, height: float, rotation: float = 0) -> None:
        entity = self.space.add_text(
            _literal(text), height=height, rotation=rotation, dxfattribs={"layer": self.layer}
        )
        entity.set_placement(self.at(x, y), align=TextEntityAlignment.MIDDLE_CENTER)


def _draw_building(pen: _Pen, instance: Instance, number: int) -> None:
    floor, height, layer = instance.floors[number], pen.text_height, {"layer": pen.layer}
    for start, end in pairwise(pen.corners((0, 0, floor.width, floor.depth))):
        pen.space.add_line(start, end, dxfattribs=layer | {"lineweight": 50})
    title = f"{pen.layer}: {floor.width:.6g} x {floor.depth:.6g}"
    pen.write(title, floor.width / 2, -4 * height, 1.5 * height)
    for rectangle in floor.blocked:
        hatch = pen.space.add_hatch(color=8, dxfattribs=layer)
        hatch.paths.add_polyline_path(pen.corners(rectangle)[:-1])
    for x, y, width, depth in floor.corridors:
        hatch = pen.space.add_hatch(color=9, dxfattribs=layer)
        hatch.paths.add_polyline_path(pen.corners((x, y, width, depth))[:-1])
        size = min(height, min(width, depth) / 2)
        pen.write("Corridor", x + width / 2, y + depth / 2, size, 0 if width >= depth else 90)
    for position, (x, y) in enumerate(instance.building.elevators):
        if instance.building.shafts[position].serves(number + 1):
            pen.space.add_circle(pen.at(x, y), 1.3 * height, dxfattribs=layer)
            pen.write(f"E{position + 1}", x, y, height)


def _draw_room(pen: _Pen, name: str, region: Region) -> None:
    for cells in pieces(region.cells):
        piece = region._replace(cells=cells)
        corners = [pen.at(x, y) for x, y in outline(piece).tolist()]
        pen.space.add_lwpolyline(corners, close=True, dxfattribs={"layer": pen.layer})
        sides = rectangle_sides(piece)
        figures = f"{piece.area:.6g}" + (" ({:.4g} x {:.4g})".format(*sides) if sides else "")
        left, top, width, depth = widest_rectangle(piece)
        letters, is_upright = max(len(name), len(figures)), 1.5 * width >= depth
        along, over = (width, depth) if is_upright else (depth, width)
        height = min(pen.text_height, along / (letters + 1), over / 4)
        for text, offset in ((name, -0.8 * height), (figures, 0.8 * height)):
            x = left + width / 2 + offset * (not is_upright)
            y = top + depth / 2 + offset * is_upright
            pen.write(text, x, y, height, 0 if is_upright else 90)


def _literal(text: str) -> str:
    """In a DXF text, %% and ^ and \\U+ begin codes."""
    text = without_controls(text).replace("^", "^ ")
    text = re.sub(r"\\(?=[UM]\+)", r"\\U+005C", text)
    return text.replace("%", "%%%") if "%%" in text else text
