"""The part of a grid that is being solved, shared out evenly, with the fields that live on it."""

import copy
import itertools
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from dolfinx import fem
from mpi4py import MPI

from dgvof.forms.boundaries import Boundary
from dgvof.forms.geometry import Geometry
from dgvof.fv.fields import Field, Shape, record, symbolic_mesh
from dgvof.fv.grid import NONE, Grid
from dgvof.fv.links import Link, exchange, matching
from dgvof.meshes.cells import SIMPLICES
from dgvof.meshes.partition import bisect

#: In place of a side's number, where the region ends and the grid goes on.
RIM = -2


class Region:
    """Some cells of a grid as a mesh of their own. Every method is collective.

    A rank has its `owned` cells, then their neighbours as ghosts, and every face of an owned cell:
    first the `interior` ones, then the boundary. So sums over faces are complete in owned cells,
    and a face between two ranks is worked out by both.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid, self.comm, self.dim = grid, grid.comm, grid.dim
        self.mesh = symbolic_mesh(grid.dim)
        self._fields: weakref.WeakValueDictionary[int, Field] = weakref.WeakValueDictionary()
        self._births = itertools.count()
        self.owned = self.cell_count = self.interior = self.face_count = 0
        #: A number for where it lies now, 0 before its first move.
        self.moves, self._count = 0, itertools.count(1)
        vector = (grid.dim,)
        self.geometry = Geometry(
            self.mesh,
            centre=self.in_cells(vector),
            volume=self.in_cells(),
            size=self.in_cells(),
            height=self.in_cells(),
            inverse_moments=self.in_cells(vector * 2),
            corners=self.in_cells((grid.nodes.shape[1], grid.dim)),
            simplices=SIMPLICES[grid.mesh.topology.cell_name()],
            x=self.on_faces(vector),
            face_corners=self.on_faces((grid.face_corners.shape[1], grid.dim)),
            normal=self.on_faces(vector),
            area=self.on_faces(),
            r_P=self.on_faces(vector),
            r_N=self.on_faces(vector),
            boundary=record(Boundary, self.on_faces, velocity=vector),
            axisymmetric=grid.axisymmetric,
        )

    def in_cells(self, shape: Shape = ()) -> Field:
        """A new field with a value in every cell."""
        return self._adopt(Field(self.mesh, shape, on_faces=False))

    def on_faces(self, shape: Shape = ()) -> Field:
        """A new field with a value on every face."""
        return self._adopt(Field(self.mesh, shape, on_faces=True))

    def constant(self, value: float | tuple[float, ...] | np.ndarray) -> fem.Constant:
        return fem.Constant(self.mesh, np.array(value, dtype=float))

    def move(self, inside: np.ndarray) -> None:
        """Cover the grid's cells in this mask. Every field becomes zero, but the geometry.

        Its `boundary` and `inverse_moments` are left to the caller.
        """
        grid, comm = self.grid, self.comm
        cells = self._share_out(np.flatnonzero(inside))
        #: The number of cells: this rank's, and all.
        self.owned, self.size = len(cells), comm.allreduce(len(cells))
        #: To the grid's rows of the owned cells, and of the faces.
        self.cell_link = Link(comm, grid.cell_count, cells)
        self._connect(cells)
        for field in self._fields.values():
            self._resize(field)
        self._fetch_geometry()
        self.moves = next(self._count)

    @contextmanager
    def narrowed(self, inside: np.ndarray, results: Sequence[Field]) -> Iterator[None]:
        """Cover only a part for a while, shared out evenly, with the values of every field.

        Afterwards only the `results` have changed, within that part and its rim.
        """
        whole, fields = copy.copy(self), dict(self._fields.items())
        kept = {birth: field.rows for birth, field in fields.items()}
        self.move(inside)
        # A field that nothing uses may have been collected on some ranks only.
        alive = sorted(self.comm.allreduce(set(fields), MPI.BAND))
        self._take(whole, [fields[n] for n in alive], [kept[n] for n in alive], with_rim=True)
        self._fetch_geometry()  # the rim's faces point outwards
        try:
            yield
        finally:
            part, found = copy.copy(self), [field.rows for field in results]
            vars(self).update(vars(whole))
            for birth, field in self._fields.items():
                self._resize(field)
                field.hold(kept.get(birth, field.rows))
        self._take(part, results, found, with_rim=False)

    def share(self, *fields: Field) -> None:
        """Bring the ghosts' values up to date."""
        self.share_rows(*(field.rows for field in fields))

    def share_rows(self, *tables: np.ndarray) -> None:
        if self.comm.size > 1:
            for table, rows in zip(tables, self._ghost_link.fetch(*tables), strict=True):
                table[self.owned :] = rows

    def maximum(self, values: np.ndarray) -> float:
        """The largest of all ranks' non-negative values. A NaN counts as infinite."""
        largest = np.array([values.max(initial=0)], dtype=float)
        largest[np.isnan(largest)] = np.inf
        self.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        return float(largest[0])

    def total(self, *values: float | np.ndarray) -> np.ndarray:
        """Each value summed over the ranks."""
        sums = np.array(values, dtype=float)
        self.comm.Allreduce(MPI.IN_PLACE, sums)
        return sums

    def areas(self, faces: slice = np.s_[:]) -> np.ndarray:
        """Of some faces; of their rings, when axisymmetric."""
        geometry = self.geometry
        return geometry.area.array[faces] * geometry.girth(geometry.x.rows[faces].T)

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

    def _adopt(self, field: Field) -> Field:
        self._resize(field)
        self._fields[next(self._births)] = field
        return field

    def _resize(self, field: Field) -> None:
        field.hold(np.zeros((self.face_count if field.on_faces else self.cell_count, field.width)))

    def _take(
        self, other: "Region", fields: Sequence[Field], tables: list[np.ndarray], with_rim: bool
    ) -> None:
        """Copy the fields' tables from another place of this region, where the two overlap."""
        faces = np.r_[np.ones(other.interior, bool), with_rim | (other.side != RIM)]
        links = {
            False: (
                self.grid.cell_count,
                other.cell_link,
                np.ones(other.owned, bool),
                self.cell_link,
            ),
            True: (self.grid.face_count, other.face_link, faces, self.face_link),
        }
        for on_faces, ends in links.items():
            rows, link = matching(*ends)
            own = [number for number, field in enumerate(fields) if field.on_faces == on_faces]
            for number, values in zip(own, link.fetch(*(tables[n] for n in own)), strict=True):
                fields[number].rows[rows] = values
        self.share(*(field for field in fields if not field.on_faces))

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

    def _fetch_geometry(self) -> None:
        grid, geometry = self.grid, self.geometry
        in_cells = geometry.centre, geometry.volume, geometry.size, geometry.height
        tables = self.cell_link.fetch(grid.centres, grid.volumes, grid.sizes, grid.heights)
        for field, table in zip(in_cells, tables, strict=True):
            field.rows[: self.owned] = table.reshape(-1, field.width)
        (corners,) = self.cell_link.deliver(grid.corners(self.cell_link.rows))
        geometry.corners.rows[: self.owned] = corners
        self.share(*in_cells, geometry.corners)
        areas, r_P, r_N = self.face_link.fetch(grid.areas, grid.r_P, grid.r_N)
        turned = np.flatnonzero(self.is_turned)
        areas[turned], r_P[turned] = -areas[turned], -r_N[turned]
        geometry.area.array[:] = np.sqrt(np.einsum("ij,ij->i", areas, areas))
        geometry.normal.rows[:] = areas / geometry.area.rows
        geometry.r_P.rows[:], geometry.r_N.rows[:] = r_P, r_N
        geometry.x.rows[:] = geometry.centre.rows.take(self.faces[:, 0], axis=0) + r_P
        corners = geometry.corners.rows.reshape(-1, *geometry.corners.ufl_shape)
        of_faces = corners[self.faces[:, :1], grid.face_corners[self.faces[:, 2]]] - r_P[:, None]
        geometry.face_corners.array[:] = of_faces.ravel()
