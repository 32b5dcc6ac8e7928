import numpy as np
import pytest
from mpi4py import MPI

from dgvof.case import Case
from dgvof.meshes.cells import SIMPLICES, signed_volumes
from dgvof.meshes.compat import cell_nodes
from dgvof.site.meshing import build_site

EVERYWHERE = {"polygon": [[-1e3, -1e3], [1e3, -1e3], [1e3, 1e3], [-1e3, 1e3]]}


class Built:
    """A case's domain on one rank, with the measures that tests compare."""

    def __init__(self, mesh, initial=EVERYWHERE, **tables):
        case = Case(mesh=mesh, initial=initial, soil={"density": 1800}, time={"end": 1}, **tables)
        site = build_site(case, MPI.COMM_SELF)
        self.domain, self.fraction = site.domain, site.fraction
        mesh = self.domain.mesh
        self.cell_type = mesh.topology.cell_name()
        self.points = mesh.geometry.x[:, : mesh.topology.dim]
        self.corners = self.points[cell_nodes(mesh)]
        simplices = self.corners[:, SIMPLICES[self.cell_type]]
        self.volumes = abs(signed_volumes(simplices).sum(axis=1))
        self.soil = self.volumes @ self.fraction
        self.facets = {name: len(facets) for name, facets in self.domain.sides.items()}

    def midpoints(self, side):
        from dolfinx.mesh import compute_midpoints

        dim = self.points.shape[1]
        facets = np.asarray(self.domain.sides[side])
        return compute_midpoints(self.domain.mesh, dim - 1, facets)[:, :dim]


@pytest.fixture
def build():
    return Built
