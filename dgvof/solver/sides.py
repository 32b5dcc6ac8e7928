"""From a case's `[boundary]` table to data on the faces."""

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.errors import InputError
from dgvof.fv.assembly import face_values
from dgvof.fv.fields import rows
from dgvof.fv.grid import Grid
from dgvof.meshes import Domain


def set_sides(case: Case, domain: Domain, grid: Grid) -> dict[str, np.ndarray]:
    """Fill in `grid.boundary`. Returns this rank's faces of each side that is not open."""
    named = {domain.side(name): side for name, side in case.bounding_sides.items()}
    walls = {}
    for name, facets in domain.sides.items():
        side, faces = named.get(name), grid.face_of[facets]
        kind = side.type if side else "wall"
        grid.boundary[kind][faces] = 1
        if side and side.friction_angle is not None:
            grid.boundary["friction"][faces] = np.tan(np.radians(side.friction_angle))
        if side and side.velocity is not None:
            across = abs(_normals(grid)[faces] @ side.velocity)
            if grid.maximum(across) > 1e-6 * np.linalg.norm(side.velocity):
                raise InputError(
                    f"{case.source}: boundary.{name}.velocity: a wall can only move along itself"
                )
            grid.boundary["velocity"][faces] = side.velocity
        if kind != "open":
            walls[name] = faces
    return walls


def _normals(grid: Grid) -> np.ndarray:
    normals = grid.on_faces((grid.dim,))
    face_values(grid, normals, lambda face: face.n)(grid.everywhere.rim())
    return rows(normals)


def anchor_cells(grid: Grid, fraction: np.ndarray, up: np.ndarray) -> np.ndarray:
    """A mask of the highest of the emptiest cells; of none if the domain has an open side."""
    keys = grid.mesh.topology.original_cell_index
    if grid.maximum(grid.boundary["open"]) > 0:
        return np.zeros(len(keys), dtype=bool)
    heights = np.round(grid.centres @ up / grid.least_size, 6)
    merits = zip((-fraction.round(6)).tolist(), heights.tolist(), keys.tolist(), strict=False)
    return keys == grid.comm.allreduce(max(merits, default=(-np.inf,)), MPI.MAX)[-1]
