"""A whole mesh as tables of cells and faces, from which regions are cut."""

import numpy as np
from mpi4py import MPI

from dgvof.fv.links import Link
from dgvof.meshes import Domain, metrics
from dgvof.meshes.cells import chunks
from dgvof.meshes.compat import cell_nodes

#: In place of a cell's number, beyond the boundary; and of a side's, on an interior face.
NONE = -1


class Grid:
    """Each table has a row for each cell, or each face, that this rank holds.

    Tables name cells and faces by global numbers, which count through the ranks' rows. A face's P
    is the cell that comes first in the mesh's input, whatever the partition.
    """

    def __init__(self, domain: Domain, axisymmetric: bool = False) -> None:
        self.mesh, self.comm, self.axisymmetric = domain.mesh, domain.mesh.comm, axisymmetric
        self.dim = self.mesh.topology.dim
        self.face_corners = metrics.face_corners(self.mesh.topology.cell_name())
        self.faces_per_cell = len(self.face_corners)
        self.nodes = cell_nodes(self.mesh)
        cells = self.mesh.topology.index_map(self.dim)
        self.cell_count, self.first_cell = cells.size_local, cells.local_range[0]
        keys = self.mesh.topology.original_cell_index

        #: Each face's number in its P and in its N, and the side that it belongs to.
        ends, self.slots, self.side = self._faces(domain, keys)
        self.face_count = len(ends)
        #: Numbers that are the same on any number of ranks.
        self.cell_keys = keys[: self.cell_count]
        self.face_keys = keys[ends[:, 0]] * self.faces_per_cell + self.slots[:, 0]
        numbers = np.concatenate([np.arange(*cells.local_range), cells.ghosts]).astype(np.int32)
        #: The global number of each face's P.
        self.owners = numbers[ends[:, 0]]
        self._connect(numbers[ends])
        self._measure(ends)

    def widen(self, inside: np.ndarray, layers: int) -> np.ndarray:
        """A mask of cells, with layers of their neighbours added. Collective."""
        mask = np.concatenate([inside, np.zeros(self._ghost_count, dtype=bool)])
        own, done = mask[: self.cell_count], np.zeros_like(inside)
        for _ in range(layers):
            front, done = np.flatnonzero(own > done), own.copy()
            mask[self._neighbours[front]] = True
            (reached,) = self._ghosts.send(mask[self.cell_count :])
            mask[self._ghosts.rows[reached]] = True
        return own

    def side_faces(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows of a side's faces, and their centres. Collective."""
        faces = np.flatnonzero(self.side == side)
        return faces, self.link_behind(side).fetch(self.centres)[0] + self.r_P[faces]

    def link_behind(self, side: int) -> Link:
        """To the cells behind a side's faces. Collective."""
        return Link(self.comm, self.cell_count, self.owners[self.side == side])

    def corners(self, rows: np.ndarray) -> np.ndarray:
        """Those of some cells, from their centres: a row for each cell."""
        points = self.mesh.geometry.x.take(self.nodes[rows], axis=0)[..., : self.dim]
        return (points - self.centres[rows, None]).reshape(-1, self.nodes.shape[1] * self.dim)

    def _faces(self, domain: Domain, keys: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each face's two local cells, alike on the boundary; its number in each; and its side."""
        topology, dim = self.mesh.topology, self.dim
        count = topology.index_map(dim - 1).size_local
        cells_of = topology.connectivity(dim - 1, dim)
        facets_of = topology.connectivity(dim, dim - 1).array.reshape(-1, self.faces_per_cell)
        offsets = cells_of.offsets[: count + 1]
        ends = cells_of.array[np.column_stack([offsets[:-1], offsets[1:] - 1])]
        ends = np.where(keys[ends[:, :1]] > keys[ends[:, 1:]], ends[:, ::-1], ends)
        slots = np.empty(ends.shape, dtype=np.int32)
        for rows in chunks(count):
            slots[rows] = (facets_of[ends[rows]] == np.r_[rows][:, None, None]).argmax(axis=2)
        # A periodic face takes the place of its facet at the low end.
        joined = facets_of[domain.joins[:, 0], domain.joins[:, 1]]
        ends[joined], slots[joined] = domain.joins[:, ::2], domain.joins[:, 1::2]
        side = np.full(count, NONE, dtype=np.int32)
        for number, facets in enumerate(domain.sides.values()):
            side[facets] = number
        kept = (ends[:, 0] != ends[:, 1]) | (side != NONE)
        return ends[kept], slots[kept], side[kept]

    def _connect(self, ends: np.ndarray) -> None:
        shape, is_inner = (self.cell_count, self.faces_per_cell), self.side == NONE
        #: Each cell's faces, with the bits inverted where it is their N; and the cells beyond them.
        self.faces_of = np.empty(shape, dtype=np.int32)
        self.beyond = np.empty(shape, dtype=np.int32)
        tables, places = [self.faces_of.ravel(), self.beyond.ravel()], ends * shape[1] + self.slots
        faces = (self.comm.exscan(self.face_count) or 0) + np.arange(
            self.face_count, dtype=np.int32
        )
        of_P, of_N = (
            Link(self.comm, tables[0].size, at) for at in (places[:, 0], places[is_inner, 1])
        )
        of_P.store(tables, [faces, np.where(is_inner, ends[:, 1], NONE)])
        of_N.store(tables, [~faces[is_inner], ends[is_inner, 0]])

        beyond = self.beyond
        local = np.where(beyond == NONE, np.c_[: self.cell_count], beyond - self.first_cell)
        is_foreign = (local < 0) | (local >= self.cell_count)
        ghosts, ghost = np.unique(beyond[is_foreign], return_inverse=True)
        local[is_foreign] = self.cell_count + ghost
        self._neighbours, self._ghost_count = local.astype(np.int32), len(ghosts)
        self._ghosts = Link(self.comm, self.cell_count, ghosts)

    def _measure(self, ends: np.ndarray) -> None:
        points, nodes = self.mesh.geometry.x[:, : self.dim], self.nodes
        centres, volumes = np.empty((len(nodes), self.dim)), np.empty(len(nodes))
        heights = np.empty(len(nodes))
        for rows in chunks(len(nodes)):
            corners = points[nodes[rows]]
            centres[rows], volumes[rows] = metrics.centres_and_volumes(corners)
            areas = (metrics.vector_areas(corners[:, face]) for face in self.face_corners)
            heights[rows] = 2 * volumes[rows] / sum(abs(area[:, -1]) for area in areas)
        if nodes.shape[1] == self.dim + 1:
            heights *= self.dim  # from the mean height of a simplex to its greatest
        self.centres, volumes = centres[: self.cell_count], volumes[: self.cell_count]
        #: Of the cell's ring, when axisymmetric.
        self.volumes = volumes * (2 * np.pi * self.centres[:, 0] if self.axisymmetric else 1)
        #: The side of a square or cube as large as the cell.
        self.sizes = volumes ** (1 / self.dim)
        self.heights = np.minimum(heights[: self.cell_count], self.sizes)
        self.least_size = self.comm.allreduce(self.sizes.min(initial=np.inf), MPI.MIN)
        widths = (volumes / self.heights) ** (1 / (self.dim - 1))
        self.least_width = self.comm.allreduce(widths.min(initial=np.inf), MPI.MIN)

        #: The normal times the area, and the ways from P's centre to the face and on to N's.
        self.areas, self.r_P, self.r_N = (np.empty((len(ends), self.dim)) for _ in range(3))
        for rows in chunks(len(ends)):
            faces = points[nodes[ends[rows, :, None], self.face_corners[self.slots[rows]]]]
            to_face = faces.mean(axis=2) - centres[ends[rows]]
            self.r_P[rows], self.r_N[rows] = to_face[:, 0], -to_face[:, 1]
            area = metrics.vector_areas(faces[:, 0])
            self.areas[rows] = area * np.sign((area * to_face[:, 0]).sum(axis=1, keepdims=True))
