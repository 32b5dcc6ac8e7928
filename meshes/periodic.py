"""Join opposite sides of a box, so that what leaves by one enters by the other."""

from collections.abc import Sequence

import basix
import numpy as np
from dolfinx.mesh import Mesh
from mpi4py import MPI

from .compat import cell_nodes
from .partition import first_number


def facing_cells(comm: MPI.Comm, corners: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """Rows of (axis, a cell at its low end, the cell opposite), by their global numbers."""
    first, dim = first_number(comm, len(corners)), corners.shape[2]

    def along_end(heights: np.ndarray) -> np.ndarray:
        """The cells that have a face at the greatest height, ordered by its place."""
        on_end = heights == comm.allreduce(heights.max(initial=-np.inf), MPI.MAX)
        cells = np.flatnonzero(on_end.sum(axis=1) >= dim)
        # Sorted sums are the same to the last digit, whatever the order of the corners.
        places = np.sort(corners[cells] * on_end[cells, :, None], axis=1).sum(axis=1)
        table = np.vstack(comm.allgather(np.column_stack([first + cells, places])))
        return table[np.lexsort(table[:, 1:].T), 0].astype(np.int64)

    pairs = [np.empty((0, 3), dtype=np.int64)]
    for axis in axes:
        low, high = along_end(-corners[..., axis]), along_end(corners[..., axis])
        pairs.append(np.column_stack([np.full_like(low, axis), low, high]))
    return np.vstack(pairs)


def joins(mesh: Mesh, pairs: np.ndarray) -> np.ndarray:
    """For each pair whose low cell this rank owns: that cell, its face, the other, and its face."""
    dim, numbers = mesh.topology.dim, mesh.topology.original_cell_index
    pairs = pairs[np.isin(pairs[:, 1], numbers[: mesh.topology.index_map(dim).size_local])]
    order = np.argsort(numbers)
    low, high = order[np.searchsorted(numbers, pairs[:, 1:], sorter=order)].T
    faces = np.array(basix.topology(mesh.basix_cell())[dim - 1])

    def heights(cells: np.ndarray) -> np.ndarray:
        return mesh.geometry.x[cell_nodes(mesh)[cells][:, faces], pairs[:, :1, None]].sum(axis=2)

    table = [low, heights(low).argmin(axis=1), high, heights(high).argmax(axis=1)]
    return np.column_stack(table).astype(np.int32)
