"""Water in the pores.

Groundwater is given by ψ, the height to which it would rise above a cell's centre, and by the slope
∇h of its head. Its pressure is u = γ max(ψ, 0). In a slope at rest it puts the force −∇u on the
soil, and the pressure that is solved for is the effective one, so a pond needs no load of its own.
In a run that pressure is the total one, and the law gets it less u.
"""

from typing import NamedTuple

import ufl
from ufl import Form, dot
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .operators import clip, norm, positive
from .surface import Wetting

#: How firmly a cell without soil keeps to the water's pressure, against its neighbours'.
HOLD = 100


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


def exposure(geometry: Geometry, wetting: Wetting, test: Expr) -> Form:
    """The vector area through which a cell's soil meets air or water."""

    def term(face: Face) -> Expr:
        covered = (1 - face.boundary.open) * wetting.contact(face)
        return covered * dot(face.n, face.outward(test))

    return geometry.over_faces(term)


def consolidation(
    geometry: Geometry,
    excess: Expr,
    old_excess: Expr,
    c: Expr,
    wetting: Wetting,
    exposure: Expr,
    coefficient: Expr,
    dt: Expr,
    test: Expr,
) -> Form:
    """Terzaghi's ∂e/∂t = c_v ∇²e for the excess pore pressure e, which is 0 on the surface.

    Nothing passes a wall. The soil of a cell lies c V / 2A below a surface of the area A.
    """
    soil, area = positive(c) + 1e-9, norm(exposure) / geometry.volume

    def flux(face: Face) -> Expr:
        if not face.interior:
            return 0 * excess
        stacked = face.mean(c * (1 - c) * dot(exposure, exposure) + 1e-30)
        along = face.P(c * (1 - c)) * dot(face.P(exposure), face.n) ** 2
        along += face.N(c * (1 - c)) * dot(face.N(exposure), face.n) ** 2
        gap = face.gap * (1 - along / (2 * stacked) * (1 - face.mean(soil)))
        return -face.in_series(coefficient) * wetting.contact(face) * face.jump(excess) / gap

    storage = soil * (excess - old_excess) / dt + 2 * coefficient * area**2 / soil * excess
    return geometry.over_cells(storage * test) + geometry.divergence(flux, test)


def soaking(geometry: Geometry, surge: Expr, c: Expr, outside: Expr, test: Expr) -> Form:
    """The water's pressure beyond hydrostatics reaches into drained soil by Laplace's equation.

    Else a current would press sand together, and it would float as a solid lump.
    """

    def flux(face: Face) -> Expr:
        return -face.mean(clip(c)) * face.jump(surge) / face.gap

    held = positive(1 - c) ** 2 * HOLD / geometry.height**2 + 1e-9 / geometry.size**2
    return geometry.over_cells(held * (surge - outside) * test) + geometry.divergence(flux, test)
