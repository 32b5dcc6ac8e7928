"""From the coordinates in a file to those that the solver works in."""

import numpy as np

from .errors import MeshError

_FAR = 100  # times its own size away from zero, a mesh has lost two digits
_FLAT = 1e-6


def map_origin(points: np.ndarray, radial: bool) -> np.ndarray:
    """Whole metres to subtract along each axis that is far from zero, unless it is a radius."""
    low = points.min(axis=0)
    far = abs(low) > _FAR * np.ptp(points, axis=0).max()
    far[0] &= not radial
    return np.where(far, np.floor(low), 0.0)


def flatten(points: np.ndarray) -> tuple[np.ndarray, str | None]:
    """Two coordinates for points in the x-y plane or in an upright one, and a notice if upright."""
    extent = np.ptp(points, axis=0)
    tolerance = _FLAT * extent.max()
    if extent[2] <= tolerance:
        return points[:, :2], None
    for flat, kept in ((1, 0), (0, 1)):
        if extent[flat] <= tolerance:
            return points[:, [kept, 2]], f"its {'xy'[kept]} and z are taken as x and y"
    plan = points[:, :2] - points[np.argmin(points[:, 0]), :2]
    along = plan[np.argmax(plan[:, 0])]
    along = along / np.linalg.norm(along)
    if np.ptp(plan @ [-along[1], along[0]]) > tolerance:
        raise MeshError(
            "it has only surface cells, and they lie neither in the x-y plane nor in an upright "
            "one; for a 3-D mesh, put the volume in a Physical Volume and mesh it in 3-D"
        )
    notice = "x is taken as the distance along its plane from the lowest x, and y as its z"
    return np.column_stack([plan @ along, points[:, 2]]), notice


def describe(point: np.ndarray) -> str:
    """A point as messages show it, with enough digits for map coordinates."""
    return "(" + ", ".join(f"{value:.10g}" for value in point) + ")"
