"""Water in the pores.

Groundwater is given by ψ, the height to which it would rise above a cell's centre, and by the slope
∇h of its head. Its pressure is u = γ max(ψ, 0). Still or seeping, it puts the force −∇u on the
soil, and the pressure that is solved for is the effective one. A pond needs no load of its own.
"""

from typing import NamedTuple

import ufl
from ufl import Form, dot
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .operators import clip, norm, positive


def upwards(dim: int) -> Expr:
    return ufl.unit_vector(dim - 1, dim)


class Groundwater(NamedTuple):
    rise: Expr  #: ψ
    slope: Expr  #: ∇h
    weight: Expr  #: γ

    @property
    def pressure(self) -> Expr:
        return self.weight * positive(self.rise)

    def on_face(self, face: Face) -> Expr:
        gradient = self.slope - upwards(len(self.slope))
        from_P = face.P(self.rise) + dot(face.P(gradient), face.to_centre)
        from_N = face.N(self.rise) - dot(face.N(gradient), face.r_N) if face.interior else from_P
        return self.weight * positive(from_P + from_N) / 2

    def saturation(self, geometry: Geometry) -> Expr:
        """The share of a cell that lies below the water table."""
        heights = geometry.corners * (self.slope - upwards(geometry.dim))
        return clip(0.5 + self.rise / (2 * norm(heights) / len(heights) ** 0.5 + 1e-30))

    def uplift(self, geometry: Geometry, c: Expr) -> Expr:
        """−∇u on a unit of the soil, which lies low in its cell as the water does."""
        wet = ufl.min_value(self.saturation(geometry) / ufl.max_value(c, 1e-12), 1)
        return wet * self.weight * (upwards(geometry.dim) - self.slope)


class Overburden(NamedTuple):
    """The mass above a unit of area."""

    floor: Expr  #: at the bottom of a cell
    plan: Expr  #: the cell's area, seen from above

    def below_top(self, geometry: Geometry, density: Expr, share: Expr) -> Expr:
        """At the level above which lies that share of the cell's own mass."""
        return self.floor - (1 - share) * density * geometry.volume / self.plan

    def on_face(self, face: Face, density: Expr, c: Expr) -> Expr:
        """Its mean over a face."""
        up, top = face.n[face.geometry.dim - 1], self.below_top(face.geometry, density, 0)
        beside = c * self.below_top(face.geometry, density, 0.5)
        level = ufl.conditional(up > 0, face.P(top), face.P(self.floor))
        return up**2 * level + (1 - up**2) * face.mean(beside)


def plan_area(geometry: Geometry, test: Expr) -> Form:
    return geometry.over_faces(
        lambda f: abs(f.n[geometry.dim - 1]) / 2 * f.share(f.P(test), f.N(test))
    )


def bearing(geometry: Geometry, floor: Expr, density: Expr, test: Expr) -> Form:
    """A cell hands down what it gets from above, and its own mass."""

    def down(face: Face) -> Expr:
        up = face.n[geometry.dim - 1]
        return positive(-up) * face.P(floor) - face.interior * positive(up) * face.N(floor)

    return geometry.divergence(down, test) - geometry.over_cells(density * test)


def pore_pressure(still: Expr, ratio: Expr, has_ratio: Expr, total: Expr) -> Expr:
    """That of the groundwater, or r_u times the total pressure in a soil that has such a ratio."""
    return ufl.max_value((1 - has_ratio) * still, ratio * total)
