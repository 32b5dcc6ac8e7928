"""A mesh prepared for finite volumes: DG0 spaces on its cells and faces, and their geometry."""

import basix
import numpy as np
from dolfinx import fem, la
from dolfinx.mesh import create_submesh, entity_map
from mpi4py import MPI

from dgvof.forms.boundaries import Boundary
from dgvof.forms.geometry import Geometry
from dgvof.forms.operators import moments
from dgvof.fv.assembly import Sum
from dgvof.fv.fields import Record, Shape, rows, test_function
from dgvof.fv.region import Region
from dgvof.meshes import Domain


class Grid:
    """Values on faces live on a mesh of the facets. Only their owner ever reads them.

    Set `boundary` for every boundary face before assembling anything that depends on it.
    """

    def __init__(self, domain: Domain, axisymmetric: bool = False) -> None:
        self.mesh, self.comm = domain.mesh, domain.mesh.comm
        topology = self.mesh.topology
        self.dim = dim = topology.dim
        topology.create_connectivity(dim - 1, dim)
        topology.create_connectivity(dim, dim - 1)
        facets = topology.index_map(dim - 1)
        local = np.arange(facets.size_local + facets.num_ghosts, dtype=np.int32)
        self.face_mesh, to_facets = create_submesh(self.mesh, dim - 1, local)[:2]
        #: The number on the face mesh of each of the mesh's facets.
        self.face_of = to_facets.sub_topology_to_topology(local, inverse=True)
        # Given the other way round, DOLFINx would invert the whole map for each new form.
        self.face_map = entity_map(self.face_mesh.topology, topology, dim - 1, self.face_of)
        self.owned = topology.index_map(dim).size_local
        self._spaces: dict[tuple[bool, Shape], fem.FunctionSpace] = {}

        self.everywhere = self._whole(facets.size_local, domain)
        self.boundary = Record(Boundary, self.on_faces, velocity=(dim,))
        self.geometry = Geometry(
            self.mesh.ufl_domain(),
            centre=self.in_cells((dim,)),
            volume=self.in_cells(),
            area=self.on_faces(),
            inverse_moments=self.in_cells((dim, dim)),
            boundary=self.boundary.fields,
            axisymmetric=axisymmetric,
        )
        self._measure()
        self._reach = self.in_cells()

    def in_cells(self, shape: Shape = ()) -> fem.Function:
        """A new function with a value in every cell."""
        return fem.Function(self._space(False, shape))

    def on_faces(self, shape: Shape = ()) -> fem.Function:
        """A new function with a value on every face."""
        return fem.Function(self._space(True, shape))

    def constant(self, value: float | tuple[float, ...]) -> fem.Constant:
        return fem.Constant(self.mesh, np.array(value, dtype=float))

    def maximum(self, values: np.ndarray) -> float:
        """The largest of all ranks' non-negative values. A NaN counts as infinite."""
        largest = float(values.max(initial=0))
        return self.comm.allreduce(np.inf if np.isnan(largest) else largest, MPI.MAX)

    def total(self, *values: float) -> np.ndarray:
        """Each value summed over the ranks."""
        sums = np.array(values, dtype=float)
        self.comm.Allreduce(MPI.IN_PLACE, sums)
        return sums

    def widen(self, inside: np.ndarray, layers: int) -> np.ndarray:
        """A mask of cells, with layers of their neighbours added."""
        (P, N), reach = self._neighbours, self._reach.x
        for _ in range(layers):
            rim = np.flatnonzero(inside.take(P) != inside.take(N))
            reach.array[:] = inside
            reach.array[P[rim]] = reach.array[N[rim]] = 1
            reach.scatter_reverse(la.InsertMode.add)
            reach.scatter_forward()
            inside = reach.array > 0
        return inside

    def _space(self, on_faces: bool, shape: Shape) -> fem.FunctionSpace:
        if (on_faces, shape) not in self._spaces:
            mesh = self.face_mesh if on_faces else self.mesh
            self._spaces[on_faces, shape] = fem.functionspace(mesh, ("DG", 0, shape))
        return self._spaces[on_faces, shape]

    def _whole(self, owned_facets: int, domain: Domain) -> Region:
        """All cells and faces. P is the cell first in the input, whatever the partition."""
        topology = self.mesh.topology
        cells_of = topology.connectivity(self.dim - 1, self.dim)
        facets_of = topology.connectivity(self.dim, self.dim - 1).array
        self.faces_per_cell = len(basix.topology(self.mesh.basix_cell())[self.dim - 1])
        facets_of = facets_of.reshape(-1, self.faces_per_cell)
        start, end = cells_of.offsets[:owned_facets], cells_of.offsets[1 : owned_facets + 1]
        P, N = cells_of.array[start], cells_of.array[end - 1]
        swap = topology.original_cell_index[P] > topology.original_cell_index[N]
        P, N = np.where(swap, N, P), np.where(swap, P, N)
        facets = np.arange(owned_facets)
        in_P, in_N = ((facets_of[side] == facets[:, None]).argmax(axis=1) for side in (P, N))
        table = np.column_stack([P, in_P, N, in_N]).astype(np.int32)
        # A periodic face goes by the number of its facet at the low end.
        table[facets_of[domain.joins[:, 0], domain.joins[:, 1]]] = domain.joins
        inner = table[:, 0] != table[:, 2]
        outer = ~inner & np.isin(facets, np.concatenate([[], *domain.sides.values()]))
        self._neighbours = table[inner, 0].astype(np.intp), table[inner, 2].astype(np.intp)
        return Region(
            inside=np.ones(len(facets_of), dtype=bool),
            cells=np.arange(self.owned, dtype=np.int32),
            interior=table[inner],
            boundary=table[outer, :2].copy(),
            faces=self.face_of[np.concatenate([facets[inner], facets[outer]])],
        )

    def _measure(self) -> None:
        geometry, dim = self.geometry, self.dim
        sums = self.in_cells((dim + 2,))
        Sum(self, sums, geometry.cell_integrals(test_function(sums)))(self.everywhere)
        rows(geometry.centre)[:] = rows(sums)[:, :dim] / rows(sums)[:, dim, None]
        girth = 2 * np.pi * rows(geometry.centre)[:, 0] if geometry.axisymmetric else 1
        geometry.volume.x.array[:] = girth * rows(sums)[:, -1]
        areas = self.on_faces((2,))
        Sum(self, areas, geometry.face_areas(test_function(areas)))(self.everywhere)
        #: The area of each owned face; of its ring, when axisymmetric.
        geometry.area.x.array[:], self.areas = rows(areas).T.copy()
        fit = geometry.inverse_moments
        Sum(self, fit, moments(geometry, test_function(fit)))(self.everywhere)
        rows(fit)[:] = np.linalg.inv(fit.x.array.reshape(-1, dim, dim)).reshape(-1, dim * dim)

        self.volumes = geometry.volume.x.array[: self.owned]
        self.centres = rows(geometry.centre)[: self.owned]
        #: The side of a square or cube as large as each owned cell.
        self.sizes = rows(sums)[: self.owned, -1] ** (1 / dim)
        self.least_size = 1 / self.maximum(1 / self.sizes)
