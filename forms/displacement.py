"""What the soil remembers: its displacement, ∂u/∂t + (v·∇)u = v, and its plastic strain.

Both obey one equation and form one vector here, the memory. It has a value only where there is
soil, so gradients are fitted between soil cells alone: the surface then shows no strain of its own.
A step has two parts, each exact for linear fields, so rigid motion strains nothing either.
"""

import ufl
from ufl import Form, dot, inner
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .operators import Trust, clip, positive
from .viscosity import shear_rate


def presence(c: Expr) -> Expr:
    """How far a cell's memory can be trusted: not at all in a wisp of soil."""
    return clip((c - 0.05) / 0.95)


def _between_soil(face: Face, c: Expr) -> Expr:
    return ufl.min_value(face.P(presence(c)), face.N(presence(c))) if face.interior else 0


def trust_in_soil(c: Expr) -> Trust:
    return lambda face: (_between_soil(face, c),) * 2


def partial_inverse(geometry: Geometry, moments: Expr) -> Expr:
    """Invert the moments of a fit within the soil; it gives no slope where it has no neighbour."""
    least = 1e-7 * geometry.volume / geometry.girth(geometry.centre)
    return ufl.inv(moments + least * ufl.Identity(geometry.dim))


def handover(
    geometry: Geometry,
    memory: Expr,
    gradient: Expr,
    old_memory: Expr,
    old_c: Expr,
    soil_flux: Expr,
    dt: Expr,
    test: Expr,
) -> Form:
    """First part: arriving soil brings the upwind cell's memory, extrapolated to its new cell.

    This gives freshly filled cells their value, and adds the upwind damping of Fromm's scheme.
    """
    face, trust = geometry.faces[0], presence(old_c)
    slope = face.mean(trust * gradient) / (face.mean(trust) + 1e-12)
    mismatch = face.jump(memory) - dot(slope, face.d)
    flux = face.own(soil_flux)
    arriving = positive(flux) * face.N(test) - positive(-flux) * face.P(test)
    staying = (positive(old_c) + 1e-12) * (memory - old_memory) / dt
    return geometry.over_cells(inner(staying, test)) + (
        inner(mismatch, arriving) * geometry.girth(face.x) * face.measure
    )


def advance(memory: Expr, gradient: Expr, v: Expr, rate: Expr, dt: Expr) -> Expr:
    """Second part: memory + Δt ((v, γ̇) − (v·∇) memory)."""
    return memory + dt * (ufl.as_vector([*v, rate]) - dot(gradient, v))


def soil_average(geometry: Geometry, c: Expr, s: Expr, viscosity: Expr, test: Expr) -> Form:
    """Sums over a cell's faces of a weight, and of γ̇ and μ times it. Faces in soil count most."""

    def weighted(face: Face) -> Expr:
        weight = _between_soil(face, c) if face.interior else face.boundary.wall * presence(c)
        values = ufl.as_vector([1, shear_rate(face.own(s)), face.own(viscosity)])
        both = face.share(face.gap_P * face.P(test), face.gap_N * face.N(test))
        return (weight + 1e-12) * dot(values, both)

    return geometry.over_faces(weighted)
