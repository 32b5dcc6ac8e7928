"""Centres, volumes and areas, from the corners of cells: (cells, corners, dimension)."""

import basix
import numpy as np

from .cells import cell_type_of


def centres_and_volumes(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The exact centres, and the volumes as an integral with one point sees them."""
    shape = basix.CellType[cell_type_of(corners)]
    element = basix.create_element(basix.ElementFamily.P, shape, 1)

    def at(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        table = element.tabulate(1, point[None])[:, 0, :, 0]
        x, *edges = np.tensordot(table, offsets, (1, 1))
        return x, abs((_normal(edges[:-1]) * edges[-1]).sum(axis=1))

    offsets, moments, volumes = corners - corners[:, :1], 0.0, 0.0
    for point, weight in zip(*basix.make_quadrature(shape, 3), strict=True):
        x, stretch = at(point)
        moments, volumes = moments + weight * stretch[:, None] * x, volumes + weight * stretch
    middle = basix.geometry(shape).mean(axis=0)
    return corners[:, 0] + moments / np.c_[volumes], basix.cell.volume(shape) * at(middle)[1]


def face_corners(cell_type: str) -> np.ndarray:
    """The corners of each face of a cell, by their numbers in it."""
    return np.array(basix.topology(basix.CellType[cell_type])[-2])


def vector_areas(faces: np.ndarray) -> np.ndarray:
    """Each face's normal times its area, from its corners. It may point either way."""
    if faces.shape[1] == 4:
        return _normal([faces[:, 3] - faces[:, 0], faces[:, 2] - faces[:, 1]]) / 2
    edges = [faces[:, corner] - faces[:, 0] for corner in range(1, faces.shape[1])]
    return _normal(edges) / len(edges)


def _normal(edges: list[np.ndarray]) -> np.ndarray:
    return np.cross(edges[0], edges[1]) if len(edges) == 2 else edges[0][:, ::-1] * [1, -1]
