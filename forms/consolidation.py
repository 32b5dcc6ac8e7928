"""Terzaghi's consolidation. Soil carries its pore pressure as a share r_u of the weight above.

With dilation at the rate q, the excess obeys ∂e/∂t = c_v ∇²e − M q (Iverson and George 2014), and
the soil swells by the water that it takes in, c_v ∇²e / M. An excess below zero is carried apart.
"""

from typing import NamedTuple

import ufl
from ufl import Form, dot
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .operators import clip, norm, positive
from .surface import Apertures

#: In Pa. Water bears no more suction than this.
ATMOSPHERE = 1e5


class Column(NamedTuple):
    """A cell's soil, and what lies on it."""

    holds: Expr  #: the share of its soil that consolidates
    weight: Expr
    drained: Expr  #: the groundwater's pressure

    def first_ratio(self, given: Expr) -> Expr:
        return ufl.max_value(given, self.holds * clip(self.drained / self.weight))

    def excess(self, ratio: Expr) -> Expr:
        """Over the groundwater's pressure."""
        return positive(clip(ratio) * self.weight - self.drained)

    def next_ratio(self, ratio: Expr, excess: Expr, of_others: Expr) -> Expr:
        """Once the excess has become this. Soils that do not consolidate keep their own ratio."""
        drained = clip(clip(ratio) - self.excess(ratio) / self.weight)
        return self.holds * (drained + excess / self.weight) + of_others

    def dilated(self, excess: Expr, change: Expr) -> Expr:
        """The excess after such a change, which ends once the soil floats or its water boils."""
        return clip(
            excess + change, -self.drained - ATMOSPHERE, positive(self.weight - self.drained)
        )

    def raised(self, ratio: Expr, excess: Expr) -> Expr:
        """A ratio that is at least the groundwater's, wherever an excess has arisen."""
        return ufl.max_value(ratio, ufl.conditional(excess > 0, self.drained / self.weight, 0))


class Storage(NamedTuple):
    """Of the soil that both dilates and consolidates."""

    modulus: Expr  #: M, by which a dilation that gets no water lowers the pore pressure
    share: Expr


def intake_resistance(storage: Storage, c_v: Expr, depth: Expr, dt: Expr) -> Expr:
    """The suction that a rate of dilation of 1 draws in a step, through a layer that deep."""
    return storage.share * storage.modulus * dt / (1 + c_v * dt * (ufl.pi / 2 / depth) ** 2)


def exposure(geometry: Geometry, apertures: Apertures, test: Expr) -> Form:
    """The vector area through which a cell's soil meets air or water."""

    def term(face: Face) -> Expr:
        covered = (1 - face.boundary.open) * apertures.contact(face)
        return covered * dot(face.n, face.outward(test))

    return geometry.over_faces(term)


def residual(
    geometry: Geometry,
    excess: Expr,
    old_excess: Expr,
    c: Expr,
    apertures: Apertures,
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
        return -face.in_series(coefficient) * apertures.contact(face) * face.jump(excess) / gap

    storage = soil * (excess - old_excess) / dt + 2 * coefficient * area**2 / soil * excess
    return geometry.over_cells(storage * test) + geometry.divergence(flux, test)
