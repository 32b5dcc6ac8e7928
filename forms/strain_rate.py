"""Strain rate and stress on faces, stored as short vectors.

The symmetric tensor 2D becomes the vector s = (√2 D_xx, √2 D_yy, 2 D_xy, ...), whose length is the
shear rate γ̇ = √(2 D:D). Likewise the stress 2μD becomes μs, whose length is √J₂. In simple shear
γ̇ = ∂u/∂y. The last entry of an axisymmetric s is the hoop rate, √2 v_r / r.
"""

from math import sqrt

import ufl
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .operators import face_gradient
from .weights import Straining

_ENTRIES = ((0, 0), (1, 1), (0, 1), (2, 2), (0, 2), (1, 2))


def components(geometry: Geometry) -> int:
    """The length of s."""
    return 6 if geometry.dim == 3 else 4 if geometry.axisymmetric else 3


def as_vector(geometry: Geometry, gradient: Expr, hoop_rate: Expr) -> Expr:
    """s from ∇v and, about an axis, v_r / r."""

    def entry(i: int, j: int) -> Expr:
        if i != j:
            return gradient[i, j] + gradient[j, i]
        return sqrt(2) * (gradient[i, i] if i < geometry.dim else hoop_rate)

    return ufl.as_vector([entry(i, j) for i, j in _ENTRIES[: components(geometry)]])


def as_tensor(s: Expr, dim: int = 3) -> Expr:
    """2D from s, or the stress from μs; only its first `dim` rows and columns."""
    rows = [[0] * 3 for _ in range(3)]
    for k, (i, j) in enumerate(_ENTRIES[: len(s)]):
        rows[i][j] = rows[j][i] = sqrt(2) * s[k] if i == j else s[k]
    return ufl.as_matrix([row[:dim] for row in rows[:dim]])


def strain_rate(face: Face, v: Expr, cell_gradient: Expr, weights: Straining) -> Expr:
    """s on a face."""
    smooth = face.blend(cell_gradient, weights.of_N)
    gradient = face_gradient(face, v, smooth, weights.nearness)
    hoop_rate = (1 - face.boundary.rough) * face.blend(v[0] / face.geometry.centre[0], weights.of_N)
    if not face.interior:
        hoop_rate += face.boundary.velocity[0] / face.geometry.centre[0]
    return as_vector(face.geometry, gradient, hoop_rate)


def deviator(s: Expr) -> Expr:
    """s less its change of volume. In a plane that is shared by the plane's two directions."""
    normal = [k for k, (i, j) in enumerate(_ENTRIES[: len(s)]) if i == j]
    mean = sum(s[k] for k in normal) / len(normal)
    return ufl.as_vector([each - mean * (k in normal) for k, each in enumerate(s)])


def from_tensor(tensor: Expr, length: int) -> Expr:
    """The inverse of `as_tensor`."""
    entries = _ENTRIES[:length]
    return ufl.as_vector([tensor[i, j] / (sqrt(2) if i == j else 1) for i, j in entries])
