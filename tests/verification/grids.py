"""Meshes of the unit square and cube, as `[mesh]` tables."""

import numpy as np


def write_msh(path, points, cells, sides=None):
    """Save triangles or quadrilaterals, and named lists of edges, in Gmsh's format 2.2."""
    sides = sides or {}
    elements = [(1, tag, edge) for tag, edges in enumerate(sides.values(), 1) for edge in edges]
    elements += [(len(cell) - 1, 99, cell) for cell in cells]
    sections = {
        "PhysicalNames": [f'1 {tag} "{name}"' for tag, name in enumerate(sides, 1)],
        "Nodes": [f"{i} {x!r} {y!r} 0" for i, (x, y) in enumerate(points.tolist(), 1)],
        "Elements": [
            f"{i} {kind} 2 {tag} {tag} " + " ".join(str(node + 1) for node in nodes)
            for i, (kind, tag, nodes) in enumerate(elements, 1)
        ],
    }
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, rows in sections.items():
        lines += [f"${name}", str(len(rows)), *rows, f"$End{name}"]
    path.write_text("\n".join(lines) + "\n")
    return {"file": path}


def wavy_square(n):
    """The points and cells of n × n quadrilaterals, skewed smoothly by up to 20°."""
    x, y = np.mgrid[0 : 1 : (n + 1) * 1j, 0 : 1 : (n + 1) * 1j]
    wave = 0.05 * np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y)
    first = np.arange((n + 1) ** 2).reshape(n + 1, n + 1)[:-1, :-1].reshape(-1, 1)
    points = np.column_stack([(x + wave).ravel(), (y + wave).ravel()])
    return points, first + np.array([0, n + 1, n + 2, 1])


def cartesian(n, folder):
    return {"size": [1, 1], "cells": [n, n]}


def distorted(n, folder):
    return write_msh(folder / f"wavy_{n}.msh", *wavy_square(n))


def triangles(n, folder):
    return _delaunay("Rectangle(1) = {0, 0, 0, 1, 1};", n, folder)


def tetrahedra(n, folder):
    return _delaunay("Box(1) = {0, 0, 0, 1, 1, 1};", n, folder)


def _delaunay(shape, n, folder):
    path = folder / f"delaunay_{n}.geo"
    size = f"Mesh.MeshSizeMin = {1 / n};\nMesh.MeshSizeMax = {1 / n};"
    path.write_text(f'SetFactory("OpenCASCADE");\n{shape}\n{size}\nMesh.Algorithm = 5;\n')
    return {"file": path}
