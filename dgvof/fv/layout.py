"""How some cells of a grid, and their faces, are shared out and numbered."""

import numpy as np
from mpi4py import MPI

from dgvof.fv.grid import NONE, Grid
from dgvof.fv.links import Link, exchange
from dgvof.meshes.partition import bisect

#: In place of a side's number, where the region ends and the grid goes on.
RIM = -2


class Layout:
    """Of the grid's cells in the mask `inside`. Making one, and every method, is collective.

    A rank has its `owned` cells, then their neighbours as ghosts, and every face of an owned cell:
    first the `interior` ones, then the boundary. So sums over faces are complete in owned cells,
    and a face between two ranks is worked out by both.
    """

    def __init__(self, grid: Grid, inside: np.ndarray, number: int) -> None:
        self.grid, self.comm = grid, grid.comm
        #: It tells a region's layouts apart.
        self.number = number
        cells = self._share_out(np.flatnonzero(inside))
        #: The number of cells: this rank's, and all.
        self.owned, self.size = len(cells), self.comm.allreduce(len(cells))
        #: To the grid's rows of the owned cells.
        self.cell_link = Link(self.comm, grid.cell_count, cells)
        self._connect(cells)
        #: The boundary faces.
        self.outer = np.s_[self.interior :]

    def faces_of(self, side: int) -> np.ndarray:
        return self.interior + np.flatnonzero(self.side == side)

    def share_rows(self, *tables: np.ndarray) -> None:
        if self.comm.size > 1:
            for table, rows in zip(tables, self._ghost_link.fetch(*tables), strict=True):
                table[self.owned :] = rows

    def components(self, joined: np.ndarray) -> np.ndarray:
        """For each cell, the least of the `numbers` that the `joined` faces lead to from it."""
        from scipy.sparse import coo_array, csgraph

        ends = self.faces[: self.interior][joined[: self.interior], :2].T
        graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), (self.cell_count,) * 2)
        count, parts = csgraph.connected_components(graph, directed=False)
        labels, before = self.numbers.copy(), np.full(self.cell_count, NONE)
        while self.comm.allreduce((labels != before).any(), MPI.LOR):
            before, least = labels, np.full(count, self.size)
            np.minimum.at(least, parts, labels)
            self.share_rows(labels := least[parts])
        return labels

    def _share_out(self, rows: np.ndarray) -> np.ndarray:
        """The grid's numbers of the cells that fall to this rank, in the order of the input."""
        grid, comm = self.grid, self.comm
        owners = bisect(comm, grid.centres[rows], comm.size)
        sent = np.bincount(owners, minlength=comm.size).tolist()
        rows = rows[np.argsort(owners, kind="stable")]
        table = np.column_stack([grid.first_cell + rows, grid.cell_keys[rows]])
        cells, keys = exchange(comm, table, sent, comm.alltoall(sent)).T
        return cells[np.argsort(keys)]

    def _connect(self, cells: np.ndarray) -> None:
        """Find the owned cells' faces, and the ghosts beyond them."""
        grid, comm, owned = self.grid, self.comm, self.owned
        first = comm.exscan(owned) or 0
        numbers = np.full(grid.cell_count, NONE)
        self.cell_link.store([numbers], [first + np.arange(owned)])

        # Each face of each owned cell: whether the cell is its P, and who is beyond it.
        faces, beyond = self.cell_link.fetch(grid.faces_of, grid.beyond)
        is_P, faces, beyond = faces.ravel() >= 0, faces.ravel(), beyond.ravel()
        exists = np.flatnonzero(beyond != NONE)
        neighbour = np.full(len(faces), NONE)
        (neighbour[exists],) = Link(comm, grid.cell_count, beyond[exists]).fetch(numbers)
        is_inner = neighbour != NONE
        is_ghost = is_inner & ((neighbour < first) | (neighbour >= first + owned))
        ghosts, ghost = np.unique(neighbour[is_ghost], return_inverse=True)
        self._ghost_link = Link(comm, owned, ghosts)
        self.cell_count = owned + len(ghosts)
        #: The region's own global number of each cell.
        self.numbers = np.concatenate([first + np.arange(owned), ghosts])
        neighbour[is_inner] -= first
        neighbour[is_ghost] = owned + ghost
        itself, near = np.c_[:owned], neighbour.reshape(owned, grid.faces_per_cell)
        #: Each owned cell, then its neighbour across each face; or itself again, if there is none.
        self.stencils = np.hstack([itself, np.where(near == NONE, itself, near)]).astype(np.int32)

        inner, outer = np.flatnonzero(is_inner & (is_P | is_ghost)), np.flatnonzero(~is_inner)
        listed = np.concatenate([inner, outer])
        self.interior, self.face_count = len(inner), len(listed)
        self.face_link = Link(comm, grid.face_count, np.where(is_P, faces, ~faces)[listed])
        side, slots = self.face_link.fetch(grid.side, grid.slots)
        #: The side of each boundary face, by its place among the domain's.
        self.side = np.where(side == NONE, RIM, side)[self.interior :]
        #: On the boundary the cell inside is P, also where the grid has it as N.
        self.is_turned = ~is_inner[listed] & ~is_P[listed]
        own, other = listed // grid.faces_per_cell, neighbour[listed]
        is_first = is_P[listed] | self.is_turned
        ends = np.where(is_first, own, other), np.where(is_first, other, own)
        slots[self.is_turned] = slots[self.is_turned, ::-1]
        #: A row a face: P, N, and the face's number in each.
        self.faces = np.column_stack([*ends, slots]).astype(np.int32)
        #: 1 on the faces that this rank counts in a sum over all, and 0 on the others.
        self.counted = is_first.astype(float)
