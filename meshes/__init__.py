"""Boxes, Gmsh files and terrain as ghosted meshes with named sides."""
