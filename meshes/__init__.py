"""Boxes, Gmsh files and terrain as ghosted meshes with named sides."""

import mpi4py.MPI  # noqa: F401  (DOLFINx's wheel finds libmpi only after this)

from .domain import Domain
from .errors import MeshError

__all__ = ["Domain", "MeshError"]
