"""A rank's own cells as plain arrays, and their division into triangles or tetrahedra."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from dolfinx import la
from dolfinx.mesh import Mesh

from dgvof.meshes import Domain
from dgvof.meshes.compat import cell_nodes

# Corners are numbered as in DOLFINx: those of a quadrilateral or hexahedron count in binary.
SIMPLICES: dict[str, list[tuple[int, ...]]] = {
    "triangle": [(0, 1, 2)],
    "quadrilateral": [(0, 1, 3), (0, 2, 3)],
    "tetrahedron": [(0, 1, 2, 3)],
    "hexahedron": [(0, a, a + b, 7) for a in (1, 2, 4) for b in (1, 2, 4) if a != b],
}


@dataclass(frozen=True)
class Cells:
    """The cells that one rank owns."""

    mesh: Mesh
    points: np.ndarray  # (nodes, dim), ghost nodes included, in mesh coordinates
    corners: np.ndarray  # (owned cells, corners a cell), rows of `points`
    origin: np.ndarray  # mesh coordinates + origin = the user's coordinates

    @classmethod
    def of(cls, domain: Domain) -> Cells:
        mesh = domain.mesh
        dim = mesh.topology.dim
        owned = mesh.topology.index_map(dim).size_local
        corners = cell_nodes(mesh)[:owned]
        return cls(mesh, mesh.geometry.x[:, :dim], corners, np.asarray(domain.origin)[:dim])

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @property
    def shape(self) -> str:
        return self.mesh.topology.cell_name()

    @property
    def simplices(self) -> list[tuple[int, ...]]:
        """The corners of each triangle or tetrahedron into which a cell divides."""
        return SIMPLICES[self.shape]

    def node_means(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weighted mean of the cells round each node; NaN where none has weight. Collective."""
        sums = la.vector(self.mesh.geometry.index_map(), 2)
        table = sums.array.reshape(-1, 2)
        for column, summand in enumerate([values * weights, weights]):
            repeated = np.repeat(summand, self.corners.shape[1])
            table[:, column] = np.bincount(self.corners.ravel(), repeated, len(table))
        sums.scatter_reverse(la.InsertMode.add)
        sums.scatter_forward()
        with np.errstate(invalid="ignore"):
            return table[:, 0] / table[:, 1]
