"""Soils that are drawn in a vertical section: as polygons, as boxes in 2-D, or in a file."""

from typing import Any

import numpy as np

from dgvof.case import Body, Case
from dgvof.inputs.frames import Frame
from dgvof.inputs.outlines import read_outlines
from dgvof.meshes import MeshError, overlap
from dgvof.site.blame import blame

#: A polygon with holes, as rings that add to it or take from it.
Rings = list[tuple[int, np.ndarray]]


def drawn(case: Case, body: Body, dim: int) -> Rings | None:
    """The soil's own shape, if it is one of these. For one rank."""
    initial, key = body.initial, f"{body.initial_key}.{body.initial.shape}"
    if initial.polygon:
        polygon = np.array(initial.polygon)
        if (x := overlap.self_crossing(polygon - polygon[0])) is not None:
            with blame(case, key):
                raise MeshError(f"crosses itself near x = {x + polygon[0, 0]:.10g}")
        return [(1, polygon)]
    if initial.box and dim == 2 and len(initial.box[0]) == 2:
        (left, bottom), (right, top) = initial.box
        return [(1, np.array([[left, bottom], [right, bottom], [right, top], [left, top]]))]
    if not initial.outline or dim == 3:
        return None
    import shapely

    with blame(case, key, initial.outline):
        if initial.thickness is not None:
            raise MeshError("in 2-D it is the soil's section, and takes no thickness")
        patches = read_outlines(initial.outline, Frame(), initial.layer, body.name)
    return _rings(shapely.union_all([patch.shape for patch in patches]))


def disjoint(shapes: list[Rings | None]) -> list[Rings | None]:
    """Each without what the later ones replace."""
    if sum(shape is not None for shape in shapes) < 2:
        return shapes
    import shapely

    kept: list[Rings | None] = []
    taken = shapely.Polygon()
    for rings in reversed(shapes):
        shape = polygon(rings)
        kept.insert(0, None if rings is None else _rings(shape - taken))
        taken |= shape
    return kept


def polygon(rings: Rings | None) -> Any:
    """As shapely has it."""
    import shapely

    shape = shapely.Polygon()
    for sign, ring in rings or ():
        part = shapely.make_valid(shapely.Polygon(ring), method="structure")
        shape = shape | part if sign > 0 else shape - part
    return shape


def area(rings: Rings) -> float:
    def of_ring(x: np.ndarray, y: np.ndarray) -> float:
        return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2

    return sum(sign * of_ring(*(ring - ring[0]).T) for sign, ring in rings)


def _rings(shape: Any) -> Rings:
    """The larger parts first, so that a hole never takes away an island within it."""
    import shapely

    parts = [part for part in shapely.get_parts(shape) if part.area > 0]
    return [
        (-1 if number else 1, np.array(ring.coords)[:-1])
        for part in sorted(parts, key=lambda part: -shapely.Polygon(part.exterior).area)
        for number, ring in enumerate((part.exterior, *part.interiors))
    ]
