"""What each rank writes at an output time."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dgvof.measures import contours
from dgvof.results import outlines, vtu
from dgvof.runtime.parallel import on_each
from dgvof.solver.simulation import Simulation

if TYPE_CHECKING:
    from dgvof.measures.cells import Cells
    from dgvof.measures.columns import Columns


def is_sparse(simulation: Simulation) -> bool:
    """Whether frames leave out the empty part of the mesh, which is nearly all of a terrain."""
    return bool(simulation.frame.shape and simulation.case.mesh.cell_size)


def write_frame(
    folder: Path, frame: int, simulation: Simulation, cells: Cells, columns: Columns
) -> None:
    """Collective. If it returns on one rank, the pieces of all are complete."""
    comm = simulation.comm
    wants_fields = simulation.case.output.fields
    names = simulation.field_names if wants_fields else ("fraction", "strain")
    values = {name: simulation.values(name) for name in names}
    fraction = values["fraction"]
    depth = np.column_stack([columns.positions, columns.depth(fraction)])
    shown: slice | np.ndarray = slice(None)
    if is_sparse(simulation):
        shown = simulation.near_soil()
        depth = depth[(depth[:, -1] != 0) | (columns.keys == 0)]
    surface = contours.surface(cells, fraction)
    if cells.dim == 2:
        failure_line = contours.failure_line(cells, fraction, values["strain"])
        shares = {"profile": depth, "surface": surface, "failure_line": failure_line}
    else:
        shares = {"depth_map": depth}

    def write() -> None:
        place = frame, comm.rank, comm.size
        outlines.write_piece(folder, frame, comm.rank, shares)
        if cells.dim == 3:
            vtu.write_piece(folder / "surface", *place, "triangle", *_triangles(surface), {})
        if wants_fields:
            points = cells.points + cells.origin
            part = cells.right_handed[shown], {name: each[shown] for name, each in values.items()}
            vtu.write_piece(folder / "fields", *place, cells.shape, points, *part)

    on_each(comm, write)


def _triangles(surface: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Loose triangles as a mesh of shared points, without those that have shrunk to a line."""
    points, corners = np.unique(surface.reshape(-1, 3), axis=0, return_inverse=True)
    corners = corners.reshape(-1, 3)
    return points, corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
