"""Connectivity of Gmsh's elements, in its corner order: faces, splitting, and matching."""

import numpy as np

# The corners round each face, by (dimension, number of corners).
FACES = {
    (2, 3): [[0, 1], [1, 2], [2, 0]],
    (2, 4): [[0, 1], [1, 2], [2, 3], [3, 0]],
    (3, 4): [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
    (3, 5): [[0, 1, 2, 3], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    (3, 6): [[0, 1, 2], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    (3, 8): [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
}


def to_simplices(elements: np.ndarray, dim: int) -> np.ndarray:
    """Split elements by joining the lowest-numbered corner to each face that does not hold it.

    A quadrilateral face is thus cut through its own lowest corner from both sides, so they match.
    """
    if elements.shape[1] == dim + 1:
        return elements
    apex = elements.min(axis=1, keepdims=True)
    parts, wanted = [], []
    for face in FACES[dim, elements.shape[1]]:
        bases = to_simplices(elements[:, face], dim - 1).reshape(len(elements), -1, dim)
        for base in bases.swapaxes(0, 1):
            parts.append(np.hstack([apex, base]))
            wanted.append((elements[:, face] != apex).all(axis=1))
    return np.stack(parts, axis=1)[np.stack(wanted, axis=1)]


def to_basix(cells: np.ndarray, dim: int) -> np.ndarray:
    """Gmsh numbers corners round a square, Basix row by row."""
    return cells[:, [0, 1, 3, 2, 4, 5, 7, 6][: 2**dim]] if cells.shape[1] == 2**dim else cells


def identify(elements: np.ndarray) -> np.ndarray:
    """Number the elements from 0, so that those with the same corners get the same number."""
    rows = np.sort(elements, axis=1)
    order = np.lexsort(rows.T)
    numbers = np.zeros(len(rows), dtype=np.int64)
    numbers[order[1:]] = np.cumsum(np.diff(rows[order], axis=0).any(axis=1))
    return numbers
