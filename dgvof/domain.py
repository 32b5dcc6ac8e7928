"""From a case to its distributed mesh and initial soil."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from .meshes import Domain, lattice, overlap
from .meshes.blueprint import distribute

if TYPE_CHECKING:
    from .case import Case


def build_domain(case: Case, comm: MPI.Comm) -> tuple[Domain, np.ndarray]:
    """The case's domain, and the soil's share of each local cell, owned then ghost."""
    mesh, initial = case.mesh, case.initial
    cell_type = mesh.cell_type or ("quadrilateral" if len(mesh.size) == 2 else "hexahedron")
    blueprint = lattice.box(mesh.size, mesh.cells, cell_type, comm)
    if initial.box is not None:
        fraction = overlap.box_share(blueprint.corners, np.array(initial.box), mesh.axisymmetric)
    else:
        polygon = np.array(initial.polygon)
        fraction = overlap.polygon_share(blueprint.corners, polygon, mesh.axisymmetric)
    return distribute(blueprint, fraction, comm)
