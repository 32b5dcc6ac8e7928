"""Boxes, Gmsh files and terrain as ghosted meshes with named sides."""

from .domain import Domain
from .errors import MeshError

__all__ = ["Domain", "MeshError"]
