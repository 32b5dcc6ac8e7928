"""Cells and faces, for any cell shape.

A face lies between cells P and N. Its normal n points from P to N, and

    r_P = x_f − x_P,    r_N = x_N − x_f,    d = r_P + r_N,    gap = d·n.

A boundary face has no N: there r_N = 0, and cell values are mirrored. Every term is written once
for a `Face`, and `Geometry.faces` holds the two kinds to sum it over.
"""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import ufl
from ufl import Form, dot, inner
from ufl.core.expr import Expr

from .boundaries import NO_BOUNDARY, Boundary


def midpoint_rule(kind: str, mesh: ufl.Mesh) -> ufl.Measure:
    """Integration with one point a cell or face."""
    return ufl.Measure(kind, mesh, metadata={"quadrature_degree": 1})


@dataclass(frozen=True)
class Geometry:
    """What the forms need to know of a mesh."""

    mesh: ufl.Mesh
    centre: Expr  #: of each cell
    volume: Expr  #: of each cell; of its ring, when axisymmetric
    size: Expr  #: the side h of a square or cube as large as the cell
    height: Expr  #: of the cell along the last axis, but at most h
    inverse_moments: Expr  #: of each cell's least-squares fit
    corners: Expr  #: of each cell, a row each, from its centre
    simplices: Sequence[Sequence[int]]  #: the corners of each part into which a cell divides
    x: Expr  #: the centre of each face
    face_corners: Expr  #: from that centre
    normal: Expr
    area: Expr  #: of each face, in the plane of the mesh
    r_P: Expr
    r_N: Expr
    boundary: Boundary
    axisymmetric: bool = False

    @property
    def dim(self) -> int:
        return self.centre.ufl_shape[0]

    @cached_property
    def faces(self) -> "tuple[Face, Face]":
        """The interior faces and the boundary faces."""
        itself = weakref.proxy(self)  # a cycle would keep the mesh and its MPI communicators alive
        return Face(itself, interior=True), Face(itself, interior=False)

    def girth(self, x: Expr) -> Expr:
        """The length of the circle through x, or 1 without an axis."""
        return 2 * ufl.pi * x[0] if self.axisymmetric else 1

    def over_cells(self, term: Expr) -> Form:
        """Σ term · V."""
        return term * self.girth(self.centre) * midpoint_rule("dx", self.mesh)

    def over_faces(self, term: "Callable[[Face], Expr]") -> Form:
        """Σ term(face) · A."""
        return sum(term(face) * self.girth(face.x) * face.measure for face in self.faces)

    def divergence(self, flux: "Callable[[Face], Expr]", test: Expr) -> Form:
        """What leaves each cell, where flux(face) passes from P to N through a unit of area."""
        return self.over_faces(lambda face: inner(flux(face), face.outward(test)))


class Face:
    """All interior faces, or all boundary faces."""

    def __init__(self, geometry: Geometry, *, interior: bool) -> None:
        self.geometry, self.interior = geometry, interior
        self.boundary = NO_BOUNDARY if interior else geometry.boundary
        self.measure = midpoint_rule("dS" if interior else "ds", geometry.mesh)
        self.x, self.n = self.own(geometry.x), self.own(geometry.normal)
        #: From P's centre to the face's.
        self.r_P = self.to_centre = self.own(geometry.r_P)
        if interior:
            self.r_N = self.own(geometry.r_N)
        else:
            # Boundary values do not vary along the face, so they hold at the foot of the normal.
            self.r_P, self.r_N = dot(self.r_P, self.n) * self.n, 0 * self.n
        self.d = self.r_P + self.r_N
        self.gap_P, self.gap_N = dot(self.r_P, self.n), dot(self.r_N, self.n)
        self.gap = self.gap_P + self.gap_N
        #: From where d crosses the face to the face's centre.
        self.skewness = self.to_centre - self.gap_P / self.gap * self.d

    def skewness_up_to(self, share: float) -> Expr:
        """The skewness, cut to a share of the gap: on slivers a full correction is unstable."""
        length = ufl.sqrt(dot(self.skewness, self.skewness) + 1e-30)
        return self.skewness * (ufl.min_value(1, share * self.gap / length) if self.interior else 1)

    def P(self, field: Expr) -> Expr:
        """The value in the cell behind the face."""
        return field("+") if self.interior else field

    def N(self, field: Expr) -> Expr:
        """The value in the cell ahead; on the boundary, the mirror image of P's."""
        return field("-") if self.interior else field

    def own(self, field: Expr) -> Expr:
        """The value of a field that lives on faces. A stored flux runs from P to N."""
        return self.P(field)

    def jump(self, field: Expr) -> Expr:
        return self.N(field) - self.P(field) if self.interior else 0 * field

    def mean(self, field: Expr) -> Expr:
        return (self.P(field) + self.N(field)) / 2 if self.interior else field

    def interpolate(self, field: Expr) -> Expr:
        """Linear interpolation, to where the line between the centres crosses the face."""
        return self.P(field) + self.gap_P / self.gap * self.jump(field)

    def in_series(self, field: Expr) -> Expr:
        """Harmonic interpolation, which is exact for the viscosity of layers in shear."""
        resistance = self.gap_P * self.N(field) + self.gap_N * self.P(field)
        return self.gap * self.P(field) * self.N(field) / (resistance + 1e-300)

    def blend(self, field: Expr, of_N: Expr) -> Expr:
        """Interpolation in which N has the weight that is stored on the face."""
        return self.P(field) + self.own(of_N) * self.jump(field) if self.interior else field

    def share(self, to_P: Expr, to_N: Expr) -> Expr:
        """Add two terms that are tested in P and in N. The boundary has only the first."""
        return to_P + to_N if self.interior else to_P

    def outward(self, test: Expr) -> Expr:
        """The test function of a flux, which leaves P and enters N."""
        return self.share(self.P(test), -self.N(test))
