"""The soil's depth along a regular grid of vertical lines, as a matrix times the fraction."""

from typing import Any, cast

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from dgvof.measures.cells import Cells
from dgvof.meshes.cells import chunks

# A line that ran within a vertical face would be counted in the cells on both sides of it, so
# each is moved aside by this share of the spacing, in a direction that no regular mesh follows.
NUDGE = 1e-7 * np.array([1.0, np.pi])


class Columns:
    """Vertical lines, about one cell apart and shared out among the ranks.

    The matrix holds the length of each line within each cell. On a box there is one line
    through the middle of each stack of cells. Its rows are the cells, so that a rank sends one sum
    for each line that crosses it, and no cell's value.
    """

    def __init__(self, cells: Cells) -> None:
        comm = cells.mesh.comm
        start, spacing, counts = _grid(cells)
        crossings = (
            _crossings(cells, rows, simplex, start, spacing, counts)
            for rows in chunks(len(cells.corners))
            for simplex in cells.simplices
        )
        column, cell, bottom, top = map(np.concatenate, zip(*crossings, strict=True))
        first_cell = cells.mesh.topology.index_map(cells.dim).local_range[0]

        self._lengths = cast(Any, PETSc.Mat().create(comm))  # petsc4py's stubs know no arrays
        self._lengths.setSizes([(len(cells.corners), None), (None, int(counts.prod()))])
        self._lengths.setType("aij")
        # A line crosses several simplices of one cell, and PETSc would keep each entry.
        _, first, entry = np.unique(cell * counts.prod() + column, True, True)
        self._lengths.setPreallocationCOO(
            (cell[first] + first_cell).astype(PETSc.IntType), column[first].astype(PETSc.IntType)
        )
        self._lengths.setValuesCOO(np.bincount(entry, top - bottom).astype(float))
        self._depth, self._fraction = self._lengths.createVecs()

        lowest = np.full(counts.prod(), np.inf)
        np.minimum.at(lowest, column, bottom)
        comm.Allreduce(MPI.IN_PLACE, lowest, MPI.MIN)
        #: The number of each of this rank's lines, in a grid of this shape.
        self.keys = owned = np.arange(*self._depth.getOwnershipRange())
        self.shape, self.spacing, self._comm = tuple(counts), spacing, comm
        index = np.column_stack(np.unravel_index(owned, counts))
        #: Where this rank's lines stand, (lines, dim - 1), in the user's coordinates.
        self.positions = start + index * spacing + cells.origin[:-1]
        #: The height of the mesh's floor on each line; NaN where the line misses the mesh.
        self.bed = np.where(np.isinf(lowest[owned]), np.nan, lowest[owned]) + cells.origin[-1]

    def depth(self, fraction: np.ndarray) -> np.ndarray:
        """The length of soil on each of this rank's lines. Collective."""
        self._fraction.setArray(fraction)
        self._lengths.multTranspose(self._fraction, self._depth)
        return self._depth.array_r.copy()

    def whole(self, values: np.ndarray) -> np.ndarray:
        """All ranks' values as one grid. Collective."""
        return np.concatenate(self._comm.allgather(values)).reshape(self.shape)

    def close(self) -> None:
        for item in (self._lengths, self._fraction, self._depth):
            item.destroy()


def _grid(cells: Cells) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first line's position, the spacing and the number of lines, for each level axis."""
    comm = cells.mesh.comm
    plan = cells.points[cells.corners.T, :-1]
    low, high = plan.min(axis=0), plan.max(axis=0)
    ends = np.array([(-low).max(axis=0, initial=-np.inf), high.max(axis=0, initial=-np.inf)])
    comm.Allreduce(MPI.IN_PLACE, ends, MPI.MAX)
    # The geometric mean of the widths leans to the small cells of a graded mesh.
    width = np.exp(comm.allreduce(np.log(high - low).sum(axis=0)) / comm.allreduce(len(low)))
    extent = ends.sum(axis=0)
    counts = np.rint(extent / width).astype(int)
    spacing = extent / counts
    return spacing / 2 - ends[0], spacing, counts


def _crossings(
    cells: Cells,
    rows: slice,
    simplex: list[int],
    start: np.ndarray,
    spacing: np.ndarray,
    counts: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """(line, cell, bottom, top) wherever a line passes through this simplex of a cell."""
    corners = cells.points[cells.corners[rows, simplex].T]
    # In these units the lines stand at whole numbers.
    corners[..., :-1] = (corners[..., :-1] - start) / spacing - NUDGE[: len(start)]
    cell, index = _whole_points(corners[..., :-1].min(axis=0), corners[..., :-1].max(axis=0))

    # Up a line each barycentric coordinate is level + slope·z, and inside none is negative.
    base = corners[0]
    inverse = np.linalg.inv((corners[1:] - base).transpose(1, 2, 0))[cell]
    level = np.einsum("nij,nj->in", inverse[:, :, :-1], index - base[cell, :-1])
    level = np.vstack([1 - level.sum(axis=0), level])
    slope = np.vstack([-inverse[:, :, -1].sum(axis=1), inverse[:, :, -1].T])
    with np.errstate(divide="ignore", invalid="ignore"):
        root = base[cell, -1] - level / slope
    bottom = np.where(slope > 0, root, -np.inf).max(axis=0)
    top = np.where(slope < 0, root, np.inf).min(axis=0)
    hit = (top > bottom) & ((slope != 0) | (level >= 0)).all(axis=0)
    return (
        np.ravel_multi_index(tuple(index[hit].T), counts),
        rows.start + cell[hit],
        bottom[hit],
        top[hit],
    )


def _whole_points(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every point with whole coordinates in each box, and the box that it lies in."""
    box = np.arange(len(low))
    points = np.ceil(low).astype(int)
    sizes = np.floor(high).astype(int) - points + 1
    for axis in range(low.shape[1]):
        repeats = sizes[box, axis]
        box, points = box.repeat(repeats), points.repeat(repeats, axis=0)
        points[:, axis] += np.arange(len(box)) - (repeats.cumsum() - repeats).repeat(repeats)
    return box, points
