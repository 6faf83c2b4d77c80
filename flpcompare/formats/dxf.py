"""A floor plan as a DXF drawing, for CAD.

The floors stand side by side. Each has a layer for each kind of thing, such as "Floor 1 Rooms".
Only rooms are closed polylines, so CAD can list their areas. In CAD, y runs up.
"""

import io
import math
import re
from collections.abc import Sequence

import numpy as np
from ezdxf import units
from ezdxf.document import Drawing
from ezdxf.enums import TextEntityAlignment
from ezdxf.filemanagement import new as new_document
from ezdxf.lldxf import const

from flpcompare.formats.output import sealed
from flpcompare.formats.walls_and_doors import doors_of, outer_walls
from flpcompare.problem.corridors import centre_line
from flpcompare.problem.errors import without_controls
from flpcompare.problem.family import GivenLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Region, pieces
from flpcompare.problem.outlines import SQUARE, outline, rectangle_sides, widest_rectangle
from flpcompare.problem.schema import Point, Rectangle

_LAYER_COLOURS = {  # of AutoCAD's index
    "Outline": 7,
    "Rooms": 5,
    "Doors": 1,
    "Corridors": 9,
    "Obstacles": 8,
    "Columns": 7,
    "Elevators": 30,
    "Labels": 7,
}
_OUTLINE_WEIGHT = 50  # hundredths of a millimetre
_UNITS = {"m": units.M, "cm": units.CM, "mm": units.MM, "ft": units.FT, "in": units.IN}
_TEXT_HEIGHT = 1 / 50  # of the building's longest side


def dxf_drawing(given: GivenLayout) -> bytes:
    """The building and its rooms, in the instance's units."""
    instance = given.instance
    document = new_document("R2010", units=_UNITS.get(instance.building.length_unit or "", 0))
    document.header["$LWDISPLAY"] = 1
    widths = [floor.width for floor in instance.floors]
    across = [x for x, _ in instance.building.elevators] + [0, *widths]
    side = max(max(floor.width, floor.depth) for floor in instance.floors)
    pitch = max(across) - min(across) + side / 4
    top = max(floor.depth for floor in instance.floors)
    for floor in range(len(instance.floors)):
        pen = _Pen(document, f"Floor {floor + 1}", (floor * pitch, top), _TEXT_HEIGHT * side)
        _draw_building(pen, instance, floor)
        for name, region in given.plan.items():
            if region.floor == floor:
                _draw_room(pen, name, region)
                doors = doors_of(instance, given.positions[name], 0, pen.text_height / 3)
                pen.fill(list(doors), "Doors")
        _draw_outline(pen, instance, floor)  # last, since rooms stand on the same lines
    whole = len(instance.floors) * pitch
    document.set_modelspace_vport(whole, (whole / 2, side / 2))
    text = io.StringIO()
    document.write(text)
    return sealed(document.encode(text.getvalue()), ".dxf")


class _Pen:
    """Draws on one floor, in the coordinates of the instance."""

    def __init__(self, document: Drawing, floor: str, origin: Point, text_height: float) -> None:
        self.space, self.floor, self.text_height = document.modelspace(), floor, text_height
        self._layers, self._origin = document.layers, origin

    def on_layer(self, kind: str) -> dict[str, str]:
        """An entity's attributes. A layer is added when it gets its first entity."""
        if (name := f"{self.floor} {kind}") not in self._layers:
            weight = _OUTLINE_WEIGHT if kind == "Outline" else const.LINEWEIGHT_DEFAULT
            self._layers.add(name, color=_LAYER_COLOURS[kind], lineweight=weight)
        return {"layer": name}

    def at(self, x: float, y: float) -> Point:
        return self._origin[0] + x, self._origin[1] - y

    def fill(self, rectangles: Sequence[Rectangle], kind: str) -> None:
        for x, y, width, depth in rectangles:
            corners = (x, y) + SQUARE[:-1] * (width, depth)
            hatch = self.space.add_hatch(color=const.BYLAYER, dxfattribs=self.on_layer(kind))
            hatch.paths.add_polyline_path([self.at(*corner) for corner in corners.tolist()])

    def write(self, text: str, x: float, y: float, height: float, rotation: float = 0) -> None:
        entity = self.space.add_text(
            _literal(text), height=height, rotation=rotation, dxfattribs=self.on_layer("Labels")
        )
        entity.set_placement(self.at(x, y), align=TextEntityAlignment.MIDDLE_CENTER)


def _draw_building(pen: _Pen, instance: Instance, number: int) -> None:
    floor, height, elevators = instance.floors[number], pen.text_height, instance.building.elevators
    pen.fill(floor.whole_corridors, "Corridors")
    pen.fill(floor.blocked, "Obstacles")
    pen.fill(floor.columns, "Columns")
    for corridor in floor.whole_corridors:
        (start, end), sides = np.array(centre_line(corridor)), corridor[2:]
        places = [start + share * (end - start) for share in (0.5, 0.25, 0.75)]
        clear = (at for at in places if all(math.dist(at, site) > 5 * height for site in elevators))
        x, y = next(clear, places[0]).tolist()
        pen.write("Corridor", x, y, min(height, min(sides) / 2), 0 if sides[0] >= sides[1] else 90)
    for position, (x, y) in enumerate(elevators):
        if instance.building.shafts[position].serves(number + 1):
            pen.space.add_circle(pen.at(x, y), 1.3 * height, dxfattribs=pen.on_layer("Elevators"))
            pen.write(f"E{position + 1}", x, y, height)


def _draw_outline(pen: _Pen, instance: Instance, number: int) -> None:
    walls = outer_walls(instance.floors[number])
    for start, end in walls.tolist():
        pen.space.add_line(pen.at(*start), pen.at(*end), dxfattribs=pen.on_layer("Outline"))
    left, (across, down) = walls[..., 0].min(), np.ptp(walls, axis=(0, 1))
    title = f"{pen.floor}: {across:.6g} x {down:.6g} {instance.building.length_unit or ''}"
    pen.write(title.rstrip(), left + across / 2, -4 * pen.text_height, 1.5 * pen.text_height)


def _draw_room(pen: _Pen, name: str, region: Region) -> None:
    for cells in pieces(region.cells):
        piece = region._replace(cells=cells)
        corners = [pen.at(x, y) for x, y in outline(piece).tolist()]
        pen.space.add_lwpolyline(corners, close=True, dxfattribs=pen.on_layer("Rooms"))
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
