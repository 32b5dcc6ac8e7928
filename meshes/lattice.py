"""Structured meshes: boxes, and columns of cells that stand on the ground."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from mpi4py import MPI

from .blueprint import Blueprint, slab
from .cells import SIMPLICES

_SIDES = {
    2: ("left", "right", "bottom", "top"),
    3: ("left", "right", "front", "back", "bottom", "top"),
}


def box(size: Sequence[float], cells: Sequence[int], cell_type: str, comm: MPI.Comm) -> Blueprint:
    """A box with one corner at the origin."""
    ground = np.zeros([count + 1 for count in cells[:-1]])
    return lattice(size, cells, cell_type, ground, np.zeros(len(size)), comm)


def lattice(
    size: Sequence[float],
    cells: Sequence[int],
    cell_type: str,
    ground: np.ndarray,
    origin: np.ndarray,
    comm: MPI.Comm,
) -> Blueprint:
    """A box whose vertical lines are lifted by `ground`. Each rank makes only its own slab.

    Columns that touch a NaN in `ground` are left out; the faces laid bare are the side `nodata`.
    """
    dim, layers = len(cells), cells[-1]
    shape = tuple(count + 1 for count in cells)
    lift = np.nan_to_num(ground)

    def position(points: np.ndarray) -> np.ndarray:
        index = np.unravel_index(points, shape)
        x = np.stack(index, axis=-1) * np.asarray(size, dtype=float) / cells
        x[..., -1] += lift[index[:-1]]
        return x

    standing = standing_columns(ground)
    columns = np.ravel_multi_index(np.nonzero(standing), ground.shape)
    column, layer = np.divmod(slab(len(columns) * layers, comm), layers)
    bits = [[corner >> axis & 1 for corner in range(2**dim)] for axis in range(dim)]
    blocks = (columns[column] * shape[-1] + layer)[:, None] + np.ravel_multi_index(bits, shape)
    if cell_type in ("triangle", "tetrahedron"):
        blocks = blocks[:, SIMPLICES["quadrilateral" if dim == 2 else "hexahedron"]]
        blocks = blocks.reshape(-1, dim + 1)
    return Blueprint(
        points=position(slab(int(np.prod(shape)), comm)),
        cells=blocks,
        corners=position(blocks),
        origin=origin,
        sides=_SIDES[dim] + (() if standing.all() else ("nodata",)),
        side_of=partial(_side_of, shape),
    )


def standing_columns(ground: np.ndarray) -> np.ndarray:
    """Whether each column of cells has known ground under all its corners."""
    windows = np.lib.stride_tricks.sliding_window_view(ground, (2,) * ground.ndim)
    return np.isfinite(windows).all(axis=tuple(range(-ground.ndim, 0)))


def _side_of(shape: tuple[int, ...], facets: np.ndarray) -> np.ndarray:
    labels = np.full(len(facets), 2 * len(shape))
    for axis, index in enumerate(np.unravel_index(facets, shape)):
        labels[(index == 0).all(axis=1)] = 2 * axis
        labels[(index == shape[axis] - 1).all(axis=1)] = 2 * axis + 1
    return labels
