"""A layer of cells that follows the ground."""

from collections.abc import Sequence

import numpy as np

from .coordinates import describe, map_origin
from .elevation import Elevation
from .errors import MeshError
from .lattice import Lattice

_DEFAULT_HEIGHT = 0.1  # of the longest side in plan


def window(terrain: Elevation, crop: np.ndarray | None) -> np.ndarray:
    """The lowest and highest plan coordinates of the known ground within `crop`."""
    low, high = extent = terrain.extent
    if crop is None:
        return extent
    if crop.shape != extent.shape:
        form = "[x0, x1] for a profile" if len(low) == 1 else "[[x0, y0], [x1, y1]] for a grid"
        raise MeshError(f"must be {form}")
    cropped = np.clip(crop, low, high)
    if (cropped[0] >= cropped[1]).any():
        raise MeshError(f"misses the terrain, which spans {describe(low)} to {describe(high)}")
    return cropped


def layer_over(
    terrain: Elevation, plan: np.ndarray, cells: Sequence[int], height: float | None, radial: bool
) -> Lattice:
    """Sample the ground at the corners of the columns that fill the window `plan`."""
    lines = [
        np.linspace(plan[0, axis], plan[1, axis], count + 1)
        for axis, count in enumerate(cells[:-1])
    ]
    ground = terrain(np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1))
    windows = np.lib.stride_tricks.sliding_window_view(ground, (2,) * ground.ndim)
    known = np.isfinite(windows).all(axis=tuple(range(-ground.ndim, 0)))
    if not known.any():
        raise MeshError("every column of cells touches NODATA; use more cells or another crop")
    origin = map_origin(np.column_stack([plan, [np.nanmin(ground), np.nanmax(ground)]]), radial)
    height = height or _DEFAULT_HEIGHT * np.ptp(plan, axis=0).max()
    levels = np.linspace(0, height, cells[-1] + 1)
    return Lattice(
        lines=(*(line - start for line, start in zip(lines, origin[:-1], strict=True)), levels),
        ground=np.nan_to_num(ground - origin[-1]),
        standing=known if known.all() else _largest_patch(known),
        origin=origin,
    )


def _largest_patch(standing: np.ndarray) -> np.ndarray:
    """Islands would be domains of their own, each with a pressure that nothing fixes."""
    from scipy.ndimage import label

    patches, _ = label(standing)
    return patches == np.bincount(patches[standing]).argmax()
