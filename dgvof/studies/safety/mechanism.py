"""The failure mechanism: its fields for ParaView, its depth, and its picture."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from dgvof.measures.cells import Cells
from dgvof.measures.contours import SURFACE_FRACTION
from dgvof.results import vtu
from dgvof.results.vtu import Fields
from dgvof.runtime.parallel import on_each

FIELDS, SERIES, PICTURE = "mechanism", "mechanism.pvd", "safety.png"
#: Soil belongs to the slide from this share of the greatest speed.
SLIDING = 0.2
PIXELS, ARROWS = 900, 36  # along the longer side


def write_fields(folder: Path, cells: Cells, values: dict[str, np.ndarray]) -> None:
    """Collective."""
    comm, points = cells.mesh.comm, cells.points + cells.origin
    piece = 0, comm.rank, comm.size, cells.shape, points, cells.right_handed, values
    on_each(comm, vtu.write_piece, folder / FIELDS, *piece)


def slide_depth(fields: Fields) -> tuple[float, float] | None:
    """How far the slide reaches from the soil's surface, in metres and in cells."""
    is_soil = fields["fraction"] >= SURFACE_FRACTION
    sliding = is_soil & (_speed(fields) > SLIDING)
    if is_soil.all() or not sliding.any():
        return None
    centres = fields.centres
    depth = float(KDTree(centres[~is_soil]).query(centres[sliding])[0].max())
    spacing = np.median(KDTree(centres).query(centres[sliding], k=2)[0][:, 1])
    return depth, float(depth / spacing)


def draw(fields: Fields, dimension: int, axisymmetric: bool, title: str, path: Path) -> None:
    """The shear rate and the direction of motion; in 3-D, on a vertical section along the slide."""
    from matplotlib.figure import Figure

    from dgvof.pictures import panels
    from dgvof.pictures.figures import save_figure

    origin, plane, labels = _section(fields, dimension, axisymmetric)
    is_soil = fields["fraction"] >= SURFACE_FRACTION
    corners = (fields.points[fields.cells[fields["fraction"] > 0.01]] - origin) @ plane.T
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    longer = (high - low).max()
    u, v = (
        np.arange(a + longer / PIXELS / 2, b, longer / PIXELS)
        for a, b in zip(low, high, strict=True)
    )
    cell, inside = _nearest_cells(fields, origin + np.stack(np.meshgrid(u, v), axis=-1) @ plane)
    shown = inside & is_soil[cell]

    width, height = 8 * (high - low) / longer
    figure = Figure(figsize=(max(width, 4) + 2, max(height, 1.5) + 1.2), layout="compressed")
    axes = figure.subplots()
    rate = fields.values.get("shear_rate", np.zeros(len(is_soil)))[cell]
    # Cells at the surface also feel the shear of the air, which is no part of the mechanism.
    scale = np.percentile(rate[shown], 99) or 1
    image = axes.imshow(
        np.ma.masked_where(~shown, rate / scale),
        extent=(low[0], high[0], low[1], high[1]),
        origin="lower",
        cmap=panels.STRAIN_COLOURS,
        vmin=0,
        vmax=1,
    )
    if "velocity" in fields.values:
        figure.colorbar(image, label="shear rate (relative)", ticks=[0, 0.5, 1])
        gap = PIXELS // ARROWS
        some = np.s_[gap // 2 :: gap]
        arrows = (fields["velocity"] @ plane.T)[cell[some, some]]
        arrows[~shown[some, some] | (np.linalg.norm(arrows, axis=2) < 0.05)] = np.nan
        style = {"scale": ARROWS / longer, "scale_units": "xy", "angles": "xy", "width": 0.0025}
        axes.quiver(u[some], v[some], arrows[..., 0], arrows[..., 1], pivot="middle", **style)
    margin = panels.MARGIN * longer / 2
    axes.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
    axes.set(xlabel=labels[0], ylabel=labels[1], title=title)
    axes.ticklabel_format(style="plain", useOffset=False)
    save_figure(figure, path)


def _speed(fields: Fields) -> np.ndarray:
    return np.linalg.norm(fields.values.get("velocity", 0 * fields.centres), axis=1)


def _section(
    fields: Fields, dimension: int, axisymmetric: bool
) -> tuple[np.ndarray, np.ndarray, tuple[str, str]]:
    """A point of the plane to draw, its two directions, and their labels."""
    if dimension == 2:
        labels = ("r (m)", "z (m)") if axisymmetric else ("x (m)", "y (m)")
        return np.zeros(3), np.eye(3)[:2], labels
    fastest = np.argmax(fields["fraction"] * (_speed(fields) + 1e-9))
    x, y, _ = fields.centres[fastest]
    east, north, _ = fields["velocity"][fastest] if "velocity" in fields.values else (1, 0, 0)
    angle = np.arctan2(north, east)
    along = f"distance from ({x:.6g}, {y:.6g}) at {np.degrees(angle):.0f}° to x (m)"
    plane = np.array([[np.cos(angle), np.sin(angle), 0], [0, 0, 1]])
    return np.array([x, y, 0]), plane, (along, "z (m)")


def _nearest_cells(fields: Fields, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cell nearest to each point, and whether the point is within that cell's reach."""
    centres = fields.centres
    distance, cell = KDTree(centres).query(points)
    radii = np.linalg.norm(fields.points[fields.cells] - centres[:, None], axis=2).max(axis=1)
    return cell, distance <= radii[cell]
