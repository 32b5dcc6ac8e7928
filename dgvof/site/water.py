"""A water table that the case gives: as a level, a line or a raster."""

from pathlib import Path

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.inputs.heights import read_heights
from dgvof.meshes import MeshError, elevation
from dgvof.meshes.coordinates import describe
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_root
from dgvof.site.blame import blame
from dgvof.site.meshing import Site

#: Stands for the head where there is no water.
DRY = -1e9


def given_heads(
    case: Case, site: Site, centres: np.ndarray, widths: np.ndarray, comm: MPI.Comm
) -> tuple[np.ndarray, np.ndarray]:
    """The head at some centres of cells that wide, and its slope. Collective."""
    assert case.water is not None
    slopes, plan, bounds = np.zeros_like(centres), centres[:, :-1], site.extent[:, :-1]
    if (table := case.water.table) is None:
        return np.full(len(centres), case.water.level), slopes
    with blame(case, "water.table", table if isinstance(table, Path) else None):
        if isinstance(table, Path):
            dim = centres.shape[1]
            surface = on_root(comm, read_heights, table, dim, site.frame, "surface", bounds)
        else:
            surface = elevation.profile(np.array(table))
        (low, high), axes = surface.extent, len(surface.axes)
        span = f"it spans {describe(low)} to {describe(high)}"
        if (low >= bounds[1, :axes]).any() or (high <= bounds[0, :axes]).any():
            raise MeshError(f"{span}, and so misses the mesh")
    slack = 0.01 * np.ptp(bounds, axis=0)[:axes]
    if (low > bounds[0, :axes] + slack).any() or (high < bounds[1, :axes] - slack).any():
        notice(f"{case.source}: water.table: {span}, and goes on level from there.", comm)
    for axis in range(axes):
        step = np.outer(widths / 2, np.eye(axes)[axis])
        slopes[:, axis] = (surface(plan[:, :axes] + step) - surface(plan[:, :axes] - step)) / widths
    return np.nan_to_num(surface(plan[:, :axes]), nan=DRY), np.nan_to_num(slopes)
